"""Primary operators, and the adjoints, sums, multiples and compositions made from them."""

from functools import cached_property
from typing import Any

import numpy as np

from dec.algebra import matrices
from dec.algebra.forms import SparseForm
from dec.algebra.matrices import Matrix
from dec.algebra.operator import Operator
from dec.algebra.solvers.eigenproblems import MARGIN
from dec.algebra.spaces import CochainSpace
from dec.algebra.structure import Structure
from dec.arrays import Array
from dec.errors import SpaceMismatchError


class PrimaryOperator(Operator):
    """An operator that is given by its matrix.

    Parameters
    ----------
    source, target
        The spaces that it maps from and to.
    matrix
        Dense, sparse or sympy, real or complex, of shape (target.size, source.size). It acts on
        values flattened row by row.

    Examples
    --------
    >>> import dec
    >>> K = dec.CellComplex.from_grid([1])
    >>> V, E = dec.CochainSpace(K, 0), dec.CochainSpace(K, 1, dec.DiagonalMetric([3]))
    >>> dec.PrimaryOperator(V, E, K.incidence(0)).adjoint.matrix.toarray()
    array([[-3.],
           [ 3.]])
    """

    def __init__(self, source: CochainSpace, target: CochainSpace, matrix: Any) -> None:
        super().__init__(source, target)
        self._matrix = _checked_matrix(self, matrix)

    def _apply(self, values: Array) -> Array:
        return matrices.apply(self._matrix, values)

    def _apply_transposed(self, values: Array) -> Array:
        return matrices.apply(self._transpose, values)

    @cached_property
    def _transpose(self) -> Matrix:
        return matrices.hermitian(self._matrix)

    def _form(self) -> SparseForm:
        return SparseForm(self._matrix)

    def _weak_form(self) -> SparseForm:
        return self.target.metric._form @ self._form()


class WeakOperator(Operator):
    """An operator L given by its weak matrix S, so that [v, L u] = vᴴ S u.

    Use it for a matrix that was assembled elsewhere, such as a stiffness matrix. Its own matrix is
    the inverse of the target's metric times S, which is never formed.

    Parameters
    ----------
    source, target
        The spaces that it maps from and to.
    matrix
        S, dense or sparse and real or complex, of shape (target.size, source.size).

    Examples
    --------
    >>> import dec
    >>> V = dec.grid(2).de_rham().space(0)
    >>> L = dec.WeakOperator(V, V, [[2, -2, 0], [-2, 4, -2], [0, -2, 2]])
    >>> L.solve(1, fixed=[0, 2]).values.round(3)
    array([0.   , 0.125, 0.   ])
    """

    def __init__(self, source: CochainSpace, target: CochainSpace, matrix: Any) -> None:
        super().__init__(source, target)
        self._matrix = _checked_matrix(self, matrix)

    def _apply(self, values: Array) -> Array:
        return self.target.metric.solve(self._apply_weak(values))

    def _apply_weak(self, values: Array) -> Array:
        return matrices.apply(self._matrix, values)

    def _apply_transposed(self, values: Array) -> Array:
        return self._apply_weak_transposed(self.target.metric.solve(values))

    def _apply_weak_transposed(self, values: Array) -> Array:
        return matrices.apply(matrices.hermitian(self._matrix), values)

    def _form(self) -> SparseForm:
        return self.target.metric._inverse @ self._weak_form()

    def _weak_form(self) -> SparseForm:
        return SparseForm(self._matrix)


def _checked_matrix(operator: Operator, matrix: Any) -> Matrix:
    checked = matrices.as_matrix(matrix, "the matrix of an operator")
    if checked.shape != operator.shape:
        raise SpaceMismatchError(
            f"an operator from {operator.source} to {operator.target} needs a matrix of shape "
            f"{operator.shape}, not {checked.shape}"
        )
    return checked


class Identity(PrimaryOperator):
    """The result of `identity`."""

    def _weak_form(self) -> SparseForm:
        return self.target.metric._form

    def _structure(self) -> Structure:
        return (
            Structure(1, nullity=0, shift=1)
            if self.source.metric._is_float_definite
            else Structure()
        )


def identity(space: CochainSpace) -> Operator:
    """The identity on `space`, as in `L + 3 * identity(space)`.

    Parameters
    ----------
    space
        The space that it acts on.

    Returns
    -------
    Operator
        Its weak matrix is the metric.
    """
    return Identity(space, space, matrices.diagonal(np.ones(space.size)))


class DerivedOperator(Operator):
    """An adjoint, generated from the metrics: M_source⁻¹ Dᴴ M_target. Get it as `D.adjoint`.

    Parameters
    ----------
    primary
        The operator D.
    """

    def __init__(self, primary: Operator) -> None:
        super().__init__(primary.target, primary.source)
        self.primary = self.adjoint = primary

    def _apply(self, values: Array) -> Array:
        return self.target.metric.solve(self._apply_weak(values))

    def _apply_weak(self, values: Array) -> Array:
        return self.primary._apply_transposed(self.source.metric.apply(values))

    def _apply_transposed(self, values: Array) -> Array:
        return self._apply_weak_transposed(self.target.metric.solve(values))

    def _apply_weak_transposed(self, values: Array) -> Array:
        return self.source.metric.apply(self.primary._apply(values))

    def _form(self) -> SparseForm:
        return self.target.metric._inverse @ self._weak_form()

    def _weak_form(self) -> SparseForm:
        return self.primary._weak_form().transposed()

    def _structure_of_square(self, transposed: bool = False) -> Structure:
        return self.primary._structure_of_square(not transposed)


