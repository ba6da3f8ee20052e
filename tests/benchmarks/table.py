"""What a row of the benchmark is. Each file in `rows/` has a function `rows` that yields some."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Side(NamedTuple):
    """`function` of `sides/side_{module}.py`, given a clock and the arrays from `build`."""

    module: str
    function: str
    build: Callable[[], dict]


class Row(NamedTuple):
    """`ratio` is the time of `other` over that of `ours` if `faster`, and the inverse if not."""

    work: str
    ours: Side
    other: Side | None = None
    against: str = ""
    target: float = np.nan
    faster: bool = True
    agreement: float | None = None
