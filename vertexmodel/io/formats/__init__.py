"""Other programs' files, with one module for each format."""