class Composition(Operator):
    """`outer @ inner`."""

    def __init__(self, outer: Operator, inner: Operator) -> None:
        outer.source._require_same(inner.target, "the result of the right-hand operator")
        super().__init__(inner.source, outer.target)
        self._outer, self._inner = outer, inner

    def _apply(self, values: Array) -> Array:
        return self._outer._apply(self._inner._apply(values))

    def _apply_weak(self, values: Array) -> Array:
        return self._outer._apply_weak(self._inner._apply(values))

    def _apply_transposed(self, values: Array) -> Array:
        return self._inner._apply_transposed(self._outer._apply_transposed(values))

    def _apply_weak_transposed(self, values: Array) -> Array:
        return self._inner._apply_transposed(self._outer._apply_weak_transposed(values))

    def _form(self) -> SparseForm:
        return self._outer._form() @ self._inner._form()

    def _weak_form(self) -> SparseForm:
        return self._outer._weak_form() @ self._inner._form()

    def _structure(self) -> Structure:
        (left, outer), (right, inner) = _unscaled(self._outer), _unscaled(self._inner)
        for derived, primary in ((outer, inner), (inner, outer)):
            if isinstance(derived, DerivedOperator) and derived.primary is primary:
                return inner._structure_of_square().scaled(left * right)
        return Structure()


class Sum(Operator):
    """The sum of operators between the same spaces."""

    def __init__(self, first: Operator, *others: Operator) -> None:
        for other in others:
            first.source._require_same(other.source, "the argument of the other term")
            first.target._require_same(other.target, "the result of the other term")
        super().__init__(first.source, first.target)
        self._first, self._others = first, others

    def _apply(self, values: Array) -> Array:
        return sum((term._apply(values) for term in self._others), self._first._apply(values))

    def _apply_weak(self, values: Array) -> Array:
        terms = (term._apply_weak(values) for term in self._others)
        return sum(terms, self._first._apply_weak(values))

    def _apply_transposed(self, values: Array) -> Array:
        terms = (term._apply_transposed(values) for term in self._others)
        return sum(terms, self._first._apply_transposed(values))

    def _apply_weak_transposed(self, values: Array) -> Array:
        terms = (term._apply_weak_transposed(values) for term in self._others)
        return sum(terms, self._first._apply_weak_transposed(values))

    def _form(self) -> SparseForm:
        return sum((term._form() for term in self._others), self._first._form())

    def _weak_form(self) -> SparseForm:
        return sum((term._weak_term() for term in self._others), self._first._weak_term())

    def _structure(self) -> Structure:
        return sum((term._structure() for term in self._others), self._first._structure())

    def _eigenpairs(
        self, count: int, above: float | None, free: Array | None
    ) -> tuple[Array, Array, Array]:
        """A multiple of the identity only moves a spectrum, and would hide its null space."""
        terms = self._first, *self._others
        for added, rest in (terms, terms[::-1]) if len(terms) == 2 else ():
            shift, unscaled = _unscaled(added)
            if isinstance(unscaled, Identity) and shift and not isinstance(shift, complex):
                floor = None if above is None else above + MARGIN * abs(above) - shift
                values, modes, null = rest._eigenpairs(count, floor, free)
                noise = rest._pencil("eigenmodes").noise(modes.T) + 1e-13 * abs(shift)
                values = values + shift
                return values, modes, ~null & (np.abs(values) <= noise)
        return super()._eigenpairs(count, above, free)


class Multiple(Operator):
    """A real, complex or symbolic scalar times an operator."""

    def __init__(self, factor: Any, operator: Operator) -> None:
        super().__init__(operator.source, operator.target)
        self._factor, self._operator = matrices.whole(factor), operator

    def _apply(self, values: Array) -> Array:
        return np.asarray(self._operator._apply(values) * self._factor)

    def _apply_weak(self, values: Array) -> Array:
        return np.asarray(self._operator._apply_weak(values) * self._factor)

    def _apply_transposed(self, values: Array) -> Array:
        return np.asarray(
            self._operator._apply_transposed(values) * matrices.conjugate(self._factor)
        )

    def _apply_weak_transposed(self, values: Array) -> Array:
        image = self._operator._apply_weak_transposed(values)
        return np.asarray(image * matrices.conjugate(self._factor))

    def _form(self) -> SparseForm:
        return self._operator._form().scaled(self._factor)

    def _weak_form(self) -> SparseForm:
        return self._operator._weak_term().scaled(self._factor)

    def _structure(self) -> Structure:
        return self._operator._structure().scaled(self._factor)


def _unscaled(operator: Operator) -> tuple[Any, Operator]:
    """The scalar factor of an operator, and what it multiplies."""
    factor = 1
    while isinstance(operator, Multiple):
        factor, operator = factor * operator._factor, operator._operator
    return factor, operator
