"""The measures and inner products of each kind of cell."""
