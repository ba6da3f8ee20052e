"""Continuum limits and Fourier symbols of operators on lattices. Importing this loads sympy."""

from dec.symbolic.expressions import a, dx, dy, kx, ky
from dec.symbolic.lattice import Lattice
from dec.symbolic.patch import Patch
from dec.symbolic.stencil import Limit, Stencil

__all__ = ["Lattice", "Limit", "Patch", "Stencil", "a", "dx", "dy", "kx", "ky"]
