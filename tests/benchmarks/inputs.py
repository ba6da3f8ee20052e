"""Seeded inputs, as arrays that any side can read."""

import numpy as np
from scipy.spatial import Delaunay

import vertexmodel as vm

_MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75))


def _arrays(tissue, vertices, repeats):
    return {
        "vertices": vertices,
        "corners": tissue.cells.corner_vertices,
        "sizes": tissue.cells.sizes,
        "field": np.random.default_rng(1).standard_normal((len(tissue.edges), 2)),
        "repeats": repeats,
    }


def honeycomb(cells, repeats=1):
    """A square of hexagons at rest, each coordinate then jittered by up to a tenth of a side."""
    width = round(cells**0.5)
    tissue, rng = vm.honeycomb(width, area=_MODEL.resting_area), np.random.default_rng(0)
    jitter = 0.1 * tissue.edge_lengths[0] * rng.uniform(-1, 1, tissue.vertices.shape)
    # Pairs of neighbours in a row, well apart from each other and from the rim.
    rows, columns = np.mgrid[2 : width - 2 : 4, 2 : width - 3 : 5].reshape(2, -1)
    chosen = rng.permutation(rows * width + columns)[:25]
    pairs = np.stack([chosen, chosen + 1], axis=1)
    return _arrays(tissue, tissue.vertices + jitter, repeats) | {"pairs": pairs}


def voronoi(cells, repeats=1):
    """A disordered disc at rest."""
    tissue = vm.relax(vm.voronoi(cells, area=_MODEL.resting_area), _MODEL)
    return _arrays(tissue, tissue.vertices, repeats)


def delaunay(triangles):
    """Random points in a square, in no order. Its even border rules out slivers on the hull."""
    rng, side = np.random.default_rng(0), round((triangles / 2) ** 0.5)
    grid = np.mgrid[: side + 1, : side + 1].reshape(2, -1).T
    border = grid[(grid % side == 0).any(axis=1)]
    points = np.vstack([rng.uniform(0.5, side - 0.5, (len(grid) - len(border), 2)), border])
    cells = Delaunay(points).simplices.astype(np.int64)
    return {"points": points, "triangles": cells, "probe": rng.standard_normal(len(points))}
