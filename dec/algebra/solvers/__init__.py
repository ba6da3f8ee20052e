"""Factorisations, iterations and eigensolvers, which work on the weak forms of operators."""
