"""From points and cells to a geometry: what kind the cells are, and periodic boxes."""
