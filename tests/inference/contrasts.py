"""Tissues with a known pattern of tension, and how pooled estimates score against it."""

from typing import NamedTuple

import numpy as np

import vertexmodel as vm
from tests.inference import truths

PATTERNS = "cable", "patch", "taut patch", "contractile patch", "polarity", "stain"


class Answer(NamedTuple):
    value: float
    sd: float
    true: float


def patterned(pattern, seed, drive=None, strength=0.3, cells=200):
    """A state of the paper's model with that much more tension in a pattern, and its inner disc."""
    uniform = vm.Model(vm.QuadraticEnergy(0.2, 0.75))
    start = vm.relax(vm.voronoi(cells, seed=seed, area=uniform.resting_area), uniform)
    extra = strength * vm.Mechanics(start, uniform).edge_tension[~start.rim_edges].mean()
    inside = _disc(start)
    gamma = 0.2 * np.exp(0.15 * np.random.default_rng(seed).normal(size=len(inside)))
    lines = {
        "cable": vm.TypeTension(inside, [[0, extra], [extra, 0]]),
        "patch": vm.TypeTension(inside, [[0, 0], [0, extra]]),
        "taut patch": vm.TypeTension(inside, [[0, 0], [0, 8 / 3 * extra]]),
        "polarity": extra / 3 * _harmonics(start)[:, 0],
    }.get(pattern, 0)
    if pattern == "contractile patch":
        gamma *= 1 + 2 * strength * inside
    model = vm.Model(vm.QuadraticEnergy(gamma, 0.75), line_tension=lines)
    return _final_state(start, model, seed, drive)


def unpatterned(seed, drive=None, cells=200):
    """A tissue with one tension on every edge, and its inner disc."""
    model = vm.Model(vm.QuadraticEnergy(0, 0.75), line_tension=0.1)
    start = vm.relax(vm.voronoi(cells, seed=seed, area=model.resting_area), model)
    return _final_state(start, model, seed, drive)


def _disc(tissue):
    radii = np.hypot(*(tissue.cell_centres - tissue.cell_centres.mean(axis=0)).T)
    return radii < np.quantile(radii, 0.25)


def _final_state(start, model, seed, drive):
    drives = [truths.DRIVES[drive]] if drive else []
    simulation = vm.Simulation(start, model, seed=seed, drives=drives)
    simulation.run(until=15) if drive else simulation.relax()
    tissue = simulation.tissue
    return vm.Mechanics(tissue, simulation.model), np.isin(tissue.ids, start.ids[_disc(start)])


def _harmonics(tissue):
    angles = 2 * np.arctan2(*tissue.edge_vectors.T[::-1])
    return np.c_[np.cos(angles), np.sin(angles)]


class Picture:
    """The inference from an image of a state, with the true tension of each of its inner edges."""

    def __init__(self, state, inside, width=25):
        labels, placed = truths.drawn(state, width)
        self.found = found = vm.infer(labels)
        self.inner = np.isfinite(found.edge_tension)
        # A cell's label is its index plus one.
        named = vm.Tissue(placed.vertices, placed.cells, ids=1 + np.arange(len(placed.cells)))
        pairs = [map(frozenset, truths.edge_labels(x).tolist()) for x in (named, found.tissue)]
        table = dict(zip(pairs[0], state.edge_tension, strict=True))
        # An edge that only the pixels have takes the mean.
        usual = state.edge_tension[~placed.rim_edges].mean()
        true = np.array([table.get(pair, usual) for pair in pairs[1]])
        self.true = true / true[self.inner].mean()
        self._sides_inside = abs(found.tissue.complex.incidence(1)).T @ (
            1 * inside[found.tissue.ids - 1]
        )

    def answer(self, pattern, seed=0):
        """What the inference says of a pattern, and what is so."""
        if pattern == "polarity":
            polarity = self.found.polarity
            true = np.hypot(*self._slopes(_harmonics(self.found.tissue)))
            return Answer(polarity.size, polarity.size_sd, true)
        noise = np.random.default_rng(seed).normal(size=len(self.true))
        x = {
            "cable": self._sides_inside == 1,
            "stain": self.true + self.true[self.inner].std() * noise,
            "unrelated stain": noise,
        }.get(pattern, self._sides_inside == 2)
        return Answer(*self.found.effect(x), self._slopes(x)[0])

    def _slopes(self, x):
        design = np.c_[x, np.ones(len(x))][self.inner]
        return np.linalg.lstsq(design, self.true[self.inner])[0][:-1]
