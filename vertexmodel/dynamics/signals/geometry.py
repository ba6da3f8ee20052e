"""The sizes and neighbours of the cells of a running mesh, at far less than a tissue's cost."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dec.arrays import Array, frozen
from vertexmodel.compilation import compiled
from vertexmodel.dynamics.engine.engine import Engine
from vertexmodel.dynamics.mesh.kernels.flat import FlatMesh, periods_of, row, trace
from vertexmodel.dynamics.mesh.kernels.vectors import cross, nearest, norm, scaled
from vertexmodel.dynamics.mesh.plane import as_pairs
from vertexmodel.dynamics.state import State
from vertexmodel.tissue.tissue import Tissue


class CellGraph(NamedTuple):
    """The living cells' `areas`, and for each inner edge its two cells and its conductance.

    That is the edge's length over the distance between the centres of the two cells.
    """

    areas: Array
    pairs: Array
    conductances: Array


class LazyTissue(Tissue):
    """A tissue that knows its cells' ids, sizes and centres, and is built if more is asked."""

    def __init__(self, make: Callable[[], Tissue], **known: Array) -> None:
        vars(self).update(known, _make=make)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or (make := vars(self).pop("_make", None)) is None:
            raise AttributeError(f"'Tissue' object has no attribute {name!r}")
        vars(self).update(vars(make()))
        return getattr(self, name)

    # Unlike the properties that these wrap, they give way to what is known.
    ids = cached_property(Tissue.ids.fget)  # type: ignore[attr-defined]
    cell_areas = cached_property(Tissue.cell_areas.fget)  # type: ignore[attr-defined]
    cell_perimeters = cached_property(Tissue.cell_perimeters.fget)  # type: ignore[attr-defined]
    cell_centres = cached_property(Tissue.cell_centres.fget)  # type: ignore[attr-defined]


def measure(state: State) -> tuple[Tissue, CellGraph]:
    """The present tissue and the graph of its cells. The mesh is left with any gaps it has."""
    mesh, flat = state.mesh, Engine.of(state).lend()[0]
    sizes, count = mesh.loops.sizes[: mesh.loops.count], len(mesh.slots)
    areas, perimeters, centres = np.empty(count), np.empty(count), np.empty(count, complex)
    most = int(sizes.sum()) // 2 + 1
    pairs, conductances = np.empty((2, most), np.int32), np.empty(most)
    room = np.empty(sizes.max() + 1, complex), np.empty(most, complex)
    places = np.cumsum(sizes > 0) - 1
    edges = _measure(flat, places, areas, perimeters, centres, pairs, conductances, *room)
    known = mesh.cells["id"][mesh.living].copy(), areas, perimeters, as_pairs(centres)
    names = "ids", "cell_areas", "cell_perimeters", "cell_centres"
    tissue = LazyTissue(mesh.tissue_maker(), **dict(zip(names, map(frozen, known), strict=True)))
    return tissue, CellGraph(areas, pairs[:, :edges].T, conductances[:edges])


@compiled(_nrt=False)
def _measure(
    mesh: FlatMesh,
    places: Array,
    areas: Array,
    perimeters: Array,
    centres: Array,
    pairs: Array,
    conductances: Array,
    outline: Array,
    middles: Array,
) -> int:
    """Fill five arrays, in which each cell has its given place. Return the count of inner edges."""
    loops, periods, edges = mesh.loops, periods_of(mesh), 0
    for cell in range(len(places)):
        loop, centre, area, perimeter = row(loops, cell), 0j, 0.0, 0.0
        if len(loop) == 0:
            continue
        trace(mesh.points, loop, periods, outline)
        place, origin = places[cell], mesh.points[loop[0]]
        for k in range(len(loop)):
            tail, head, other = outline[k], outline[k + 1], mesh.across[loops.starts[cell] + k]
            length = norm(head - tail)
            centre, area, perimeter = centre + tail, area + cross(tail, head), perimeter + length
            # Each side is written, and counted only if its edge is new, which spares a branch.
            pairs[0, edges], pairs[1, edges], conductances[edges] = other, place, length
            middles[edges] = origin + scaled(tail + head, 0.5)
            edges += (other >= 0) & (other < cell)
        areas[place], perimeters[place] = area / 2, perimeter
        centres[place] = origin + scaled(centre, 1 / len(loop))
    for edge in range(edges):
        pairs[0, edge], length = places[pairs[0, edge]], conductances[edge]
        # Going by way of the edge finds the right images even in a box that is two cells wide.
        first = nearest(centres[pairs[0, edge]] - middles[edge], periods)
        second = nearest(centres[pairs[1, edge]] - middles[edge], periods)
        # Two cells that are hooked round each other could have the same centre.
        conductances[edge] = length / max(norm(second - first), length / 100)
    return edges
