"""Going from the vertices of a cell to its index, and noticing vertices that no cell has."""

import warnings
from collections.abc import Sequence, Set
from typing import Any

import numpy as np
from scipy import sparse

from dec.arrays import Array
from dec.errors import InputError, name_places
from dec.topology.incidences import containment
from dec.topology.polygons import Polygons


def lists_rows(cells: Any) -> bool:
    """Whether cells are given by their vertices, and not by indices or a mask."""
    if isinstance(cells, np.ndarray) and cells.dtype != object:
        return cells.ndim == 2
    first = next(iter(cells), None) if np.iterable(cells) else None
    return np.iterable(first) and not isinstance(first, str)


def find_cells(
    incidences: Sequence[sparse.csr_array],
    rows: Any,
    degree: int | None,
    strict: bool,
) -> Array:
    """The cell on each row of vertices. The default degree is the lowest that has any."""
    if not isinstance(rows, np.ndarray | Polygons):
        rows = [list(row) if isinstance(row, Set) else row for row in rows]
    wanted, dimension = Polygons.of(rows), len(incidences)
    size = int(wanted.sizes.min(initial=dimension + 1))
    possible = range(min(max(size - 1, 0), 2, dimension), dimension + 1)
    for k in possible if degree is None else [degree]:
        holds = containment(incidences[:k], incidences[0].shape[1])
        if (found := matching_rows(holds, wanted)).max(initial=-1) >= 0:
            break
    if strict and len(missing := np.flatnonzero(found < 0)):
        kind = "cell" if degree is None and len(missing) == len(found) else f"{k}-cell"
        place = f", as in {name_places('row', missing)}" if len(found) > 1 else ""
        raise InputError(f"no {kind} has just the vertices {wanted[missing[0]].tolist()}{place}")
    return found


def matching_rows(holds: sparse.csr_array, wanted: Polygons) -> Array:
    """For each set of vertices, the row of `holds` with just those columns, or −1."""
    count, vertices = holds.shape[1], wanted.corner_vertices
    known = (vertices >= 0) & (vertices < count)
    if holds.shape[0] == 0:
        return np.full(len(wanted), -1)
    # Sums of random words, which wrap round, sort sets of any size in one pass.
    words = np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)
    asked = sparse.csr_array(
        (known.astype(np.uint64), vertices * known, wanted.offsets.copy()), (len(wanted), count)
    )
    holds = holds.astype(np.uint64)
    keys = holds @ words
    order = np.argsort(keys)
    found = order[np.searchsorted(keys[order], asked @ words).clip(max=len(keys) - 1)]
    same = (holds[found] != asked).sum(axis=1) == 0
    return np.where(same & (np.diff(holds.indptr)[found] == wanted.sizes), found, -1)


def warn_of_unused(vertices: Array) -> None:
    """Say so if counting vertices up to the highest index makes up some that no cell has."""
    used = np.zeros(vertices.max() + 1, dtype=bool)
    used[vertices] = True
    if not used.all():
        warnings.warn(
            f"no cell uses {name_places('vertex', np.flatnonzero(~used))}, and each such vertex "
            "is a component of its own; pass compact=True if the cells hold ids or count from 1, "
            "or n_vertices= to keep them",
            stacklevel=3,
        )


def check_count(n_vertices: int | None, compact: bool) -> None:
    """Refuse a number of vertices that is not whole, or that `compact` would overrule."""
    if compact and n_vertices is not None:
        raise InputError("compact=True counts the vertices itself; leave out n_vertices")
    if not isinstance(n_vertices, int | np.integer | None):
        raise InputError(f"the number of vertices must be a whole number, not {n_vertices!r}")
