"""One module for each command: `_name.py` defines the function `name`."""
