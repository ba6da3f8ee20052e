"""Exact homology, with integer or twisted coefficients."""

# Pickled complexes name the class by this path.
from dec.topology.homology.ranks import Ranks

__all__ = ["Ranks"]
