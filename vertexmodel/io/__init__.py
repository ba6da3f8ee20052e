"""Reading and writing tissues, with one module for each format."""
