"""The record of what changed a tissue's topology."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dec.arrays import Array


class Event(NamedTuple):
    """One change of topology. Cells are named by their ids.

    ============  ==============================  ==============================
    `kind`        `before`                        `after`
    ============  ==============================  ==============================
    "division"    the mother                      the two daughters
    "t1"          the cells that lost an edge     the cells that gained one
    "t2"          the cell that vanished
    "ablation"    the cell that was removed
    "merge"       the cells that lost a vertex
    "split"                                       the cells that gained an edge
    "contact"     the cell pinched, if any        the cells that came to touch
    "closure"                                     cells where a hole has closed
    ============  ==============================  ==============================
    """

    time: float
    kind: str
    before: tuple[int, ...]
    after: tuple[int, ...]


def events_to_arrays(events: Sequence[Event]) -> dict[str, Array]:
    """A log as plain arrays."""
    return {
        "event_times": np.array([event.time for event in events], dtype=float),
        "event_kinds": np.array([event.kind for event in events], dtype=str),
        "event_sizes": np.array([(len(e.before), len(e.after)) for e in events], dtype=np.int64),
        "event_cells": np.array([i for e in events for i in e.before + e.after], dtype=np.int64),
    }


def events_from_arrays(arrays: Mapping[str, Array]) -> list[Event]:
    """The log that `events_to_arrays` stored."""
    cells, ends = arrays["event_cells"].tolist(), np.cumsum(arrays["event_sizes"]).tolist()
    groups = [tuple(cells[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
    columns = arrays["event_times"].tolist(), arrays["event_kinds"].tolist()
    return [Event(*row) for row in zip(*columns, groups[::2], groups[1::2], strict=True)]
