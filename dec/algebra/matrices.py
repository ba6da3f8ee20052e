"""Sparse matrices behind one set of functions: scipy's for floats, sympy's for exact numbers."""

import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from dec.arrays import Array, as_numbers, frozen, index_type, sum_by
from dec.errors import InputError

Matrix: TypeAlias = Any  # a scipy sparse array or a sympy sparse matrix


def is_exact(value: object) -> bool:
    """Whether `value` is a sympy matrix or number."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.MatrixBase | sympy.Basic)


def as_matrix(matrix: Any, name: str) -> Matrix:
    """Copy a dense, sparse or sympy matrix into sparse form, refusing non-finite entries."""
    if is_exact(matrix):
        return exact(matrix)
    if not sparse.issparse(matrix):
        matrix = as_numbers(matrix, name, allow_complex=True)
    if matrix.ndim != 2:
        raise InputError(f"{name} must have two dimensions, not shape {matrix.shape}")
    if matrix.dtype == object:
        rows, columns = np.nonzero(matrix)
        return assemble(matrix[rows, columns], rows, columns, matrix.shape)
    given = sparse.csr_array(matrix)
    values = as_numbers(given.data, name, row="stored value", allow_complex=True)
    result = sparse.csr_array((values, given.indices.copy(), given.indptr.copy()), given.shape)
    if not given.has_canonical_format:
        result.data = values.copy()
        result.sum_duplicates()
        frozen(result.data)
    return result


def assemble(values: Array, rows: Array, columns: Array, shape: tuple[int, ...]) -> Matrix:
    """The matrix with `values` at (`rows`, `columns`); the three broadcast, and repeats add."""
    values, rows, columns = (a.ravel() for a in np.broadcast_arrays(values, rows, columns))
    if values.dtype != object:
        return sparse.csr_array((values, (rows, columns)), shape=shape)
    import sympy

    entries: dict[tuple[int, int], Any] = {}
    for value, row, column in zip(values, rows.tolist(), columns.tolist(), strict=True):
        entries[row, column] = entries.get((row, column), 0) + whole(value)
    return sympy.ImmutableSparseMatrix(*map(int, shape), entries)


def placed(blocks: Sequence[tuple[int, int, Matrix]], shape: tuple[int, int]) -> Matrix:
    """The matrix that holds each block from a given row and column on, and zeros elsewhere."""
    kind, parts = index_type(max(shape)), []
    for top, left, block in blocks:
        values, rows, columns = entries(block)
        parts.append((values, np.add(rows, top, dtype=kind), np.add(columns, left, dtype=kind)))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    stored = values != 0
    return assemble(values[stored], rows[stored], columns[stored], shape)


def rescaled(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    """A matrix of floats with its rows and its columns multiplied by these numbers."""
    given = matrix.tocsr()
    values = given.data * np.repeat(rows, np.diff(given.indptr)) * columns[given.indices]
    return sparse.csr_array((values, given.indices.copy(), given.indptr.copy()), given.shape)


def whole(value: Any) -> Any:
    """Keep signs and counts exact when a floating-point matrix meets a sympy one."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def entries(matrix: Matrix) -> tuple[Array, Array, Array]:
    """The values, rows and columns of the stored entries."""
    if is_exact(matrix):
        stored = matrix.todok()
        rows, columns = np.array(list(stored), dtype=np.intp).reshape(-1, 2).T
        return np.array(list(stored.values()), dtype=object), rows, columns
    if getattr(matrix, "format", None) in ("csr", "csc"):  # spares scipy's checks of a new matrix
        inner, counts = matrix.indices, np.diff(matrix.indptr)
        outer = np.repeat(np.arange(len(counts), dtype=inner.dtype), counts)
        rows, columns = (outer, inner) if matrix.format == "csr" else (inner, outer)
        return matrix.data, rows, columns
    triplets = sparse.coo_array(matrix)
    return triplets.data, triplets.row, triplets.col


def exact(matrix: Matrix) -> Matrix:
    """The same matrix as a sympy one."""
    values, rows, columns = entries(matrix)
    return assemble(values.astype(object), rows, columns, matrix.shape)


def hermitian(matrix: Matrix) -> Matrix:
    """The conjugate transpose of a matrix or an array. A real one is not copied."""
    return conjugate(matrix).T


