"""Cells that are given by their vertices, with the faces that they share."""
