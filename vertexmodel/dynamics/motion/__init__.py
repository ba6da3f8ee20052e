"""The ways to move vertices: down the energy, or through time."""
