"""Sequences of operators, their Laplacians, and Hodge decomposition."""
