"""A cell energy and an external pressure, and the forces that they give."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dec import InputError
from dec.arrays import Array, as_numbers, frozen
from dec.errors import name_places
from dec.geometry.periodic import reduced_box
from vertexmodel.errors import TissueError
from vertexmodel.mechanics.energy import Energy
from vertexmodel.tissue.tissue import Tissue


class CellLayout(NamedTuple):
    """Cells as the force kernel reads them: cell i is `corners[starts[i]:][:sizes[i]]`."""

    starts: Array
    sizes: Array
    corners: Array
    box: Array

    @classmethod
    def of(cls, tissue: Tissue) -> "CellLayout":
        """The layout of a tissue, sharing its arrays."""
        cells = tissue.cells
        box = np.zeros((0, 2)) if tissue.box is None else reduced_box(tissue.box)
        return cls(cells.offsets[:-1], cells.sizes, cells.corner_vertices, box)


@dataclass(frozen=True)
class Model:
    """The total energy Σ U(A_i, L_i) + `p_ext` Σ A_i, where `law` is U.

    The external pressure acts on every rim, those of holes included.
    """

    law: Energy
    p_ext: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.law, Energy):
            raise InputError(f"a model needs an energy such as QuadraticEnergy(), not {self.law!r}")
        pressure = as_numbers(self.p_ext, "p_ext")
        if pressure.ndim:
            raise InputError("p_ext must be one number")
        object.__setattr__(self, "p_ext", pressure.item())

    def check_fits(self, tissue: Tissue) -> None:
        """Raise unless parameters given by cell match the tissue's number of cells."""
        if self.law.n_cells not in (None, len(tissue.cells)):
            raise InputError(
                f"the model has parameters for {self.law.n_cells} cells, "
                f"but the tissue has {len(tissue.cells)}"
            )

    def energy(self, tissue: Tissue) -> Any:
        """The total energy."""
        self.check_fits(tissue)
        areas = tissue.cell_areas
        return defined(self.law.value, tissue).sum() + self.p_ext * areas.sum()

    def gradient(self, tissue: Tissue) -> Array:
        """The derivative of `energy` by the vertices, which move against it; (n_vertices, 2)."""
        self.check_fits(tissue)
        if tissue.vertices.dtype == object:
            raise InputError("for an exact tissue use Mechanics(tissue, model).gradient")
        return self._evaluate(tissue.vertices, CellLayout.of(tissue))[0]

    def _evaluate(self, vertices: Array, layout: CellLayout) -> tuple[Array, Array, Array]:
        """The gradient, areas and perimeters from the kernel, for cells that are not checked."""
        from vertexmodel.mechanics.kernel import fused_gradient

        gradient = np.empty(vertices.shape)
        areas, perimeters = np.empty((2, len(layout.sizes)))
        results = gradient, areas, perimeters
        table = np.zeros((1, 4)) if self._linear_table is None else self._linear_table
        if (cell := fused_gradient(vertices, *layout, table, *results)) >= 0:
            raise TissueError(f"cell {cell} has an edge of zero length")
        if self._linear_table is None:
            # The first pass only measured the cells; now the law's own values drive the second.
            with np.errstate(all="ignore"):
                pressure = self.law.pressure(areas, perimeters) + self.p_ext
                table = _table(pressure, 0, self.law.tension(areas, perimeters), 0)
            undefined = np.flatnonzero(~np.isfinite(table).all(axis=1) & (layout.sizes > 0))
            if len(undefined):
                cell = undefined[0]
                raise TissueError(f"the energy is undefined for cell {cell}, of area {areas[cell]}")
            fused_gradient(vertices, *layout, table, *results)
        return results

    @cached_property
    def _linear_table(self) -> Array | None:
        law = self.law.linear_law()
        return None if law is None else _table(law[0] + self.p_ext, *law[1:])

    @cached_property
    def resting_area(self) -> float:
        """The area of a regular hexagon at rest in an unbounded honeycomb of the mean cell."""
        from scipy.optimize import brentq

        law = self.law.with_parameters(**{k: np.mean(x) for k, x in self.law.parameters.items()})

        def stress(area: Any) -> Any:
            area = np.asarray(area)
            perimeter = np.sqrt(8 * np.sqrt(3) * area)
            pull = law.tension(area, perimeter) * perimeter / (2 * area)
            return law.pressure(area, perimeter) + pull + self.p_ext

        # The outer ranges serve units such as square metres.
        for bounds in ((1e-12, 1e12), (1e-24, 1e-12), (1e12, 1e24)):
            areas = np.geomspace(*bounds, 24_001)
            with np.errstate(all="ignore"):
                stresses = stress(areas)
            if len(stable := np.flatnonzero((stresses[:-1] < 0) & (stresses[1:] >= 0))):
                return float(brentq(stress, *areas[stable[-1] :][:2], xtol=1e-300, rtol=1e-15))
        raise InputError(f"a hexagon has no resting size under {self}: cells collapse")


def defined(function: Callable[[Array, Array], Array], tissue: Tissue) -> Array:
    """A function of each cell's area and perimeter, refused where it has no value."""
    with np.errstate(all="ignore"):
        values = function(tissue.cell_areas, tissue.cell_perimeters)
    if values.dtype != object and len(faulty := np.flatnonzero(~np.isfinite(values))):
        raise TissueError(f"the energy is undefined for {name_places('cell', faulty)}")
    return frozen(values)


def _table(*columns: Any) -> Array:
    return np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float).reshape(-1, 4)
