"""The stiffness of a tissue: its Hessian, lowest modes, stability and elastic moduli."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dec import CellComplex, CochainSpace, InputError, Operator, PrimaryOperator
from dec.algebra.solvers.semidefinite import resolved_solution
from dec.arrays import Array
from dec.geometry.periodic import box_area
from vertexmodel.mechanics.hessian import second_variation, vertex_motions
from vertexmodel.mechanics.loads import Loads
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.stability import Doubt, stabilising_blur
from vertexmodel.mechanics.state import REST_TOLERANCE, Mechanics, require_rest
from vertexmodel.tissue.tissue import Tissue


class Moduli(NamedTuple):
    """`bulk` is 𝒜 ∂²U/∂𝒜² for a box of area 𝒜; `shear` is ∂²U/∂γ² / 𝒜 for x → x + γy."""

    bulk: float
    shear: float


class Stiffness:
    """The second variation of the energy at fixed topology.

    Stability and relaxed moduli need a tissue at rest, to within `tol`.
    """

    def __init__(self, tissue: Tissue, model: Model, *, tol: float = REST_TOLERANCE) -> None:
        self.tissue, self.model = tissue, model
        self._state = Mechanics(tissue, model, tol=tol)
        self._free = np.repeat(~tissue.pinned, 2)

    def _variation_under(self, loads: Loads | None) -> sparse.csr_array:
        """Second derivatives by the vertices, then by a uniform dilation and a simple shear."""
        outlines = self.tissue.outlines
        spokes = outlines.spokes
        strains = np.stack([spokes.ravel(), (spokes @ [[0, 0], [1, 0]]).ravel()], axis=1)
        motions = [vertex_motions(outlines, len(self.tissue.vertices)), sparse.csr_array(strains)]
        return second_variation(outlines, self.model, sparse.hstack(motions, format="csr"), loads)

    @cached_property
    def _variation(self) -> sparse.csr_array:
        return self._variation_under(None)

    @property
    def hessian(self) -> sparse.csr_array:
        """The exact sparse Hessian by all the vertex coordinates, flattened row by row."""
        return self._variation[:-2, :-2]

    def _by_free(self, variation: sparse.csr_array) -> sparse.csr_array:
        free = np.flatnonzero(self._free)
        return variation[free][:, free]

    @cached_property
    def _at_rest(self) -> tuple[sparse.csr_array, sparse.csr_array | None]:
        """The variation at the equilibrium itself, and its blur, which is None if unstable."""
        state, variation = self._state, self._variation
        hessian = self._by_free(variation)
        doubt = Doubt.of(state, self.model, hessian)
        if doubt.hides_all_stress(state, hessian):
            ones = np.ones(len(self.tissue.cells))
            slack = Loads(state.pressure.mean() * ones, 0 * ones, None, self.model.p_ext)
            variation = self._variation_under(slack)
        return variation, stabilising_blur(self._by_free(variation), doubt.stiffness(state))

    @cached_property
    def _operator(self) -> Operator:
        points = CellComplex([sparse.csr_array((0, self._free.sum() // 2))])
        space = CochainSpace(points, 0, components=2)
        return PrimaryOperator(space, space, self._by_free(self._variation))

    def eigenmodes(self, count: int | None = None) -> tuple[Array, Array]:
        """The lowest eigenvalues, and orthonormal displacements of shape (count, n_vertices, 2).

        Pinned vertices stay still. Without pins, rigid motions come out with eigenvalue zero.
        """
        values, free_modes = self._operator.eigenmodes(count)
        modes = np.zeros((len(values), *self.tissue.vertices.shape))
        modes[:, ~self.tissue.pinned] = free_modes
        return values, modes

    @cached_property
    def is_stable(self) -> bool:
        """Whether no small displacement lowers the energy; neutral modes are allowed."""
        require_rest(self._state, "stability")
        return not self._free.any() or self._at_rest[1] is not None

    @cached_property
    def affine_moduli(self) -> Moduli:
        """The moduli of a periodic tissue whose vertices follow the box's strain."""
        return self._moduli(*self._variation.diagonal()[-2:])

    @cached_property
    def relaxed_moduli(self) -> Moduli:
        """The moduli of a stable periodic tissue whose vertices find their new equilibrium."""
        affine = self.affine_moduli
        require_rest(self._state, "a relaxed modulus")
        if not self._free.any():
            return affine
        variation, blur = self._at_rest
        if blur is None:
            raise InputError(
                "this equilibrium is unstable, so it has no relaxed moduli; "
                "displace it along its lowest mode and relax it again"
            )
        forces = variation[-2:, :-2].toarray().T[self._free]
        relief = (forces * resolved_solution(self._by_free(variation), blur, forces)).sum(axis=0)
        return self._moduli(*variation.diagonal()[-2:] - relief)

    def _moduli(self, dilation: float, shear: float) -> Moduli:
        """From the energy's second derivatives by the two strains."""
        # The area is quadratic in the dilation, which brings in the work of the mean stress.
        work = np.trace(self._state.mean_stress) + 2 * self.model.p_ext
        return Moduli(float(dilation / self._box_area - work) / 4, float(shear / self._box_area))

    @property
    def _box_area(self) -> float:
        if self.tissue.box is None:
            raise InputError("elastic moduli need a periodic tissue, whose box can be strained")
        return box_area(self.tissue.box)

    def __repr__(self) -> str:
        return f"<Stiffness of {self.tissue} under {self.model}>"
