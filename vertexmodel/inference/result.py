"""What inference finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dec import InputError, MetricError
from dec.arrays import Array
from vertexmodel.inference.law import LawFit, fit_law
from vertexmodel.inference.measurement.preparation import Observed
from vertexmodel.inference.measurement.tangent_planes import DrapedTissue, draped, samples_on
from vertexmodel.inference.model.choice import Options
from vertexmodel.inference.pooling import Estimate, Polarity
from vertexmodel.inference.readout import PotentialDeviations
from vertexmodel.inference.samples import EdgeSamples
from vertexmodel.inference.solution import Solution
from vertexmodel.mechanics.potentials import Potentials
from vertexmodel.mechanics.state import Mechanics
from vertexmodel.tissue.tissue import Tissue


@dataclass(frozen=True, eq=False, repr=False)
class Inference:
    """The forces in a measured tissue. Each name that ends in `_sd` is a standard deviation.

    Tensions are relative to their mean over inner edges, and pressures and stresses are in that
    unit over the source's unit of length. What the data cannot determine is NaN.

    Parameters
    ----------
    mechanics
        The tissue under the inferred loads, with every other field. It is at rest unless there is
        an `imbalance`. Where a value here is NaN, it has what the prior supplies. On a curved
        surface, `mechanics.tissue` has the true lengths and areas.
    measured, samples
        The tissue before its junctions moved, and the points along its edges, if any.
    curved
        Whether edges were taken for arcs that obey Laplace's law, or else for straight.
    edge_tension, edge_tension_sd
        Of shape (n_edges,), by `tissue.edges`. An edge on the outer rim has NaN, since unknown
        forces act on both its ends.
    hydrostatic_pressure, hydrostatic_pressure_sd
        −P of each cell, which is high in a swollen one. Its constant makes the mean isotropic
        stress zero.
    cell_stress, cell_stress_sd
        Of shape (n_cells, 2, 2), positive in tension. On a curved surface its axes are the
        image's, tipped into each cell's tangent plane.
    effective_pressure, effective_pressure_sd, shear_stress, shear_stress_sd
        Half the sum and half the difference of each cell's principal stresses.
    stress_angle, stress_angle_sd
        The direction of greatest tension in each cell, in radians from the x axis towards y.
    mean_stress, mean_stress_sd
        The stress averaged over the cells, of shape (2, 2).
    junction_couple, junction_couple_sd
        σ_xy − σ_yx of the triangle at each vertex, of shape (n_vertices,).
    potential_deviations
        What `potentials_sd` returns, by network.
    predicted_bulges
        The `bulges` that Laplace's law gives for forces inferred from junctions alone.
    bulge_correlation
        How well those agree with the measured ones, over inner edges; NaN if none were measured.
    suspect_vertices
        A mask of the places that fit far worse than the rest, which may be mis-segmented.
    law
        The quadratic energy that best fits the tensions and pressures.
    notes
        What the reader and the inference dropped, repaired or assumed.
    imbalance
        The fitted root mean square of the net force on a junction, as a share of the tension
        near it. It is 0 if the shapes show none, or if `balance="exact"` allowed none.
    """

    mechanics: Mechanics
    measured: Tissue
    samples: EdgeSamples | None
    curved: bool
    edge_tension: Array
    edge_tension_sd: Array
    hydrostatic_pressure: Array
    hydrostatic_pressure_sd: Array
    cell_stress: Array
    cell_stress_sd: Array
    effective_pressure: Array
    effective_pressure_sd: Array
    shear_stress: Array
    shear_stress_sd: Array
    stress_angle: Array
    stress_angle_sd: Array
    mean_stress: Array
    mean_stress_sd: Array
    junction_couple: Array
    junction_couple_sd: Array
    potential_deviations: Mapping[str, PotentialDeviations]
    predicted_bulges: Array | None
    bulge_correlation: float
    suspect_vertices: Array
    law: LawFit
    notes: tuple[str, ...]
    imbalance: float = 0.0
    _given_solution: Solution | None = field(default=None, kw_only=True)

    @cached_property
    def _solution(self) -> Solution:
        """A result that was saved in format 2 has none, and was found in exact balance."""
        if self._given_solution is not None:
            return self._given_solution
        options = Options("arcs" if self.curved else "straight", "exact")
        tension = float(np.nanmean(self.edge_tension[~self.tissue.rim_edges]))
        return Solution(Observed.of(self.measured, self.samples, None), options, tension)

    @property
    def tissue(self) -> Tissue:
        """The tissue with its junctions moved, in the source's coordinates; its rim is pinned."""
        tissue = self.mechanics.tissue
        return tissue.above if isinstance(tissue, DrapedTissue) else tissue

    @property
    def moves(self) -> Array:
        """How each vertex moved from where it was measured, of shape (n_vertices, 2)."""
        moves: Array = self.tissue.vertices - self.measured.vertices
        return moves

    @property
    def heights(self) -> Array | None:
        """z of each vertex on the smoothed height map, in the units of x and y; or None."""
        surface = self._solution.seen.surface
        return None if surface is None else surface.heights(self.tissue.vertices)

    @cached_property
    def bulges(self) -> Array | None:
        """How far each measured edge bows to its left, as a share of its length."""
        if self.samples is None:
            return None
        tissue = draped(self.measured, self._solution.seen.surface)
        return samples_on(tissue, self.samples).bulges(len(tissue.edges))

    @property
    def polarity(self) -> Polarity:
        """How tension depends on an edge's direction θ, as `size` · cos 2(θ − `axis`).

        It has `size` and `size_sd` in units of tension, and `axis` and `axis_sd` in radians. All
        are NaN if the edges lie in only two directions. Angles run from x towards y, which in an
        image is clockwise on the screen.
        """
        return self._pooled("polarity").polarity

    def effect(self, x: ArrayLike) -> Estimate:
        """The slope of tension on a value that each edge has, with its standard deviation.

        Averaging `edge_tension` would understate it, since the prior draws each tension towards
        its neighbours'. Here the slope is left free of the prior. No other field depends on `x`.

        Parameters
        ----------
        x
            A number for each of `tissue.edges`, such as the intensity of myosin. Edges where it
            or the tension is NaN are left out. For a mask, the slope is the mean tension of the
            edges in it less that of the others. The edges of a hole count, so give NaN on
            `tissue.rim_edges` to leave them out, as `--intensity` does.

        Returns
        -------
        value, sd
            In units of tension over those of `x`.

        Examples
        --------
        >>> import vertexmodel as vm
        >>> model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
        >>> tissue = vm.relax(vm.voronoi(40, area=model.resting_area), model)
        >>> true = vm.Mechanics(tissue, model).edge_tension
        >>> found = vm.infer(tissue, tension=true[~tissue.rim_edges].mean())
        >>> value, sd = found.effect(true)
        >>> print(f"{value:.2f}")
        1.00
        """
        try:
            if np.iscomplexobj(x):
                raise TypeError("it is complex")
            values = np.ma.filled(np.ma.asarray(x).astype(float), np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"x must be numbers or a mask: {error}") from None
        if values.shape != self.edge_tension.shape:
            raise InputError(
                f"x needs a value for each of the {len(self.edge_tension)} edges of found.tissue, "
                f"but its shape is {values.shape}"
            )
        if (infinite := np.flatnonzero(np.isinf(values))).size:
            raise InputError(f"x is infinite at edge {infinite[0]}; NaN leaves an edge out")
        return self._pooled("effect").effect(values)

    def _pooled(self, name: str) -> Solution:
        """The solution, for the question of this name."""
        return self._solution

    def estimate(self, function: Callable[["Inference"], Any]) -> Estimate:
        """Any function of this result, with its standard deviation over the posterior.

        That allows for errors that are correlated between places, and is itself good to about 6%.
        Like the maps, the value leans towards the mean where the data are weak, so for a contrast
        in tension `effect` is better.

        Parameters
        ----------
        function
            It takes an `Inference`, and returns a number or an array of a fixed shape. It is
            called on this result, and on 128 others that the shapes allow. It may not use
            `effect` or `polarity`, which have errors of their own. A fitted `imbalance` is not
            drawn anew, so whatever depends on it has NaN for its standard deviation.

        Returns
        -------
        value, sd
            Numbers, or arrays of the function's shape.
        """
        if not callable(function):
            raise InputError(f"need a function of the result, not a {type(function).__name__}")

        def value_of(result: Inference) -> Array:
            returned = function(result)
            if np.asarray(returned).dtype.kind not in "biuf":
                raise InputError(f"the function must return real numbers, not {returned!r}")
            return np.asarray(returned, dtype=float)

        value = value_of(self)
        kept = {name: getattr(self, name) for name in self.__dataclass_fields__}
        kept["imbalance"] = self.imbalance and np.nan
        sums = np.zeros((3, *value.shape))
        for state, fields in self._solution.draws():
            law = fit_law(state.tissue, fields["edge_tension"], -fields["hydrostatic_pressure"])
            drawn: dict[str, Any] = {**kept, **fields, "mechanics": state, "law": law}
            other = value_of(_Draw(**drawn))
            if other.shape != value.shape:
                raise InputError(
                    f"the function must always return one shape, but gave {value.shape} and "
                    f"{other.shape}"
                )
            sums += [np.ones(value.shape), other - value, (other - value) ** 2]
        count, first, second = sums
        sd = np.sqrt(np.maximum(second - first**2 / count, 0) / (count - 1))
        return Estimate(value, sd) if value.ndim else Estimate(float(value), float(sd))

    def potentials(self, network: str = "primal") -> Potentials:
        """The Airy and Mindlin potentials; with an `imbalance`, those of the balanced part.

        Parameters
        ----------
        network
            "primal" for the network of cells, or "dual" for that of triangles.

        Returns
        -------
        Potentials
            In units of tension times length. `mechanics.unbalanced_share` is what they leave out.
        """
        return self.mechanics.potentials(network)

    def potentials_sd(self, network: str = "primal") -> PotentialDeviations:
        """The standard deviations of `potentials`.

        Parameters
        ----------
        network
            "primal" or "dual".

        Returns
        -------
        PotentialDeviations
            `airy_cells`, `airy_vertices`, `mindlin_cells` and `mindlin_vertices`.
        """
        if network not in self.potential_deviations:
            self.potentials(network)  # raises with the cause
            raise MetricError(f"the potentials on the {network} network have no error bars")
        return self.potential_deviations[network]

    def __repr__(self) -> str:
        return f"<Inference with {'arcs' if self.curved else 'straight edges'} on {self.tissue}>"


class _Draw(Inference):
    """A draw from the posterior. All share one solution, whose answers would seem exact."""

    def _pooled(self, name: str) -> Solution:
        raise InputError(f"{name} has a standard deviation of its own, so use it outside estimate")
