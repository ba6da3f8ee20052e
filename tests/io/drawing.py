"""Tissues drawn as images, by code that shares nothing with the tracer."""

import numpy as np
from matplotlib.path import Path
from scipy.spatial import KDTree

import vertexmodel as vm


def in_pixels(tissue, cell_width=40, margin=12):
    """The tissue enlarged and moved into an image, and the shape of that image."""
    points = tissue.vertices * cell_width / np.sqrt(tissue.cell_areas.mean())
    points = points - points.min(axis=0) + margin + 0.137
    return tissue.moved(points), tuple(np.ceil(points.max(axis=0)[::-1] + margin).astype(int))


def _pixels_near(points, shape, reach):
    low = np.maximum(np.floor(points.min(axis=0) - reach), 0).astype(int)
    high = np.minimum(np.ceil(points.max(axis=0) + reach) + 1, shape[::-1]).astype(int)
    return np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T


def labels_of(tissue, shape):
    """Cell i has the label i + 1."""
    image = np.zeros(shape, dtype=np.int32)
    for label, cell in enumerate(tissue.cells, start=1):
        pixels = _pixels_near(tissue.vertices[cell], shape, 1)
        x, y = pixels[Path(tissue.vertices[cell]).contains_points(pixels)].T
        image[y, x] = label
    return image


def lines_of(tissue, shape, width):
    """How much of each pixel the lines along the edges cover, from 0 to 1."""
    image = np.zeros(shape)
    for tail, head in tissue.vertices[tissue.edges]:
        pixels, along = _pixels_near(np.array([tail, head]), shape, width + 1), head - tail
        shares = np.clip((pixels - tail) @ along / (along @ along), 0, 1)
        distances = np.hypot(*(pixels - tail - shares[:, None] * along).T)
        x, y = pixels.T
        image[y, x] = np.maximum(image[y, x], np.clip(width / 2 + 0.5 - distances, 0, 1))
    return image


def neighbours(tissue, names):
    """The pairs of names of cells that share an edge."""
    incidence = abs(tissue.complex.incidence(1))
    rows, columns = (incidence @ incidence.T).nonzero()
    return {(names[i], names[j]) for i, j in zip(rows, columns, strict=True) if i != j}


def matched(traced, original):
    """The original cell under each traced one."""
    return KDTree(original.cell_centres).query(traced.cell_centres)[1]


def even_tissue(seed, cells=30):
    """Random Voronoi cells, smoothed by pulling apart the ends of short edges."""
    tissue = vm.voronoi(cells, seed=seed)
    for _ in range(30):
        pushes = np.maximum(0.2 / tissue.edge_lengths - 1, 0)[:, None] * tissue.edge_vectors / 4
        tissue = tissue.moved(tissue.vertices + tissue.complex.incidence(0).T @ pushes)
    return tissue
