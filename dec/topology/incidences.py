"""Checking incidence matrices that users give, and following them down several degrees."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from dec.arrays import as_indices, frozen
from dec.errors import InputError, TopologyError


def as_incidence(matrix: Any, degree: int) -> sparse.csr_array:
    """A read-only integer copy of a matrix, with sorted rows and no stored zeros."""
    if np.ndim(matrix) != 2:
        raise TopologyError(f"incidence {degree} must be a matrix; pass a list such as [A, B]")
    incidence = sparse.csr_array(matrix, copy=True)
    incidence.data = as_indices(incidence.data, f"the entries of incidence {degree}")
    incidence.sum_duplicates()
    incidence.eliminate_zeros()
    frozen(incidence.data)
    return incidence


def check_closed(lower: sparse.csr_array, upper: sparse.csr_array, degree: int) -> None:
    """Refuse consecutive matrices whose product is not zero."""
    if upper.shape[1] != lower.shape[0]:
        raise TopologyError(
            f"incidence {degree} has {lower.shape[0]} rows, "
            f"but incidence {degree + 1} has {upper.shape[1]} columns"
        )
    rows, columns = (upper @ lower).nonzero()
    if len(rows):
        raise TopologyError(
            f"the boundary of {degree + 2}-cell {rows[0]} does not close at {degree}-cell "
            f"{columns[0]}: incidence {degree + 1} times incidence {degree} must be zero"
        )


def containment(incidences: Sequence[sparse.csr_array], count: int) -> sparse.csr_array:
    """Which of `count` cells (columns) each cell holds, some consecutive incidences higher."""
    holds = sparse.eye_array(count, dtype=bool, format="csr")
    for matrix in incidences:
        holds = matrix.astype(bool) @ holds
    return holds.sorted_indices()


def check_degree(degree: int, highest: int) -> None:
    """Refuse a degree outside 0 to `highest`, which indexing would wrap round."""
    if not isinstance(degree, int | np.integer) or not 0 <= degree <= highest:
        raise InputError(f"the degree must be a whole number from 0 to {highest}, not {degree}")
