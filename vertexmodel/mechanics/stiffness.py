"""The stiffness of a tissue: its Hessian, lowest modes, stability and elastic moduli."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dec import CellComplex, CochainSpace, InputError, Operator, PrimaryOperator
from dec.arrays import Array
from dec.geometry.periodic import box_area
from vertexmodel.mechanics.hessian import second_variation, vertex_motions
from vertexmodel.mechanics.model import Model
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

    @cached_property
    def _variation(self) -> sparse.csr_array:
        """Second derivatives by the vertices, then by a uniform dilation and a simple shear."""
        outlines = self.tissue.outlines
        spokes = outlines.spokes
        strains = np.stack([spokes.ravel(), (spokes @ [[0, 0], [1, 0]]).ravel()], axis=1)
        motions = [vertex_motions(outlines, len(self.tissue.vertices)), sparse.csr_array(strains)]
        return second_variation(outlines, self.model, sparse.hstack(motions, format="csr"))

    @property
    def hessian(self) -> sparse.csr_array:
        """The exact sparse Hessian by all the vertex coordinates, flattened row by row."""
        return self._variation[:-2, :-2]

    @cached_property
    def _operator(self) -> Operator:
        points = CellComplex([sparse.csr_array((0, self._free.sum() // 2))])
        space = CochainSpace(points, 0, components=2)
        return PrimaryOperator(space, space, self.hessian[self._free][:, self._free])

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
        # A net force f tilts the eigenvalue of a neutral mode by about f over an edge's length.
        slack = 10 * self._state.force_residual / np.median(self.tissue.edge_lengths)
        slack += 1e-11 * abs(self.hessian).max()
        return not self._free.any() or bool(self.eigenmodes(1)[0][0] >= -slack)

    @cached_property
    def affine_moduli(self) -> Moduli:
        """The moduli of a periodic tissue whose vertices follow the box's strain."""
        dilation, shear = self._variation.diagonal()[-2:] / self._box_area
        # The area is quadratic in the dilation, which brings in the work of the mean stress.
        work = np.trace(self._state.mean_stress) + 2 * self.model.p_ext
        return Moduli(float(dilation - work) / 4, float(shear))

    @cached_property
    def relaxed_moduli(self) -> Moduli:
        """The moduli of a stable periodic tissue whose vertices find their new equilibrium."""
        affine = self.affine_moduli
        require_rest(self._state, "a relaxed modulus")
        if not self.is_stable:
            raise InputError(
                "this equilibrium is unstable, so it has no relaxed moduli; "
                "displace it along its lowest mode and relax it again"
            )
        dilation, shear = (
            load @ self._operator.solve(load, project=True).values.ravel() / self._box_area
            for load in self._variation[-2:, :-2].toarray()[:, self._free]
        )
        return Moduli(float(affine.bulk - dilation / 4), float(affine.shear - shear))

    @property
    def _box_area(self) -> float:
        if self.tissue.box is None:
            raise InputError("elastic moduli need a periodic tissue, whose box can be strained")
        return box_area(self.tissue.box)

    def __repr__(self) -> str:
        return f"<Stiffness of {self.tissue} under {self.model}>"
