"""Everything that decides how a simulation goes on, and nothing else."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dec import InputError
from dec.arrays import Array
from vertexmodel.dynamics.boundaries.clamps import Clamps
from vertexmodel.dynamics.boundaries.walls import Wall
from vertexmodel.dynamics.drives.drive import Drives
from vertexmodel.dynamics.errors import CollapseError
from vertexmodel.dynamics.events.log import Event, Log, Pair
from vertexmodel.dynamics.events.rulebook import new_openings, threshold_for
from vertexmodel.dynamics.mesh.ordering import morton_keys
from vertexmodel.dynamics.mesh.tissue_mesh import TissueMesh
from vertexmodel.dynamics.signals.fields import Signals
from vertexmodel.dynamics.tensions import LineTensions
from vertexmodel.dynamics.units import in_units, length_unit
from vertexmodel.mechanics.energy import Energy
from vertexmodel.mechanics.forces import ForceKernel, linear_table
from vertexmodel.mechanics.line_tension import TypeTension, by_edge, is_absent
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue


class State:
    """A mesh with its model, drives, clock, random numbers and log."""

    def __init__(self, tissue: Tissue, model: Model, seed: int, t1_length: float) -> None:
        self.mesh, self.seed, self.length_unit = (
            TissueMesh(tissue),
            seed,
            length_unit(tissue, model),
        )
        self.t1_length = in_units(t1_length, self.length_unit)
        self.rng = np.random.default_rng(seed)
        self.events, self.drives, self.tensions = Log(), Drives(), LineTensions(self.mesh)
        self.signals, self.clamps = Signals(self.mesh), Clamps(self.mesh)
        self.walls: tuple[Wall, ...] = ()
        self.openings = new_openings(len(tissue.cells))
        self.parents: dict[int, int] = {}
        self.time, self.steps, self.next_step, self.event_rate = 0.0, 0, 0.0, 0.0
        self.next_id = int(tissue.ids.max()) + 1
        self.spacing = float(tissue.cell_perimeters.sum() / tissue.cells.sizes.sum())
        self.interventions, self.is_swollen = 0, False
        self.engine: object = None
        self._kernel = ForceKernel(model.law, model.p_ext)
        self.tensions.adopt(model.line_tension)
        self.inherit_from(model)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"engine": None}

    def snapshot(self) -> "State":
        """A copy that can be relaxed apart from this one."""
        copy = State(self.tissue, self.model, self.seed, self.t1_length)
        for name in ("type", "origin", "anchor"):
            copy.mesh.cells[name] = self.mesh.cells[name]
        copy.length_unit, copy.mesh.walls = self.length_unit, self.mesh.walls
        copy.mesh.pinned[:], copy.mesh.vertices[:] = self.mesh.pinned, self.mesh.vertices
        for name, values in self.signals.named(self.signals.rows()).items():
            copy.signals.add(name, self.signals.fields[name], values)
        copy.tensions.restore(self.tensions.usual, self.mesh.loops.packed_values())
        return copy

    def set_model(self, model: Model) -> None:
        """Adopt a model of the compact mesh. Noise and swelling that it was read with stay such."""
        self.mesh.compact()
        if not np.array_equal(model.line_tension, self.model.line_tension):
            self.tensions.adopt(model.line_tension)
        if self.is_swollen:
            areas = preferred_areas(model.law), preferred_areas(self.model.law)
            if np.array_equal(*areas):
                law = model.law.with_parameters(a0=preferred_areas(self.unswollen_law))
                model = replace(model, law=law)
        self.inherit_from(model)

    def inherit_from(self, model: Model) -> None:
        """Give the cells of a compact mesh the law and the external pressure of a model."""
        self._inherited = self._model = model
        self.mesh.cells["source"] = np.arange(len(self.mesh.cells))
        self.interventions += 1
        self._model_revision = -1

    def set_parameters(self, parameters: Mapping[str, Array]) -> None:
        """Give the living cells new values of some of the law's parameters."""
        sources, living = self.mesh.cells["source"], self.mesh.living
        law = self._inherited_by(living)
        self._inherited = replace(self._inherited, law=law.with_parameters(**parameters))
        sources[:] = 0
        sources[living] = np.arange(len(self.mesh.slots))
        self.interventions += 1

    def swell(self, factors: Array | float) -> None:
        """Set the factors on the cells' preferred areas."""
        if not np.all(self.mesh.cells["swelling"] == factors) or self.is_swollen:
            self.mesh.cells["swelling"], self.is_swollen = factors, bool(np.any(factors != 1))
            self.interventions += 1

    @property
    def parameter_names(self) -> list[str]:
        """The names of the law's parameters."""
        return list(self._inherited.law.parameters)

    @property
    def unswollen_law(self) -> Energy:
        """The law for every row of the mesh, as if no cell were about to divide."""
        return self._inherited_by(slice(None))

    def _inherited_by(self, cells: Any) -> Energy:
        law = self._inherited.law
        if law.n_cells is None:
            return law
        sources = self.mesh.cells["source"][cells]
        # Under a rule each cell has its own row, and to select those at each update takes time.
        is_whole = len(sources) == law.n_cells and (sources == np.arange(len(sources))).all()
        return law if is_whole else law.select(sources)

    def law_of(self, cells: Any) -> Energy:
        """The law for some rows of the mesh."""
        law, records = self._inherited_by(cells), self.mesh.cells
        if self.is_swollen:
            law = law.with_parameters(a0=preferred_areas(law) * records["swelling"][cells])
        return law

    def linear_law(self) -> Array:
        """The `linear_table` for every row of the mesh, which is empty if there is none."""
        table = linear_table(self.law_of(slice(None)), self._inherited.p_ext)
        if table is not None and self.tensions.rings:
            table = table + np.outer(self.tensions.of_rings(), [0, 0, 1, 0])
        return np.zeros((0, 4)) if table is None else table

    @property
    def model(self) -> Model:
        """The model, with its parameters in the order of the compact mesh."""
        if self._model_revision != self.revision:
            self._model_revision = self.revision
            if self._inherited.law.n_cells or self.is_swollen or not self.tensions.are_absent:
                self.mesh.compact()
            parts = self.law_of(slice(None)), self._inherited.p_ext, self.tensions.for_model()
            is_plain = self.tensions.are_absent and is_absent(self._model.line_tension)
            # A model that is as it was stays the same object, with the caches that it holds.
            if not (is_plain and parts[0] is self._model.law) and Model(*parts) != self._model:
                self._model = Model(*parts)
            self._edge_tensions: Array | None = None
        return self._model

    @property
    def edge_tensions(self) -> Array:
        """The line tension of each edge of the compact mesh."""
        model = self.model
        if self._edge_tensions is None:
            self._edge_tensions = by_edge(model.line_tension, self.mesh.polygons()).astype(float)
        return self._edge_tensions

    @property
    def kernel(self) -> ForceKernel:
        """What evaluates the model's law on the compact mesh."""
        model = self.model
        if self._kernel.law is not model.law or self._kernel.p_ext != model.p_ext:
            self._kernel = ForceKernel(model.law, model.p_ext)
        return self._kernel

    @property
    def tissue(self) -> Tissue:
        """A checked copy of the mesh."""
        self.mesh.compact()
        return self.mesh.tissue()

    @property
    def cell_types(self) -> Array | None:
        """The type of each cell of the compact mesh, if the line tensions were given by type."""
        self.mesh.compact()
        has_types = isinstance(self.tensions.usual, TypeTension)
        return self.mesh.cells["type"].copy() if has_types else None

    @property
    def is_free(self) -> bool:
        """Whether neither pins nor a periodic box hold the tissue."""
        return self.mesh.plane.box is None and not self.mesh.pinned.any()

    @property
    def revision(self) -> int:
        """A count that rises with every event, deformation, and change of model or drives."""
        return len(self.events) + self.interventions

    @property
    def threshold(self) -> float:
        """The length under which an edge is short: from 1/1000 to 1/10 of the mean edge, or 0."""
        return threshold_for(self.t1_length, self.spacing)

    @property
    def least_spacing(self) -> float:
        """The mean side under which the tissue may be collapsing."""
        return self.t1_length or 1e-2 * self.length_unit

    @property
    def is_steered(self) -> bool:
        """Whether fields, a rule or deaths need an update at each interval."""
        return self.signals.are_evolving or bool(self.signals.rule or self.tensions.rings)

    @property
    def is_driven(self) -> bool:
        """Whether anything keeps the tissue from rest while time passes."""
        return bool(self.drives) or self.clamps.are_moving or self.is_steered

    def loads(self, cells: Any, areas: Array, perimeters: Array) -> tuple[Array, Array]:
        """The pressures, with the external one, and tensions of a few cells at the given sizes."""
        law = self.law_of(cells)
        with np.errstate(all="ignore"):
            pressures = law.pressure(areas, perimeters) + self._inherited.p_ext
            tensions = law.tension(areas, perimeters)
        if self.tensions.rings:
            tensions = tensions + self.tensions.of_rings()[cells]
        return pressures, tensions

    def ids(self, cells: Iterable[int]) -> tuple[int, ...]:
        """The sorted ids of some cells."""
        return tuple(sorted(map(self.mesh.ids.item, cells)))

    def pair(self, cell: int, other: int) -> Pair:
        """The ids of two cells, the smaller first."""
        first, second = map(self.mesh.ids.item, (cell, other))
        return (first, second) if first < second else (second, first)

    def pairs(self, cells: Iterable[int]) -> set[Pair]:
        """The ids of each of these cells with each of its neighbours."""
        sides = ((cell, other) for cell in cells for other in self.mesh.across(cell))
        return {self.pair(cell, other) for cell, other in sides if other is not None}

    def log(
        self,
        kind: str,
        before: Iterable[int] = (),
        after: Iterable[int] = (),
        lost: Iterable[Pair] = (),
        gained: Iterable[Pair] = (),
    ) -> None:
        """Record an event between cells given by index, which changed these pairs of ids."""
        self.events.add(Event(self.time, kind, self.ids(before), self.ids(after)), lost, gained)

    def reset_openings(self) -> None:
        """Let every junction open afresh."""
        self.openings = new_openings(len(self.mesh.slots))
        self.mesh.cells["openings"] = 0

    def reorder(self) -> None:
        """Choose afresh the order in which the engine takes the cells."""
        mesh = self.mesh
        corners = mesh.loops.items[mesh.loops.starts[: mesh.loops.count][mesh.living]]
        mesh.cells["place"][mesh.living] = morton_keys(mesh.points[corners], mesh.plane)
        self.interventions += 1

    def note_spacing(self, spacing: float) -> None:
        """Note the mean length of a side, and stop if the tissue is shrinking to nothing."""
        previous, self.spacing = self.spacing, spacing
        if self.spacing < min(previous, self.least_spacing):
            self.check_can_rest()
        if self.spacing < min(previous, 1e-6 * self.least_spacing):
            raise CollapseError(f"the tissue collapses to a point under {self.model}", self.tissue)

    def check_can_rest(self) -> None:
        """Stop if nothing holds the tissue open and its cells have no size at which to rest."""
        model = self._inherited
        if self.is_free and model.law.n_cells is None and isinstance(model.line_tension, float):
            try:
                model.resting_area  # noqa: B018
            except InputError:
                raise CollapseError(
                    f"the tissue collapses under {model}: at every size, tension and external "
                    "pressure outweigh the pressure inside a cell",
                    self.tissue,
                ) from None


def preferred_areas(law: Energy) -> Any:
    """The parameter that doubles before a cell divides."""
    if "a0" not in law.parameters:
        raise InputError(f"only a preferred area named a0 can double, and {law!r} has none")
    return law.parameters["a0"]
