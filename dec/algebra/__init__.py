"""Spaces with inner products, the operators between them, and their solvers."""
