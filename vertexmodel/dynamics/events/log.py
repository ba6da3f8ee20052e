"""The record of what changed a tissue's topology."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dec.arrays import Array


class Event(NamedTuple):
    """One change of topology. Cells are named by their ids.

    `kind` is "division", "t1", "t2", "ablation", "merge", "split", "contact" or "closure".
    `before` are the cells that divided, vanished, or lost an edge or vertex. `after` are the
    daughters, or the cells that gained an edge or came to touch.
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
