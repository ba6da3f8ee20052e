"""Random events and steps, with the tissue checked from scratch after each."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import dec
import vertexmodel as vm
from tests.dynamics.tissues import neighbours, replayed
from tests.strategies import any_tissues, rngs

choices = st.integers(0, 10**6)


def euler_number(tissue):
    vertices, edges, cells = tissue.complex.shape
    return vertices - edges + cells


def cover(tissue, points):
    """How many cells contain each point, by the angle that their outlines turn through."""
    outlines = tissue.outlines
    centres, spokes = (x @ [1, 1j] for x in (outlines.centres, outlines.spokes))
    offsets = points[:, None] - np.stack([centres.real, centres.imag], axis=1)
    if tissue.box is not None:
        offsets += dec.geometry.periodic.image_shifts(offsets, tissue.box) @ tissue.box
    rays = spokes - (offsets @ [1, 1j])[:, tissue.cells.corner_cells]
    return np.rint(np.angle(rays[:, tissue.cells.next_corners] / rays).sum(axis=1) / (2 * np.pi))


class Monolayer(RuleBasedStateMachine):
    @initialize(tissue=any_tissues(), rng=rngs, pins=st.booleans())
    def start(self, tissue, rng, pins):
        count = len(tissue.cells)
        pinned = pins & (rng.random(len(tissue.vertices)) < 0.15)
        tissue = vm.Tissue(
            tissue.vertices, tissue.cells, tissue.box, ids=3 * rng.permutation(count), pinned=pinned
        )
        gamma, a0 = rng.uniform(0.05, 0.2) * rng.uniform(0.7, 1.3, count), rng.uniform(1, 2, count)
        law = vm.QuadraticEnergy(gamma, rng.uniform(0, 3.6), a0=a0)
        self.simulation = vm.Simulation(tissue, vm.Model(law, rng.uniform(-0.2, 0.3)))
        self.rng, self.first_gamma = rng, dict(zip(tissue.ids, gamma, strict=True))
        self.living, self.seen, self.had_rim = set(tissue.ids), 0, tissue.rim_edges.any()
        self.euler, self.pins = euler_number(tissue), tissue.vertices[pinned]
        self.pairs = neighbours(tissue)

    def cell(self, choice):
        ids = self.simulation.tissue.ids
        return ids[choice % len(ids)]

    @rule(choice=choices, axis=st.sampled_from(["shortest", "random"]) | st.floats(-4, 4))
    def divide(self, choice, axis):
        before, mother = self.simulation.tissue, self.cell(choice)
        daughters = self.simulation.divide(mother, axis)
        after = self.simulation.tissue
        shared = after.cell_areas[np.isin(after.ids, daughters)].sum()
        np.testing.assert_allclose(shared, before.cell_areas[before.ids == mother], rtol=1e-9)

    @rule(choice=choices)
    def flip(self, choice):
        before = self.simulation.tissue
        sides = before.cells.side_edges == choice % len(before.edges)
        try:
            self.simulation.t1(*before.ids[before.cells.corner_cells[sides]])
        except vm.TissueError:
            assert self.simulation.tissue.cells == before.cells
            assert np.array_equal(self.simulation.tissue.vertices, before.vertices)

    @precondition(lambda self: len(self.living) > 4)
    @rule(chosen=st.lists(choices, min_size=1, max_size=3))
    def ablate(self, chosen):
        before, ids = self.simulation.tissue, [self.cell(choice) for choice in chosen]
        self.simulation.ablate(ids)
        expected = before.select(~np.isin(before.ids, ids))
        assert self.simulation.tissue.cells == expected.cells
        self.euler, self.pins = euler_number(expected), expected.vertices[expected.pinned]

    @rule(shear=st.floats(-0.2, 0.2), scale=st.floats(0.8, 1.1))
    def deform(self, shear, scale):
        matrix = scale * np.array([[1, shear], [0, 1]])
        self.simulation.deform(matrix)
        self.pins = self.pins @ matrix.T

    @rule(method=st.sampled_from(["rk4", "adaptive"]), dt=st.sampled_from([0.05, 5.0]))
    def run(self, method, dt):
        until = self.simulation.time + 2
        if self.succeeds(lambda: self.simulation.run(until, method=method, dt=dt, error=1e-4)):
            assert self.simulation.time == until

    @rule()
    def relax(self):
        if self.succeeds(self.simulation.relax):
            tissue = self.simulation.tissue
            gradient = vm.Mechanics(tissue, self.simulation.model).gradient
            assert np.abs(gradient[~tissue.pinned]).max() < 1.01e-10

    def succeeds(self, action):
        try:
            action()
        except (vm.ContactError, vm.CollapseError):
            return False
        return True

    @invariant()
    def is_valid(self):
        held = self.simulation.tissue
        # The constructor refuses crossed or overlapping cells, but would turn inverted ones.
        tissue = vm.Tissue(held.vertices, held.cells, held.box)
        assert tissue.cells == held.cells
        assert held.cell_areas.min() > 0
        assert (tissue.complex.incidence(1) @ tissue.complex.incidence(0)).count_nonzero() == 0
        probes = tissue.edge_centroids + self.rng.normal(0, 0.02, (len(tissue.edges), 2))
        assert cover(tissue, probes).max() == 1

    @invariant()
    def agrees_with_its_log(self):
        tissue, events = self.simulation.tissue, self.simulation.events[self.seen :]
        self.seen += len(events)
        self.pairs = replayed(self.pairs, events)
        assert self.pairs == neighbours(tissue)
        for event in events:
            if event.kind in ("division", "t2", "ablation"):
                self.living.remove(*event.before)
                self.living.update(event.after)
        assert set(tissue.ids) == self.living
        # Only where rims touch, or a hole or a cell on the rim vanishes, can the topology change.
        kinds = {event.kind for event in events}
        if "contact" in kinds or (self.had_rim and kinds & {"closure", "t2"}):
            self.euler = euler_number(tissue)
        self.had_rim = tissue.rim_edges.any()
        assert euler_number(tissue) == self.euler

    @invariant()
    def keeps_parameters_and_pins(self):
        simulation, tissue = self.simulation, self.simulation.tissue
        inherited = [self.first_gamma[simulation.lineage(cell)[-1]] for cell in tissue.ids]
        assert np.array_equal(simulation.model.law.gamma, inherited)
        gaps = np.abs(self.pins[:, None] - tissue.vertices[tissue.pinned]).sum(axis=2)
        assert (gaps.min(axis=1, initial=np.inf) < 1e-12).all()


TestMonolayer = Monolayer.TestCase
TestMonolayer.settings = settings(stateful_step_count=20)
