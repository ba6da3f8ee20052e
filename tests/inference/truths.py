"""Tissues whose forces are known, and how an inference scores against them."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

import vertexmodel as vm
from tests.io.drawing import in_pixels, labels_of

P_EXT = 0.2


class Score(NamedTuple):
    """`error` is the median one, over the mean size; the others are shares within 1 and 2 sd."""

    correlation: float
    error: float
    within_one: float
    within_two: float


def score(found, deviations, true):
    misses = np.abs(found - true)
    shares = (np.mean(misses < n * deviations) for n in (1, 2))
    return Score(np.corrcoef(found, true)[0, 1], np.median(misses) / np.abs(true).mean(), *shares)


@cache
def varied(cells, seed=0, periodic=False, spread=1.0):
    """The paper's model at rest, with Γ and A₀ that differ by cell."""
    rng = np.random.default_rng(seed)
    gamma, a0 = np.exp(spread * np.array([[0.2], [0.15]]) * rng.normal(size=(2, cells)))
    model = vm.Model(vm.QuadraticEnergy(0.2 * gamma, 0.75, a0=a0), P_EXT)
    uniform = vm.Model(vm.QuadraticEnergy(0.2, 0.75), P_EXT)
    start = vm.voronoi(cells, seed=seed, area=uniform.resting_area, periodic=periodic, smoothing=3)
    return at_rest(start, model)


def at_rest(tissue, model):
    simulation = vm.Simulation(tissue, model)
    simulation.relax(1e-12)
    return vm.Mechanics(simulation.tissue, simulation.model)


def drawn(state, width):
    """The labels of a state's cells, and its tissue in their pixels."""
    tissue, shape = in_pixels(state.tissue, width)
    return labels_of(tissue, shape), tissue


def against(found, state, placed=None):
    """Scores of inner tensions, pressures and couples; `placed` is the truth in the source."""
    true, tissue = state.tissue, found.tissue
    placed = true if placed is None else placed
    scale = np.sqrt(placed.cell_areas.sum() / true.cell_areas.sum())
    edges, vertices = np.isfinite(found.edge_tension), ~tissue.rim_vertices

    def nearest(points, among):
        return KDTree(among).query(points)[1]

    tensions = state.edge_tension[nearest(tissue.edge_centroids[edges], placed.edge_centroids)]
    unit = tensions.mean()
    # The gauge: no mean isotropic stress in the cells that were seen, or in a periodic box.
    cells = nearest(tissue.cell_centres, placed.cell_centres)
    stress = np.average(state.effective_pressure[cells], weights=true.cell_areas[cells])
    stress = stress if true.box is None else np.trace(state.mean_stress) / 2
    curl_c = (
        true.spoke_operators["CURL_v"](true.edge_centroids).values
        if true.box is None
        else _curl_c(true)
    )
    couples = (state.junction_couple + stress * curl_c)[
        nearest(tissue.vertices[vertices], placed.vertices)
    ]
    return {
        "tension": score(found.edge_tension[edges], found.edge_tension_sd[edges], tensions / unit),
        "pressure": score(
            found.hydrostatic_pressure,
            found.hydrostatic_pressure_sd,
            (stress - state.pressure[cells]) / (unit * scale),
        ),
        "couple": score(
            found.junction_couple[vertices],
            found.junction_couple_sd[vertices],
            couples / (unit * scale),
        ),
    }


def _curl_c(tissue):
    """CURL^v of the edge centroids, kite by kite, since they jump across a periodic box."""
    cells, arms = tissue.cells, tissue.outlines.arms
    steps = np.einsum("cp,cp->c", tissue.spokes, arms - arms[cells.previous_corners])
    return np.bincount(cells.corner_vertices, steps) / tissue.triangle_areas


def foam(rows, width, seed=0, contrast=0.0):
    """Labels of an exact foam, the tension between any two labels, and each label's pressure.

    Each cell is where its p|r|² − 2b·r + c is least. Edges are then arcs in balance, under the
    pressures p and the tensions √(|Δb|² − Δp Δc). `contrast` is the height of a smooth wave in
    the logarithms of both.
    """
    rng = np.random.default_rng(seed)
    y, x = np.divmod(np.arange(rows * rows), rows)
    sites = np.c_[x + y % 2 / 2, y * 0.75**0.5] + rng.normal(0, 0.11, (rows * rows, 2))
    p = 1 + 0.12 * rng.normal(size=len(sites))
    b, c = p[:, None] * sites, p * (sites**2).sum(axis=1) + 0.03 * rng.normal(size=len(sites))
    wave = np.exp(contrast * np.sin(5 * sites[:, 0] / rows + seed) * np.cos(4 * sites[:, 1] / rows))
    p, b, c = wave * p, wave[:, None] * b, wave * c
    step = 0.75**0.25 / width
    grid = np.stack(np.meshgrid(*(np.arange(0, x, step) for x in sites.max(axis=0))), axis=-1)
    near = KDTree(sites).query(grid, k=7)[1]
    values = p[near] * (grid**2).sum(axis=-1)[..., None] + c[near]
    values -= 2 * np.einsum("rcnp,rcp->rcn", b[near], grid)
    labels = np.take_along_axis(near, values.argmin(axis=-1)[..., None], -1)[..., 0] + 1

    def tension(first, second):
        i, j = first - 1, second - 1
        return np.sqrt(((b[i] - b[j]) ** 2).sum(axis=1) - (p[i] - p[j]) * (c[i] - c[j]))

    return labels, tension, np.r_[0, p]


def edge_labels(tissue):
    """The ids of the two cells of each edge, with 0 for the outside."""
    cells, pairs = tissue.cells, np.zeros((len(tissue.edges), 2), dtype=int)
    pairs[cells.side_edges, 1 * (cells.side_signs < 0)] = tissue.ids[cells.corner_cells]
    return pairs


def against_table(found, folder):
    """The score of the tensions that a folder's table marks as interior."""
    rows = np.loadtxt(folder / "tensions.csv", delimiter=",", skiprows=1)
    table = {frozenset(row[:2].astype(int).tolist()): row[2] for row in rows if row[4]}
    true = np.array(
        [table.get(frozenset(pair), np.nan) for pair in edge_labels(found.tissue).tolist()]
    )
    known = np.isfinite(true) & np.isfinite(found.edge_tension)
    tensions, true = found.edge_tension[known], true[known]
    return score(tensions, found.edge_tension_sd[known], true * tensions.mean() / true.mean())


def outlined(labels):
    """Lines one pixel wide in place of labels. They lie half a pixel up and to the left."""
    lines = np.zeros(labels.shape, dtype=bool)
    lines[:-1, :-1] = (labels[:-1, :-1] != labels[1:, :-1]) | (labels[:-1, :-1] != labels[:-1, 1:])
    return lines


def jittered(labels, seed=0):
    """Labels whose boundaries stray by a pixel, root mean square, over stretches of a few."""
    noise = np.random.default_rng(seed).normal(size=(2, *labels.shape))
    shifts = ndimage.gaussian_filter(noise, (0, 3, 3))
    places = np.indices(labels.shape) + shifts / np.sqrt(2 * shifts.var())
    return ndimage.map_coordinates(labels, places, order=0, mode="nearest")
