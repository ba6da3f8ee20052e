"""Hypothesis strategies and checks for testing operators, ours and yours."""

from dec.testing.checks import assert_adjoint
from dec.testing.strategies import tilings

__all__ = ["assert_adjoint", "tilings"]
