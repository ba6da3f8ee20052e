"""Cell complexes and their homology: connectivity with no geometry."""
