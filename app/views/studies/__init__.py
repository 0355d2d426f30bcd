"""What the Stability and Accuracy tabs are made of."""
