"""What the compiled engine reads, writes and hands back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dec.arrays import Array
from dec.editing.kernels.compiling import part, record
from dec.editing.kernels.drafts import Draft

# Why a call has ended.
GOING, NEEDS_ROOM, STALLED, TOO_WIDE, ABORTED, AT_REST = range(6)
# What is left to Python, in rows (what, a, b).
SHORT_EDGE, VANISHING_EDGE, ODD_VERTEX, BLOCKED_CELL = range(4)
# What the engine may ask of Python: `ask(LOADS, first face, last face)` under a law that is not
# linear, and `ask(FORCES, depth, stage)` under a user's force. The answer is 0 after an exception.
LOADS, FORCES = range(2)
Ask = Callable[[int, int, int], int]

CONTROL = record(
    **dict.fromkeys(("time", "until", "next_step", "longest_step", "shortest_step"), float),
    spacing=float,
    **dict.fromkeys(("t1_length", "threshold", "error", "shear_rate", "outer_error"), float),
    **dict.fromkeys(("steps", "steps_left", "status", "allowance"), np.intp),
    **dict.fromkeys(("n_entries", "n_leftovers"), np.intp),
    **dict.fromkeys(("is_adaptive", "is_pushed", "is_forced", "is_review"), np.bool_),
)


class Laws(NamedTuple):
    """The model and the drives.

    `linear` has a row (a, b, c, d) for all cells, or for each: P = a + bA and T = c + dL. It has
    none if Python must be asked. `between` has the line tensions by type, the outside last, or is
    empty. `cells` are the records of the mesh.
    """

    linear: Array
    between: Array
    cells: Array


class Rules(NamedTuple):
    """What events work with.

    Each vertex is `pinned` or not, and has a number of `gaps`: sectors that lie outside the
    tissue. Events write `entries` for the log, and list the `leftovers` that they cannot handle.
    """

    pinned: Array
    gaps: Array
    sectors: Array
    pulls: Array
    entries: Array
    leftovers: Array
    draft: Draft


@part
def leave(leftovers: Array, control: np.record, what: int, a: int, b: int) -> None:
    """List something for Python to handle, unless the list is as long as it may be."""
    if control.n_leftovers < control.allowance:
        row = leftovers[control.n_leftovers]
        row[0], row[1], row[2] = what, a, b
        control.n_leftovers += 1
