import numpy as np
import pytest
from hypothesis import given

import dec
import vertexmodel as vm
from tests.strategies import any_tissues, assert_close, rngs

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
LOOP = [0, 1, 2, 3]
TWO = [LOOP, [4, 5, 6, 7]]
STAR = [(np.cos(a), np.sin(a)) for a in 0.8 * np.pi * np.arange(5)]
FAN = [(0, 0)] + [(r * np.cos(1.7 * r), r * np.sin(1.7 * r)) for r in 1 + np.arange(6.0)]


def with_square(offset, size=1):
    return [*SQUARE, *(size * np.array(SQUARE) + offset)]


@pytest.mark.parametrize(
    ("vertices", "cells", "message"),
    [
        ([(0, 0), (1, np.nan), (0, 1)], [[0, 1, 2]], "finite.*vertex 1"),
        ([(0, 0), (1, 0), (np.inf, 1)], [[0, 1, 2]], "finite.*vertex 2"),
        ([(0, 0), (1, 0), (1j, 1)], [[0, 1, 2]], "real numbers"),
        ([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [[0, 1, 2]], r"shape \(n_vertices, 2\)"),
        (SQUARE, [], "no cells"),
        (SQUARE, LOOP, "list of lists"),
        (SQUARE, [[0, 1, 2], [0, 2, 4]], "cell 1 refers to vertex 4"),
        (SQUARE, [[0, 1, 2], [0, 2, -1]], "cell 1 refers to vertex -1"),
        (SQUARE, [[0, 1, 2], [0, 2, 2.5]], "cell 1 has the index 2.5"),
        (SQUARE, [[0, 1, 2, 1, 3]], "cell 0 repeats vertex 1"),
        (SQUARE, [LOOP, [0, 1]], "fewer than three vertices in cell 1"),
        (SQUARE, [[0, 1, 2]], "no cell uses vertex 3"),
        (SQUARE, [[0, 1, 3, 2]], "crosses itself in cell 0"),
        (STAR, [range(5)], "crosses itself in cell 0"),
        ([(0, 0), (2, 0), (2, 1), (1, 0), (0, 1)], [range(5)], "crosses itself in cell 0"),
        ([(0, 0), (1, 0), (2, 0)], [[0, 1, 2]], "zero area in cell 0"),
        ([*SQUARE, (0, 1)], [range(5)], "cell 0.*vertices 3 and 4 coincide"),
        (SQUARE, [LOOP, LOOP], "cells 0, 1: they overlap"),
        (SQUARE, [[0, 1, 2], [0, 1, 3]], "vertex 0 to vertex 1 is in cells 0, 1: they overlap"),
        ([*SQUARE, (0, -1)], [[0, 1, 2], [0, 1, 3], [0, 1, 4]], "cells 0, 1, 2.*two cells at most"),
        (with_square(0.5), TWO, "cells 0 and 1 overlap"),
        (with_square(0.25, 0.5), TWO, "cells 0 and 1 overlap"),
        (with_square((0.5, 0)), TWO, "cells 0 and 1 overlap"),
        (with_square(0), TWO, "cells 0 and 1 overlap"),
        (with_square((1, 0)), TWO, "without sharing"),
        (FAN, [[0, k, k + 1] for k in range(1, 6)], "overlap"),
    ],
)
def test_an_invalid_tissue_is_refused_with_the_place(vertices, cells, message):
    with pytest.raises(dec.InputError, match=message):
        vm.Tissue(vertices, cells)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"box": (1, -1)}, "positive width"),
        ({"box": [(1, 1), (2, 2)]}, "no area"),
        ({"box": (1, 2, 3)}, "width, height"),
        ({"box": (2.2, 2.2)}, "overlap|closed outline|crosses"),
        ({"ids": [0] * 16}, "more than one cell has the id 0"),
        ({"ids": [0]}, "one id for each of 16"),
        ({"pinned": [99]}, "vertex 99"),
    ],
)
def test_bad_options_are_refused(options, message):
    sheet = vm.honeycomb(4)
    with pytest.raises(dec.InputError, match=message):
        vm.Tissue(sheet.vertices, sheet.cells, **options)


