"""Signal files, a format in each file."""
