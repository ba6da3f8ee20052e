"""Everything that decides how a simulation goes on, and nothing else."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from dec import InputError
from dec.arrays import Array
from dec.editing.plane import as_pairs, as_points
from vertexmodel.dynamics.errors import CollapseError
from vertexmodel.dynamics.events.log import Event, events_from_arrays, events_to_arrays
from vertexmodel.dynamics.mesh import TissueMesh
from vertexmodel.mechanics.forces import ForceKernel
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue


class Forces(NamedTuple):
    """The model at one set of positions. The gradient is complex, and zero at pinned vertices."""

    gradient: Array
    areas: Array
    perimeters: Array

    @property
    def largest(self) -> float:
        """The largest component of the net force on a free vertex."""
        return float(np.abs(self.gradient.view(float)).max())


class State:
    """A mesh with its model, clock, random numbers and log."""

    def __init__(self, tissue: Tissue, model: Model, seed: int, t1_length: float) -> None:
        self.mesh, self.seed, self.t1_length = TissueMesh(tissue), seed, t1_length
        self.rng = np.random.default_rng(seed)
        self.events: list[Event] = []
        self.parents: dict[int, int] = {}
        self.time, self.steps, self.next_step = 0.0, 0, 0.0
        self.next_id = int(tissue.ids.max()) + 1
        # How often each junction has been rearranged since the tissue was last at rest.
        self.rearrangements: Counter[int] = Counter()
        self.spacing = float(tissue.cell_perimeters.sum() / tissue.cells.sizes.sum())
        self.interventions = 0
        self._kernel = ForceKernel(model.law, model.p_ext)
        self.set_model(model)

    def set_model(self, model: Model) -> None:
        """Adopt a model whose parameters are in the order of the compact mesh."""
        self.mesh.compact()
        self._inherited = self._model = model
        self.interventions += 1
        self._sources = self.mesh.cells["source"] = np.arange(len(self.mesh.cells))

    @property
    def model(self) -> Model:
        """The model, with its parameters in the order of the compact mesh."""
        if self._inherited.law.n_cells is not None:
            self.mesh.compact()
            if not np.array_equal(self._sources, self.mesh.cells["source"]):
                self._sources = self.mesh.cells["source"].copy()
                self._model = Model(self._inherited.law.select(self._sources), self._model.p_ext)
        return self._model

    @property
    def tissue(self) -> Tissue:
        """A checked copy of the mesh."""
        self.mesh.compact()
        return self.mesh.tissue()

    @property
    def is_free(self) -> bool:
        """Whether neither pins nor a periodic box hold the tissue."""
        return self.mesh.plane.box is None and not self.mesh.pinned.any()

    @property
    def revision(self) -> int:
        """A count that rises with every event, deformation, change of model and new run."""
        return len(self.events) + self.interventions

    @property
    def threshold(self) -> float:
        """The length under which an edge is short: from 1/1000 to 1/10 of the mean edge, or 0."""
        return self.t1_length and min(max(self.t1_length, self.spacing / 1000), self.spacing / 10)

    def forces(self, points: Array) -> Forces:
        """Evaluate the model on the compact mesh, with its vertices at `points`."""
        model = self.model
        if self._kernel.law is not model.law or self._kernel.p_ext != model.p_ext:
            self._kernel = ForceKernel(model.law, model.p_ext)
        pairs, areas, perimeters = self._kernel(as_pairs(points), self.mesh.layout)
        gradient = as_points(pairs)
        gradient[self.mesh.pinned] = 0
        return Forces(gradient, areas, perimeters)

    def energies(self, forces: Forces) -> Array:
        """The energy of each cell, with the work done against the external pressure."""
        model = self.model
        return np.asarray(
            model.law.value(forces.areas, forces.perimeters) + model.p_ext * forces.areas
        )

    def stiffnesses(self, forces: Forces) -> Array:
        """Roughly how hard each cell resists a change in the length of one side."""
        by_area, _, by_perimeter = self.model.law.second_derivatives(*forces[1:])
        sides = forces.perimeters / self.mesh.layout.sizes
        return np.asarray(np.abs(by_perimeter) + np.abs(by_area) * sides**2)

    def force_unit(self, forces: Forces) -> float:
        """The force on a vertex per unit strain of the mean cell, found by stretching each cell."""
        law, sizes = self.model.law, forces[1:]
        stretched = 1.1**2 * forces.areas, 1.1 * forces.perimeters
        with np.errstate(all="ignore"):
            push = np.abs(law.pressure(*stretched) - law.pressure(*sizes)) * self.spacing
            pull = np.abs(law.tension(*stretched) - law.tension(*sizes))
        return float(np.nan_to_num(push + pull).mean()) / 0.1

    def loads(self, cells: list[int], areas: Array, perimeters: Array) -> tuple[Array, Array]:
        """The pressures, with the external one, and tensions of a few cells at the given sizes."""
        law = self._inherited.law
        if law.n_cells is not None:
            law = law.select(self.mesh.cells["source"][cells])
        with np.errstate(all="ignore"):
            pressures = law.pressure(areas, perimeters) + self._inherited.p_ext
            return pressures, law.tension(areas, perimeters)

    def ids(self, cells: Iterable[int]) -> tuple[int, ...]:
        """The sorted ids of some cells."""
        return tuple(sorted(map(self.mesh.cells["id"].item, cells)))

    def log(self, kind: str, before: Iterable[int] = (), after: Iterable[int] = ()) -> None:
        """Record an event between cells given by index."""
        self.events.append(Event(self.time, kind, self.ids(before), self.ids(after)))

    def measure(self, forces: Forces) -> None:
        """Note the mean length of a side, and stop if the tissue is shrinking to nothing."""
        previous = self.spacing
        self.spacing = float(forces.perimeters.sum() / self.mesh.layout.sizes.sum())
        if self.spacing < min(previous, self.t1_length or 1e-2):
            self.check_can_rest()
        if self.spacing < min(previous, 1e-6 * (self.t1_length or 1e-2)):
            raise CollapseError(f"the tissue collapses to a point under {self.model}", self.tissue)

    def check_can_rest(self) -> None:
        """Stop if nothing holds the tissue open and its cells have no size at which to rest."""
        model = self._inherited
        if self.is_free and model.law.n_cells is None:
            try:
                model.resting_area  # noqa: B018
            except InputError:
                raise CollapseError(
                    f"the tissue collapses under {model}: at every size, tension and external "
                    "pressure outweigh the pressure inside a cell",
                    self.tissue,
                ) from None

    def to_arrays(self) -> dict[str, Array]:
        """All but the tissue, model and seed, as plain arrays."""
        self.mesh.compact()
        numbers = {name: np.array(getattr(self, name)) for name in _NUMBERS}
        return {
            "division_times": self.mesh.cells["due"].copy(),
            "random_state": np.array(json.dumps(self.rng.bit_generator.state)),
            "rearrangements": np.array(list(self.rearrangements.items()), dtype=np.int64),
            **numbers,
            **events_to_arrays(self.events),
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        """Take up what `to_arrays` stored."""
        for name in _NUMBERS:
            setattr(self, name, arrays[name].item())
        self.mesh.cells["due"] = arrays["division_times"]
        self.rng.bit_generator.state = json.loads(str(arrays["random_state"]))
        self.rearrangements = Counter(dict(arrays["rearrangements"].tolist()))
        self.events = events_from_arrays(arrays)
        divisions = (event for event in self.events if event.kind == "division")
        self.parents = {child: event.before[0] for event in divisions for child in event.after}


_NUMBERS = "t1_length", "time", "steps", "next_step", "next_id", "spacing"