def test_a_periodic_tissue_is_refused_without_its_box_or_in_half_of_it():
    torus = vm.honeycomb(8, periodic=True)
    with pytest.raises(vm.TissueError, match=r"crosses|overlap"):
        vm.Tissue(torus.vertices, torus.cells)
    with pytest.raises(vm.TissueError, match="4 times"):
        vm.Tissue(torus.vertices, torus.cells, torus.box / 2)


def test_islands_holes_and_cells_that_touch_at_a_point_are_valid():
    assert vm.Tissue(with_square(3), TWO).complex.betti() == (2, 0, 0)
    touching = vm.Tissue([*SQUARE, (2, 1), (2, 2), (1, 2)], [LOOP, [2, 4, 5, 6]])
    assert touching.complex.betti() == (1, 0, 0)
    patch = vm.hexagonal_patch(3)
    moat = patch.select(np.abs(np.linalg.norm(patch.cell_centres, axis=1) - 1.07) > 0.1)
    assert moat.complex.betti() == (2, 1, 0)


@given(any_tissues(), rngs)
def test_a_stray_cell_on_top_of_any_tissue_is_found(tissue, rng):
    corner = rng.integers(len(tissue.spokes))
    outlines = tissue.outlines
    inside = (
        outlines.positions[corner] + outlines.sides[corner] / 2 - 1e-3 * outlines.normals[corner]
    )
    stray = inside + rng.choice([1e-5, 0.5]) * np.array([(0, 0), (1, 0), (0, 1)])
    cells = [*tissue.cells, len(tissue.vertices) + np.arange(3)]
    with pytest.raises(vm.TissueError, match="overlap"):
        vm.Tissue(np.vstack([tissue.vertices, stray]), cells, tissue.box)


@pytest.mark.parametrize("cut", [1e-6, 1e-9, 1e-12, 1e-14])
def test_a_tiny_rim_edge_is_no_overlap(cut):
    clipped = np.array([(0, 0), (1, 0), (1, 1 - cut), (1 - cut, 1), (0, 1)]) + 3
    assert_close(vm.Tissue(clipped, [range(5)]).cell_areas, 1)


def test_overlaps_are_told_from_none_far_from_the_origin():
    sheet = vm.honeycomb(3)
    assert_close(vm.Tissue(sheet.vertices + 1e10, sheet.cells).cell_areas, 1, 1e-4)
    with pytest.raises(vm.TissueError, match="overlap"):
        vm.Tissue(np.array(with_square(0.25, 0.5)) + 1e10, TWO)


def test_mechanics_refuses_a_tissue_that_was_moved_inside_out():
    sheet = vm.honeycomb(2)
    with pytest.raises(vm.TissueError, match="inside out"):
        vm.Mechanics(sheet.moved(sheet.vertices * [-1, 1]), vm.Model(vm.QuadraticEnergy()))


def test_a_negative_edge_weight_stops_only_what_needs_it():
    hook = vm.Tissue([(0, 0), (5, 0), (5, 1), (1, 1), (1, 5), (0, 5)], [range(6)])
    faulty = np.flatnonzero(hook.edge_weights < 0)
    assert hook.edges[faulty].tolist() == [[2, 3], [3, 4]]
    state = vm.Mechanics(hook, vm.Model(vm.QuadraticEnergy(gamma=0.1, l0=2)))
    assert_close(state.effective_pressure, 8 + 1.8 * 20 / 18)
    assert_close(hook.primal.div(hook.edge_centroids), 2)
    assert_close(hook.primal.curl(hook.primal.grad(np.arange(6))), 0)
    with pytest.raises(dec.MetricError, match=f"F_j.*edges {faulty[0]}, {faulty[1]}"):
        hook.primal.curl.adjoint([1])
    with pytest.raises(dec.MetricError, match=r"E_k.*vertices 2, 3, 4"):
        _ = state.triangle_stress


def test_an_interior_vertex_with_two_edges_has_no_triangle():
    points = [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1), (1.1, 0.3)]
    pair = vm.Tissue(points, [[0, 1, 6, 4, 5], [1, 2, 3, 4, 6]])
    with pytest.raises(dec.MetricError, match=r"E_k.*vertex 6"):
        _ = vm.Mechanics(pair, vm.Model(vm.QuadraticEnergy())).triangle_stress
