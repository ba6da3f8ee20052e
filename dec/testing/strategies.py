"""Hypothesis strategies for small random tilings."""

from collections.abc import Sequence

import numpy as np
from hypothesis import strategies as st

from dec.geometry.tilings import Tiling, hexagons, periodic_voronoi, voronoi_disc
from dec.topology.complex import CellComplex
from dec.topology.polygons import Polygons

KINDS = ("voronoi", "quadrilaterals", "non-convex")


@st.composite
def tilings(
    draw: st.DrawFn,
    *,
    kinds: Sequence[str] = KINDS,
    periodic: bool | None = None,
    holes: bool | None = None,
    flipped: bool | None = None,
) -> Tiling:
    """Tilings of some tens of cells, sheared, turned and relabelled at random.

    `kinds` are "voronoi", "quadrilaterals" (four-way junctions) and "non-convex" (bow ties).
    `periodic`, `holes` and `flipped` (some cells clockwise) are drawn at random if None.
    """
    kind = draw(st.sampled_from(kinds))
    periodic, holes, flipped = (
        draw(st.booleans()) if choice is None else choice for choice in (periodic, holes, flipped)
    )
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    build = {"voronoi": _voronoi, "quadrilaterals": _quadrilaterals, "non-convex": _bow_ties}[kind]
    tiling = build(draw(st.integers(5, 7)), periodic, rng)
    if holes:
        tiling = _punctured(tiling, draw(st.integers(1, 2)), rng)

    angle, shear = rng.uniform(0, 2 * np.pi), draw(st.sampled_from([0.0, 0.3, 0.8]))
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    deformation = np.array([[1, 0], [shear, 1]]) @ turn
    points, cells, box = tiling.select(rng.permutation(len(tiling.cells)))
    labels = rng.permutation(len(points))
    cells = Polygons(labels[cells.corner_vertices], cells.sizes)
    return Tiling(
        points[np.argsort(labels)] @ deformation,
        cells.flipped(flipped & (rng.random(len(cells)) < 0.5)),
        None if box is None else box @ deformation,
    )


def _voronoi(width: int, periodic: bool, rng: np.random.Generator) -> Tiling:
    if not periodic:
        return voronoi_disc(width**2, rng, smoothing=2)
    sites = np.mgrid[:width, :width].reshape(2, -1).T + rng.uniform(0.1, 0.9, (width**2, 2))
    return periodic_voronoi(sites, (width, width))


def _quadrilaterals(width: int, periodic: bool, rng: np.random.Generator) -> Tiling:
    count = width if periodic else width + 1
    x, y = np.mgrid[:width, :width].reshape(2, -1, 1)
    corners = (x + np.array([0, 1, 1, 0])) % count * count + (y + np.array([0, 0, 1, 1])) % count
    points = np.mgrid[:count, :count].reshape(2, -1).T + rng.uniform(-0.15, 0.15, (count**2, 2))
    return Tiling(points, Polygons.of(corners), width * np.eye(2) if periodic else None)


def _bow_ties(width: int, periodic: bool, rng: np.random.Generator) -> Tiling:
    rows = width + width % 2
    box = np.diag([np.sqrt(3) * width, 1.5 * rows]) if periodic else None
    points, cells, _ = hexagons(np.mgrid[:width, :rows].reshape(2, -1).T, box=box)
    # Lengthening the upright edges pushes each hexagon's top and bottom corners inwards.
    upper_ends = np.round(2 * points[:, 1]) % 3 == 1
    points = points + np.outer(np.where(upper_ends, 0.35, -0.35), [0, 1])
    return Tiling(points + rng.uniform(-0.04, 0.04, points.shape), cells, box)


def _punctured(tiling: Tiling, count: int, rng: np.random.Generator) -> Tiling:
    """Remove up to `count` cells that touch neither the rim nor each other."""
    for _ in range(count):
        cells = tiling.cells
        on_rim = CellComplex.from_polygons(cells).boundary_masks()[0]
        inner = np.flatnonzero(cells.sum(1.0 * on_rim[cells.corner_vertices]) == 0)
        if len(inner):
            tiling = tiling.select(np.delete(np.arange(len(cells)), rng.choice(inner)))
    return tiling
