"""Polygons that tile a part of the plane or a torus: their measures, and checks on them."""