def conjugate(value: Any) -> Any:
    """The complex conjugate of a number or a matrix, in which any symbols count as real."""
    if is_exact(value):
        unit = sys.modules["sympy"].I
        return value.xreplace({unit: -unit})
    return value.conjugate() if np.iscomplexobj(value) else value


def diagonal(values: Array) -> Matrix:
    """The diagonal matrix of `values`."""
    size = len(values)
    places = np.arange(size + 1, dtype=index_type(size))
    if values.dtype == object:
        return assemble(values, places[:-1], places[:-1], (size, size))
    return sparse.csr_array((values, places[:-1], places), shape=(size, size), copy=True)


def _alike(a: Matrix, b: Matrix) -> tuple[Matrix, Matrix]:
    return (a, b) if is_exact(a) == is_exact(b) else (exact(a), exact(b))


def multiply(a: Matrix, b: Matrix) -> Matrix:
    """The matrix product."""
    a, b = _alike(a, b)
    if not is_exact(a) and b.format == "csr" and a.shape[1] == b.shape[0] > 0:
        if a.format == "csr" and _is_diagonal(a):
            scaled = b.data * np.repeat(a.data, np.diff(b.indptr))
            return sparse.csr_array((scaled, b.indices.copy(), b.indptr.copy()), shape=b.shape)
        if a.format == "csc" and _on_same_links(a.T, b):
            return _link_product(a.T, b)
    return a @ b


def _is_diagonal(matrix: Matrix) -> bool:
    if not matrix.shape[0] == matrix.shape[1] == matrix.nnz:
        return False
    return np.array_equal(matrix.indices, matrix.indptr[:-1]) and bool(
        (np.diff(matrix.indptr) == 1).all()
    )


def _on_same_links(a: Matrix, b: Matrix) -> bool:
    """Whether each row has two entries, in the same places in both matrices."""
    if a.shape != b.shape or not a.nnz == b.nnz == 2 * a.shape[0]:
        return False
    in_pairs = all((np.diff(matrix.indptr) == 2).all() for matrix in (a, b))
    return in_pairs and np.array_equal(a.indices, b.indices)


def _link_product(a: Matrix, b: Matrix) -> Matrix:
    """aᵀ b, as in a graph Laplacian, several times faster than by a general product."""
    size, tails, heads = a.shape[1], a.indices[0::2], a.indices[1::2]
    nodes = np.arange(size, dtype=tails.dtype)
    own = sum_by(a.indices, a.data * b.data, size)
    # In this order, sorted links fill each row from left to right.
    values = np.concatenate([a.data[1::2] * b.data[0::2], own, a.data[0::2] * b.data[1::2]])
    places = np.concatenate([heads, nodes, tails]), np.concatenate([tails, nodes, heads])
    product = sparse.csr_array((values, places), shape=(size, size))
    product.eliminate_zeros()
    return product


def add(a: Matrix, b: Matrix) -> Matrix:
    """The matrix sum."""
    a, b = _alike(a, b)
    return a + b


def scale(factor: Any, matrix: Matrix) -> Matrix:
    """A scalar times a matrix."""
    if is_exact(factor) or is_exact(matrix):
        return factor * exact(matrix)
    return factor * matrix


def apply(matrix: Matrix, values: Array) -> Array:
    """A matrix times an array, along the array's first axis."""
    if values.dtype != object and not is_exact(matrix):
        return np.asarray(matrix @ values)
    import sympy

    weights, rows, columns = entries(exact(matrix))
    result = np.full((matrix.shape[0], *values.shape[1:]), sympy.S.Zero, dtype=object)
    np.add.at(result, rows, (weights * np.frompyfunc(whole, 1, 1)(values[columns]).T).T)
    return result


def is_hermitian(matrix: Matrix) -> bool:
    """Whether a matrix is its conjugate transpose, to the rounding of each row and column."""
    if is_exact(matrix):
        return bool((matrix - hermitian(matrix)).applyfunc(lambda x: x.simplify()).is_zero_matrix)
    sizes = abs(matrix).sum(axis=1)
    gaps, rows, columns = entries(matrix - hermitian(matrix))
    return bool((np.abs(gaps) <= 1e-12 * np.sqrt(sizes[rows] * sizes[columns])).all())
