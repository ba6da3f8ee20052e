"""How smooth fields become the values of a cochain: at points, or as integrals."""

import sympy

from dec.arrays import Array
from dec.symbolic.expressions import Expression, expanded, tidy
from dec.symbolic.patch import Site, signed_area
from dec.symbolic.series import Series, mean_term
from dec.symbolic.weights import Layout


def point_values(source: Layout) -> Series:
    """From the components of a field to the slots: every kind of site sees the same field."""
    stacked = sympy.Matrix.vstack(*[sympy.eye(source.components)] * len(source.sites))
    return Series(0, lambda n: stacked if n == 0 else 0 * stacked)


def integrals(source: Layout) -> Series:
    """From a field to its integral over each kind of site. Along edges it is a vector field."""
    extents = sympy.Matrix([list(_extent(site)) for site in source.sites])
    return Series(source.dimension, lambda n: _means(source, n - source.dimension) * extents)


def densities(target: Layout) -> Series:
    """From one scalar field for each kind of site to its integral over that site."""
    sizes = sympy.diag(*(_size(site) for site in target.sites))
    return Series(target.dimension, lambda n: _means(target, n - target.dimension) * sizes)


def _means(layout: Layout, degree: int) -> Expression:
    outlines = (expanded(site.corners - site.position) for site in layout.sites)
    return sympy.diag(*(mean_term(corners, degree) for corners in outlines))


def _extent(site: Site) -> Array | list[Expression]:
    """One for a vertex, the vector along an edge, or the area of a cell."""
    corners = site.corners
    if len(corners) == 1:
        return [sympy.S.One]
    if len(corners) == 2:
        return expanded(corners[1] - corners[0])
    return [signed_area(corners)]


def _size(site: Site) -> Expression:
    extent = _extent(site)
    return extent[0] if len(extent) == 1 else sympy.sqrt(tidy(extent[0] ** 2 + extent[1] ** 2))
