"""Mesh files in, and cochains out."""
