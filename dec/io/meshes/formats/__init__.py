"""One reader for each family of mesh files."""
