"""Cubical grids of any dimension, as products of paths and circles."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations

import numpy as np
from scipy import sparse

from dec.arrays import as_indices
from dec.errors import InputError


def grid_incidences(
    shape: Sequence[int], periodic: bool | Sequence[bool]
) -> list[sparse.csr_array]:
    """The incidences of a grid with `shape` cubes along its axes."""
    counts, wraps = np.atleast_1d(as_indices(shape, "a grid's shape")), np.asarray(periodic)
    if counts.ndim != 1 or len(counts) == 0 or wraps.shape not in ((), counts.shape):
        raise InputError("a grid needs a count for each axis, and one `periodic` or one for each")
    wraps = np.broadcast_to(wraps.astype(bool), counts.shape)
    if (counts < 1 + wraps).any():
        raise InputError(f"a grid needs a cell along each axis, and two if periodic, not {shape}")
    steps = [_differences(int(n), bool(wrap)) for n, wrap in zip(counts, wraps, strict=True)]
    axes = range(len(steps))

    def block(cell: tuple[int, ...], face: tuple[int, ...]) -> sparse.csr_array | None:
        """How the cells that extend along the axes `face` bound those along `cell`."""
        if not set(face) < set(cell):
            return None
        (across,) = set(cell) - set(face)
        factors = [sparse.eye_array(steps[a].shape[a not in face], dtype=int) for a in axes]
        factors[across] = (-1) ** cell.index(across) * steps[across]
        return reduce(lambda a, b: sparse.kron(a, b, format="csr"), factors)

    return [
        sparse.block_array(
            [[block(c, f) for f in combinations(axes, k)] for c in combinations(axes, k + 1)],
            format="csr",
        )
        for k in axes
    ]


def _differences(count: int, periodic: bool) -> sparse.csr_array:
    n_vertices, edges = count + (not periodic), np.arange(count)
    ends = np.stack([edges, (edges + 1) % n_vertices], axis=1).ravel()
    entries = np.tile([-1, 1], count), (np.repeat(edges, 2), ends)
    return sparse.csr_array(entries, shape=(count, n_vertices))
