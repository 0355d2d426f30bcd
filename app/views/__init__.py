"""The parts of the page, one file or folder for each."""
