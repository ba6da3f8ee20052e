"""The lines and polygons that draw a tissue, with periodic cells kept whole."""

import numpy as np

from dec.arrays import Array
from vertexmodel.tissue.tissue import Tissue


def segment_path(starts: Array, ends: Array) -> Array:
    """Segments as one line with gaps, which draws far faster than a line for each."""
    return np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(-1, 2)


def edge_path(tissue: Tissue) -> Array:
    """Every edge; one that a periodic box cuts appears beside each of its two cells."""
    cells, positions = tissue.cells, tissue.outlines.positions
    ends, sides = positions[cells.next_corners], tissue._connectivity.edge_sides
    midpoints = positions + ends
    drawn = np.abs(midpoints - midpoints[sides][cells.side_edges]).max(axis=1)
    drawn = drawn > tissue.outlines.side_lengths
    drawn[sides] = True
    return segment_path(positions[drawn], ends[drawn])


def _crossings(tissue: Tissue) -> Array:
    """Where each side meets its link, or its midpoint if the link misses it."""
    outlines = tissue.outlines
    skews, weights = (a[tissue.cells.side_edges] for a in (tissue._skews, tissue.edge_weights))
    along = np.divide(skews, weights, out=np.zeros_like(skews), where=np.abs(skews) < weights)
    return np.asarray(
        outlines.positions + (0.5 + tissue.cells.side_signs * along)[:, None] * outlines.sides
    )


def link_path(tissue: Tissue) -> Array:
    """Every link, as two halves that each lie in one cell."""
    return segment_path(tissue.cell_centres[tissue.cells.corner_cells], _crossings(tissue))


def triangle_pieces(tissue: Tissue) -> tuple[Array, Array]:
    """Quadrilaterals that make up the faces of the dual network, and the vertex of each.

    A plain interior junction is one triangle with a corner repeated; the others are m-kites.
    """
    cells, positions = tissue.cells, tissue.outlines.positions
    vertices, centres = cells.corner_vertices, tissue.cell_centres[cells.corner_cells]
    plain = np.flatnonzero(((np.bincount(vertices) == 3) & ~tissue.rim_vertices)[vertices])
    triples = plain[np.argsort(vertices[plain], kind="stable")].reshape(-1, 3)
    spread = np.ptp(positions[triples], axis=1).max(axis=1, initial=0)
    triples = triples[spread < tissue.outlines.side_lengths[triples[:, 0]]]
    rest = np.ones(len(vertices), dtype=bool)
    rest[triples] = False
    crossings = _crossings(tissue)
    kites = np.stack([centres, crossings[cells.previous_corners], positions, crossings], axis=1)
    return (
        np.concatenate([centres[triples[:, [0, 1, 2, 2]]], kites[rest]]),
        np.concatenate([vertices[triples[:, 0]], vertices[rest]]),
    )
