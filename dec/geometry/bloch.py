"""Bloch waves on a periodic mesh: its d and its metrics, with a phase on every entry."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dec.algebra import (
    CochainSpace,
    EdgeIteration,
    Iteration,
    Metric,
    Operator,
    PrimaryOperator,
    Solver,
    SparseMetric,
    Structure,
    matrices,
)
from dec.arrays import Array, as_numbers, index_type
from dec.calculus import DeRham, ExactSequence, SplitSolver, Splitting, prefers_splitting
from dec.errors import InputError
from dec.geometry.hodge_metrics import LinearElementLaplacian
from dec.geometry.shapes.cells import CellGeometry
from dec.topology import TwistedCotrees

# In turns for each period. Below it, rounding can hide the lowest band on a fine mesh, so that band
# is not declared positive and is held to an absolute accuracy only.
_LEAST_TWIST = 1e-8
_LEAST_SPLIT_TWIST = 1e-3  # sums along trees divide by the twist, and lose digits below this


class BlochWaves:
    """What all wave vectors share. `materials` are None if the metrics are diagonal."""

    def __init__(
        self, real: DeRham, geometry: CellGeometry, materials: Mapping[int, Array] | None
    ) -> None:
        if geometry.box is None:
            raise InputError("Bloch waves need a periodic mesh; give the mesh a box")
        geometry.volumes(geometry.dimension)  # refuses a wrong box
        self.real, self._geometry, self._materials = real, geometry, materials
        self._periods = geometry.box.periods
        self._centres: dict[int, Array] = {}
        self._masses: dict[int, _Entries] = {}
        self._incidences: dict[int, _Entries] = {}
        fills_box = len(self._periods) == geometry.dimension == geometry.ambient
        self._is_torus = fills_box and not geometry.complex.boundary_masks()[0].any()

    def at(self, wave_vector: ArrayLike) -> ExactSequence:
        """The sequence for one wave vector."""
        k, ambient = np.atleast_1d(as_numbers(wave_vector, "a wave vector")), self._geometry.ambient
        if k.shape != (ambient,):
            raise InputError(f"a wave vector needs {ambient} components, not shape {k.shape}")
        if not k.any():
            return self.real
        geometry, turns = self._geometry, self._periods @ k / (2 * np.pi)
        betti, twist = None, np.abs(turns - turns.round()).max()
        if twist < 1e-13 + 1e-15 * np.abs(turns).max():  # the phases cancel round every loop
            betti = geometry.complex.betti()
        elif self._is_torus and twist > _LEAST_TWIST:
            betti = (0,) * (geometry.dimension + 1)
        return _BlochSequence(self, k, betti, self._is_torus and twist > _LEAST_SPLIT_TWIST)

    def _phases(self, degree: int, wave_vector: Array) -> Array:
        if degree not in self._centres:
            self._centres[degree] = self._geometry.whole.centroids(degree)
        return np.asarray(np.exp(1j * (self._centres[degree] @ wave_vector)))

    def incidence(self, degree: int, wave_vector: Array) -> sparse.csr_array:
        """The matrix of the twisted d that leaves a degree."""
        if degree not in self._incidences:
            geometry, rows = self._geometry, self._geometry.copies(degree + 1)
            whole = geometry.whole.complex.incidence(degree)[rows]
            d = _Entries.of(whole, np.arange(len(rows)), geometry.glue(degree).indices)
            self._incidences[degree] = d._replace(rows=rows[d.rows])
        phases = (self._phases(k, wave_vector) for k in (degree + 1, degree))
        return self._incidences[degree].twisted(*phases)

    def metric(self, degree: int, wave_vector: Array) -> Metric:
        """The twisted metric of a degree."""
        if self._materials is None or degree == self._geometry.dimension:
            return self.real.space(degree).metric
        if degree not in self._masses:
            mass = self._geometry.whole.mass_matrix(degree, self._materials.get(degree))
            origins = self._geometry.glue(degree).indices
            self._masses[degree] = _Entries.of(mass, origins, origins)
        phases = self._phases(degree, wave_vector)
        matrix = self._masses[degree].twisted(phases, phases)
        return SparseMetric(matrix, check=False, name=f"the Bloch metric on {degree}-cells")


class _Entries(NamedTuple):
    """A matrix on the periodic mesh, with the `rows` and `columns` in `whole` of its entries."""

    matrix: sparse.csr_array
    rows: Array
    columns: Array

    @classmethod
    def of(cls, whole: sparse.csr_array, row_origins: Array, column_origins: Array) -> "_Entries":
        values, rows, columns = matrices.entries(whole)
        shape = row_origins.max() + 1, column_origins.max() + 1
        order = np.argsort(row_origins[rows].astype(np.int64) * shape[1] + column_origins[columns])
        starts = np.append(0, np.bincount(row_origins[rows], minlength=shape[0]).cumsum())
        places = (
            a.astype(index_type(len(values))) for a in (column_origins[columns[order]], starts)
        )
        return cls(sparse.csr_array((values[order], *places), shape), rows[order], columns[order])

    def twisted(self, row_phases: Array, column_phases: Array) -> sparse.csr_array:
        values = self.matrix.data * row_phases.conj()[self.rows] * column_phases[self.columns]
        return sparse.csr_array(
            (values, self.matrix.indices, self.matrix.indptr), self.matrix.shape
        )


class _BlochSequence(ExactSequence):
    """The result of `MeshDeRham.bloch`. It has the `betti` numbers of its twisted homology."""

    def __init__(
        self, waves: BlochWaves, k: Array, betti: tuple[int, ...] | None, may_split: bool
    ) -> None:
        self._waves, self._wave_vector, self._real, self._betti = waves, k, waves.real, betti
        self.complex, n = waves.real.complex, waves.real.dimension
        self._may_split = may_split and n <= 3
        self._spaces = [
            CochainSpace(self.complex, j, partial(waves.metric, j, k)) for j in range(n + 1)
        ]
        super().__init__([_Derivative(self, j) for j in range(n)], check=False)
        if isinstance(scalar := waves.real.laplacian(0), LinearElementLaplacian):
            self._laplacians[0] = scalar.twisted(self)

    def _nullity(self, degree: int) -> int | None:
        return None if self._betti is None else self._betti[degree]

    def _is_positive(self, degree: int) -> bool:
        return self._real._is_positive(degree)

    def _iteration(self, degree: int) -> Iteration | None:
        iteration = self._real._iteration(degree)
        if isinstance(iteration, EdgeIteration):
            return EdgeIteration(self.d(0).matrix, iteration.vectors)
        return iteration

    @cached_property
    def _splitting(self) -> Splitting:
        cotrees = TwistedCotrees([d._form().direct for d in self._operators])
        return Splitting(self, cotrees, self._iteration)

    def _quick_solver(self, degree: int) -> Solver | None:
        if self._may_split and prefers_splitting(self, degree):
            return SplitSolver(self._splitting, self.laplacian(degree))
        return None


class _Derivative(PrimaryOperator):
    """The twisted d, which knows the null space of d* d where the Betti numbers tell it."""

    def __init__(self, sequence: _BlochSequence, degree: int) -> None:
        Operator.__init__(self, *sequence._spaces[degree : degree + 2])
        self._sequence, self._degree = sequence, degree

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return self._sequence._waves.incidence(self._degree, self._sequence._wave_vector)

    def _structure_of_square(self, transposed: bool = False) -> Structure:
        sequence, degree = self._sequence, self._degree
        if transposed or degree > 1 or not sequence._is_positive(degree + 1):
            return super()._structure_of_square(transposed)
        iteration = sequence._iteration(degree)
        if degree == 0:
            return Structure(1, sequence._nullity(0), iteration=iteration)
        if sequence._nullity(0) != 0 or not self.source.metric._is_float_definite:
            return Structure(1)
        kernel = _Gradients(sequence.d(0), sequence.laplacian(0))
        return Structure(1, kernel.dimension, kernel, iteration=iteration)


@dataclass(frozen=True)
class _Gradients:
    """The `Kernel` of curl-curl where nothing is harmonic."""

    gradient: Operator
    laplacian: Operator

    @property
    def dimension(self) -> int:
        return self.gradient.source.size

    def part(self, load: Array) -> Array:
        potential = self.laplacian._solver.solve(self.gradient._apply_transposed(load))
        return self.gradient._apply(potential)

    def restricted(self, free: Array) -> None:
        return None
