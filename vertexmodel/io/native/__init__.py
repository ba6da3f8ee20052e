"""The project's own files: tissues with their models, and checkpoints."""
