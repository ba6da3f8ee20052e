"""Hypothesis strategies and checks for testing operators, ours and yours."""

from dec.testing.checks import assert_adjoint, assert_converges, assert_exact
from dec.testing.strategies import cochains, complexes, meshes, tilings

__all__ = [
    "assert_adjoint",
    "assert_converges",
    "assert_exact",
    "cochains",
    "complexes",
    "meshes",
    "tilings",
]
