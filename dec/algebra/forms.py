"""Matrices that contain inverse metrics, kept sparse as D + C E⁻¹ B."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dec.algebra import matrices
from dec.algebra.matrices import Matrix
from dec.algebra.solvers.factorisation import Factorisation
from dec.arrays import Array
from dec.errors import InputError

LARGEST_DENSE = 5000
_EXACT_INVERSE = "an exact operator cannot invert a floating-point metric"


@dataclass(frozen=True, eq=False)
class SparseForm:
    """The matrix `direct + left @ inverse(pivot) @ right`, or just `direct` if there is no pivot.

    Sums, products and transposes of such forms have the same shape. So every operator, however
    composed, is solved through one sparse bordered system, which for a Hodge Laplacian is the
    usual mixed formulation.
    """

    direct: Matrix
    left: Matrix = None
    pivot: Matrix = None
    right: Matrix = None

    @classmethod
    def inverse_of(cls, matrix: Matrix) -> "SparseForm":
        """The inverse of a sparse matrix, left uncomputed."""
        if matrices.is_exact(matrix):
            return cls(matrix.inv())
        identity = matrices.diagonal(np.ones(matrix.shape[0]))
        return cls(sparse.csr_array(matrix.shape), identity, matrix, identity)

    @classmethod
    def of_blocks(
        cls, blocks: Sequence[tuple[slice, slice, "SparseForm"]], shape: tuple[int, int]
    ) -> "SparseForm":
        """The form that holds each block in its rows and columns, and zeros elsewhere."""
        direct = matrices.placed([(i.start, j.start, form.direct) for i, j, form in blocks], shape)
        mixed = [block for block in blocks if block[2].is_mixed]
        if not mixed:
            return cls(direct)
        if matrices.is_exact(direct):
            raise InputError(_EXACT_INVERSE)
        lefts, pivots, rights, size = [], [], [], 0
        for rows, columns, form in mixed:
            lefts.append((rows.start, size, form.left))
            pivots.append((size, size, form.pivot))
            rights.append((size, columns.start, form.right))
            size += form.pivot.shape[0]
        return cls(
            direct,
            matrices.placed(lefts, (shape[0], size)),
            matrices.placed(pivots, (size, size)),
            matrices.placed(rights, (size, shape[1])),
        )

    @property
    def is_mixed(self) -> bool:
        """Whether the form holds an inverse."""
        return self.pivot is not None

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the entries, real or complex, of a form that is not exact."""
        parts = self.direct, self.left, self.pivot, self.right
        return np.result_type(float, *(part.dtype for part in parts if part is not None))

    def transposed(self) -> "SparseForm":
        """The conjugate transpose."""
        parts = [self.direct, self.right, self.pivot, self.left] if self.is_mixed else [self.direct]
        return SparseForm(*map(matrices.hermitian, parts))

    def scaled(self, factor: Any) -> "SparseForm":
        """The form times a scalar. Scaling the pivot keeps a symmetric border symmetric."""
        direct = matrices.scale(factor, self.direct)
        if not self.is_mixed or factor == 0:
            return SparseForm(direct)
        return SparseForm(direct, self.left, self.pivot / factor, self.right)

    def rescaled(self, rows: Array, columns: Array) -> "SparseForm":
        """The form with its rows and its columns multiplied by these numbers."""
        direct = matrices.rescaled(self.direct, rows, columns)
        if not self.is_mixed:
            return SparseForm(direct)
        ones = np.ones(self.pivot.shape[0])
        left = matrices.rescaled(self.left, rows, ones)
        return SparseForm(direct, left, self.pivot, matrices.rescaled(self.right, ones, columns))

    def __add__(self, other: "SparseForm") -> "SparseForm":
        direct = matrices.add(self.direct, other.direct)
        if not (self.is_mixed and other.is_mixed):
            mixed = self if self.is_mixed else other
            return SparseForm(direct, mixed.left, mixed.pivot, mixed.right)
        return SparseForm(
            direct,
            sparse.hstack([self.left, other.left], format="csr"),
            sparse.block_diag([self.pivot, other.pivot], format="csr"),
            sparse.vstack([self.right, other.right], format="csr"),
        )

    def __matmul__(self, other: "SparseForm") -> "SparseForm":
        direct = matrices.multiply(self.direct, other.direct)
        if not self.is_mixed and not other.is_mixed:
            return SparseForm(direct)
        if matrices.is_exact(direct):
            raise InputError(_EXACT_INVERSE)
        if not other.is_mixed:
            return SparseForm(direct, self.left, self.pivot, self.right @ other.direct)
        if not self.is_mixed:
            return SparseForm(direct, self.direct @ other.left, other.pivot, other.right)
        return SparseForm(
            direct,
            sparse.hstack([self.left, self.direct @ other.left], format="csr"),
            sparse.block_array(
                [[self.pivot, -self.right @ other.left], [None, other.pivot]], format="csr"
            ),
            sparse.vstack([self.right @ other.direct, other.right], format="csr"),
        )

    def restricted(self, kept: Array) -> "SparseForm":
        """The rows and columns that `kept` selects."""
        direct = self.direct.tocsr()[kept][:, kept]
        if not self.is_mixed:
            return SparseForm(direct)
        return SparseForm(direct, self.left.tocsr()[kept], self.pivot, self.right.tocsr()[:, kept])

    def bordered(self) -> Matrix:
        """The sparse matrix whose Schur complement is this form."""
        if not self.is_mixed:
            return self.direct
        (height, width), border = self.direct.shape, self.pivot.shape[0]
        upper = [(0, 0, self.direct), (0, width, self.left)]
        lower = [(height, 0, self.right), (height, width, -self.pivot)]
        return matrices.placed(upper + lower, (height + border, width + border))

    @cached_property
    def magnitudes(self) -> Matrix:
        """The absolute values of `direct`."""
        magnitudes = sparse.csr_array(self.direct, copy=True)
        magnitudes.data = np.abs(magnitudes.data)  # abs would spend longer sorting the entries
        return magnitudes

    def assembled(self) -> Matrix:
        """A copy as one matrix, refused if that would be large and dense."""
        if matrices.is_exact(self.direct):
            return self.direct
        if not self.is_mixed:
            return sparse.csr_array(self.direct, copy=True)
        if max(*self.direct.shape, self.pivot.shape[0]) > LARGEST_DENSE:
            raise InputError(
                "this needs a dense matrix, as it holds the inverse of a non-diagonal metric; "
                "call the operator, or use as_linear_operator()"
            )
        return sparse.csr_array(self.dense())

    def dense(self) -> Array:
        """The full matrix, for small problems only."""
        full: Array = self.direct.toarray()
        if self.is_mixed:
            full = full + self.left @ Factorisation(self.pivot).solve(self.right.toarray())
        return full
