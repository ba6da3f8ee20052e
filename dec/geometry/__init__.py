"""Coordinates, and the metrics and operators that they define."""
