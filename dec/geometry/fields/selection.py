"""Choosing cells by tag or by position, and data that is given tag by tag."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from dec.arrays import Array
from dec.errors import InputError, counted
from dec.geometry.fields.quadrature import sample
from dec.geometry.shapes.cells import CellGeometry


def select(geometry: CellGeometry, where: Any, degree: int) -> Array:
    """A mask of the cells of one degree, from tags, a test of centroids, a mask or indices."""
    if not callable(where):
        return geometry.complex._select(where, degree)
    passed = sample(where, geometry.centroids(degree))
    if passed.ndim != 1:
        raise InputError("a test of position must give one truth value at each point")
    return np.asarray(passed != 0)


def by_tag(geometry: CellGeometry, data: Mapping[Any, Any], degree: int) -> list[tuple[Array, Any]]:
    """Each value with a mask of the cells that take it. The last tag wins; None is the rest."""
    free, parts = np.ones(geometry.complex.shape[degree], dtype=bool), []
    for key in sorted(data, key=lambda key: key is not None)[::-1]:
        names = str(key) if isinstance(key, int | np.integer) else key
        mask = free if key is None else free & select(geometry, names, degree)
        parts.append((mask, data[key]))
        free = free & ~mask
    return parts


def fixed_by_test(geometry: CellGeometry, test: Any, degree: int) -> Array:
    """The cells on the boundary that pass a test, and any islands of them inside.

    A test such as `x < 0.5` may mean half the boundary or half the mesh. It gets the first, with
    a warning. An island touches no boundary, so it can only be meant as it stands.
    """
    from scipy.sparse.csgraph import connected_components

    chosen, rim = select(geometry, test, degree), geometry.complex.boundary_masks()
    if not chosen.any():
        raise InputError(f"`fixed` picks none of the {degree}-cells")
    if not (chosen & ~rim[degree]).any():
        return chosen
    touches = geometry.containment(0, degree)[chosen]
    if degree == 0:
        holds = geometry.containment(0, geometry.dimension)[:, chosen]
        neighbours = holds.T @ holds
    else:
        neighbours = touches @ touches.T
    regions = connected_components(neighbours, directed=False)[1]
    fixed = chosen & rim[degree]
    islands = ~np.isin(regions, regions[touches @ rim[0] > 0])
    fixed[np.flatnonzero(chosen)[islands]] = True
    noun, left = "vertex" if degree == 0 else f"{degree}-cell", np.count_nonzero(chosen & ~fixed)
    advice = f"pass mesh.select(test, {degree}) to fix all, or add boundary=True for the boundary"
    if not fixed.any():
        raise InputError(f"`fixed` picks none of the {degree}-cells on the boundary; {advice}")
    if left or (islands.any() and not islands.all()):
        fates = {"left free, being joined to the boundary": left, "fixed": islands.sum()}
        told = " and ".join(f"{counted(n, noun)} {fate}" for fate, n in fates.items() if n)
        warnings.warn(
            f"the `fixed` test also picks inside the mesh: {told}; {advice}", stacklevel=4
        )
    return fixed
