"""Monolayers as polygons, with their networks of cells and of triangles."""
