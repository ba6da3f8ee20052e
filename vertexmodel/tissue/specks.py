"""Cells at the edge of a tissue, or beyond it, that are far too small to be relaxed with it."""

import numpy as np

from dec.errors import counted, name_places
from vertexmodel.tissue.tissue import Tissue

# Shares of the tissue's mean cell area, and of the area of a cell's largest neighbour.
_SMALL, _DWARFED = 0.25, 0.05


def without_specks(tissue: Tissue, notes: list[str]) -> Tissue:
    """Drop islands of small cells, and small cells on the rim that a neighbour dwarfs.

    One law for all cells would swell them into their surroundings.
    """
    from scipy.sparse.csgraph import connected_components

    sides, areas = abs(tissue.complex.incidence(1)), tissue.cell_areas
    touching, small = (sides @ sides.T).tocoo(), _SMALL * areas.mean()
    largest = np.zeros(len(areas))
    np.maximum.at(largest, touching.row, areas[touching.col])
    specks = tissue.rim_cells & (areas < np.minimum(small, _DWARFED * largest))

    rest = np.flatnonzero(~specks)
    islands = connected_components(touching.tocsr()[rest][:, rest], directed=False)[1]
    counts = np.bincount(islands)
    is_small = np.bincount(islands, areas[rest]) < small * counts
    is_small[counts.argmax()] = False
    specks[rest] = is_small[islands]
    if not specks.any():
        return tissue
    notes.append(
        f"dropped {counted(specks.sum(), 'speck')} before relaxing: tiny cells on the rim or "
        f"apart from the tissue ({name_places('label', tissue.ids[specks])})"
    )
    return tissue.select(~specks)
