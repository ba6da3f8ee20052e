"""From the ids by which a file refers to its items, to their places in the file."""

import numpy as np

from dec.arrays import Array
from dec.errors import FileFormatError


def positions_of(references: Array, ids: Array, noun: str) -> Array:
    """Where in `ids` each reference is found, or −1."""
    order = np.argsort(ids, kind="stable")
    ordered = ids[order]
    if len(repeats := ordered[1:][ordered[1:] == ordered[:-1]]):
        raise FileFormatError(f"more than one {noun} has the id {repeats[0]:.0f}")
    if not len(ids):
        return np.full(references.shape, -1)
    places = np.minimum(np.searchsorted(ordered, references), len(ids) - 1)
    return np.where(ordered[places] == references, order[places], -1)


def look_up(references: Array, ids: Array, noun: str) -> Array:
    """Where in `ids` each reference is found; one that is not there is an error."""
    places = positions_of(references, ids, noun)
    if (places < 0).any():
        raise FileFormatError(
            f"the file refers to {noun} {references[places < 0][0]:.0f}, which it does not list"
        )
    return places
