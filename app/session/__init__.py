"""One visitor's runs: their past, their thread, and what the views can ask of them."""
