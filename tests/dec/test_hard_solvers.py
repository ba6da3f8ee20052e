"""Under any contrast and grading, an answer is right or the call raises."""

import numpy as np
import pytest
import scipy.sparse.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import dec
from dec.algebra.solvers import eigenproblems
from dec.algebra.solvers.factorisation import count_negative, has_inertia
from dec.calculus import splitting
from tests.dec.hard_problems import KINDS, PATTERNS, errors, problem, sequence
from tests.dec.test_solvers import assert_near, box, noise

pytestmark = pytest.mark.slow


@pytest.fixture
def sparse_routes(monkeypatch):
    monkeypatch.setattr(eigenproblems, "_ALWAYS_DENSE", 0)


@st.composite
def hard_cases(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    grading, contrast = one_of((1, 1e8), (1, 1e-8), (1e-8, 1), (1e-4, 1e4), (1e-4, 1e-4), (1, 1e5))
    counts = one_of((8, 8), (3, 3, 3)) if grading == 1 else one_of((16, 4), (8, 4, 1))
    degrees = range(len(counts) + 1)
    metric, pattern = one_of("whitney", "barycentric"), one_of(*PATTERNS)
    relative = counts[-1] > 1 and one_of(False, True)
    X = sequence(counts, metric, grading, contrast, one_of(*degrees), pattern, relative)
    degree = one_of(*degrees)
    kind = one_of(*KINDS) if 0 < degree < len(counts) else "laplacian"
    return problem(X, degree, kind, one_of("known", "known", "composed"))


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(hard_cases(), st.booleans())
def test_an_answer_is_right_or_the_call_raises(case, as_if_large):
    with pytest.MonkeyPatch.context() as patch:
        if as_if_large:
            patch.setattr(eigenproblems, "_ALWAYS_DENSE", 0)
            patch.setattr(splitting, "_SMALL", 1)
        assert all(error is None or error < 2e-6 for error in errors(case).values())


@pytest.mark.parametrize("kind", ["d* d", "d d*"])
@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    ("grading", "contrast", "degree"), [(1, 1e-8, 1), (1, 1e8, 2), (1, 1e8, 0), (1e-8, 1, 0)]
)
def test_a_known_kernel_is_never_in_doubt(request, kind, large, grading, contrast, degree):
    if large:
        request.getfixturevalue("sparse_routes")
    counts = (8, 8) if grading == 1 else (20, 4)
    X = sequence(counts, "whitney", grading, contrast, degree, "checkerboard", relative=True)
    assert max(errors(problem(X, 1, kind)).values()) < 1e-7


@pytest.mark.parametrize("form", ["composed", "assembled"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("grading", "contrast"), [(1, 1), (1, 1e3), (1e-2, 1)])
def test_ordinary_problems_need_no_structure(sparse_routes, form, kind, grading, contrast):
    metric = "whitney" if form == "composed" else "barycentric"
    X = sequence((9, 8), metric, grading, contrast, 1, "layer", relative=False)
    assert max(errors(problem(X, 1, kind, form)).values()) < 1e-8


@pytest.mark.parametrize(("grading", "contrast"), [(1, 1e-8), (1e-8, 1)])
@pytest.mark.parametrize("degree", [0, 1])
def test_a_bare_matrix_is_right_or_raises(sparse_routes, grading, contrast, degree):
    X = sequence((20, 5), "barycentric", grading, contrast, 1, "layer", relative=False)
    found = errors(problem(X, degree, "d* d", "assembled"))
    assert all(error is None or error < 2e-6 for error in found.values())


@pytest.mark.parametrize("shift", [-1, 3])
def test_a_multiple_of_the_identity_keeps_the_kernel_in_sight(sparse_routes, shift):
    X = sequence((20, 4), "whitney", 1e-8, 1, 0, "layer", relative=True)
    (C, values, modes), E = problem(X, 1, "d* d"), X.space(1)
    L, rhs = C + shift * dec.identity(E), noise(E).values
    assert_allclose(L.eigenmodes(3, above=shift).values, values[:3] + shift, rtol=1e-7)
    weights = E.metric.apply(rhs) @ modes
    expected = E(modes @ (weights / (values + shift)) + (rhs - modes @ weights) / shift)
    assert (L.solve(rhs) - expected).norm() < 1e-6 * expected.norm()
    disguised = C + dec.PrimaryOperator(E, E, shift * sparse.eye_array(E.size))
    with pytest.raises(dec.ConvergenceError):
        disguised.solve(rhs, project=True)


def test_a_right_hand_side_that_is_all_in_the_null_space():
    X = box(12, 12).de_rham("barycentric")
    C, gradient = X.d(1).adjoint @ X.d(1), X.d(0)(noise(X.space(0)))
    for L in (C, 0 * C, dec.PrimaryOperator(C.source, C.source, C.matrix)):
        assert L.solve(gradient, project=True).norm() < 1e-12 * gradient.norm()


def test_a_floating_conductor_between_electrodes():
    mesh, contrast = box(40, 2), 1e11
    x = mesh.points[:, 0]
    X = mesh.de_rham("whitney", {1: np.where(abs(mesh.centroids()[:, 0] - 0.4) < 0.1, contrast, 1)})
    resistance = x - (1 - 1 / contrast) * np.clip(x - 0.3, 0, 0.2)
    found = X.laplacian(0).solve(0, fixed=x % 1 == 0, values=x)
    assert_near(found, resistance / resistance.max(), 1e-11)


def test_fixed_edges_leave_the_kernel_of_the_relative_complex():
    X = sequence((8, 8), "whitney", 1, 1e-8, 1, "checkerboard", relative=False)
    rim, inside = X.complex.boundary_masks()[1], X.relative()
    rhs = noise(inside.space(1))
    found = (X.d(1).adjoint @ X.d(1)).solve(inside.extend(rhs), fixed=rim, project=True)
    expected = inside.space(1)(problem(inside, 1, "d* d").solution(rhs.values))
    assert (expected - found[~rim]).norm() < 1e-9 * expected.norm()


def test_the_soft_modes_of_a_free_beam_are_not_its_null_space():
    V = dec.CochainSpace(dec.CellComplex.from_grid([1999]), 0)
    W = dec.CochainSpace(dec.CellComplex.from_grid([1997]), 0)
    bend = dec.PrimaryOperator(
        V, W, sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(1998, 2000))
    )
    x = np.linspace(-1, 1, 2000)
    shape = x**2 - np.mean(x**2)
    load = np.zeros(2000)
    load[[0, 1, -2, -1]] = 2 * (2 / 1999) ** 2 * np.array([1, -1, -1, 1])
    assert_near((bend.adjoint @ bend).solve(load), shape, 1e-8)


@pytest.mark.parametrize("viscosity", [1e-12, 1e21])
def test_a_saddle_point_does_not_depend_on_the_units_of_its_blocks(viscosity):
    X = box(6, 6).de_rham("whitney")
    A, d, force = X.d(1).adjoint @ X.d(1) + dec.identity(X.space(1)), X.d(0), noise(X.space(1))
    (u, p), (slow, same) = (
        dec.block([[mu * A, d], [d.adjoint, None]]).solve((force, 0)) for mu in (1, viscosity)
    )
    assert_near(viscosity * slow, u, 1e-10)
    assert_near(same, p, 1e-10)


@pytest.mark.parametrize("side", [26, 50])
@pytest.mark.parametrize("offset", [-1e-11, 1e-11, 1e-9, 1e-3])
def test_negative_eigenvalues_are_counted_rightly_or_not_at_all(side, offset):
    L = dec.DeRham(dec.CellComplex.from_grid([side - 1] * 2)).laplacian(0)
    waves = 4 * np.sin(np.pi * np.arange(side) / (2 * side)) ** 2
    expected = int((waves + waves[:, None] < 4 + offset).sum())
    matrix = L.matrix - (4 + offset) * sparse.eye_array(side**2)
    may_doubt = side == 50 and abs(offset) < 1e-3
    assert count_negative(matrix) in ([expected, None] if may_doubt else [expected])
    assert not has_inertia(matrix)


def test_above_a_repeated_eigenvalue():
    L = dec.DeRham(dec.CellComplex.from_grid([25, 25])).laplacian(0)
    waves = 4 * np.sin(np.pi * np.arange(26) / 52) ** 2
    expected = np.sort((waves + waves[:, None]).ravel())[376:380]
    for operator in (L, dec.PrimaryOperator(L.source, L.source, L.matrix)):
        assert_allclose(operator.eigenmodes(4, above=4).values, expected, rtol=1e-12)


@pytest.mark.parametrize(
    "failure",
    [
        RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()"),
        SystemError("gstrf was called with invalid arguments"),
        MemoryError(),
    ],
)
def test_running_out_of_memory_is_not_singularity(monkeypatch, failure):
    def splu(*arguments, **options):
        raise failure

    monkeypatch.setattr(scipy.sparse.linalg, "splu", splu)
    V = box(3, 3).de_rham().space(0)
    with pytest.raises(MemoryError, match="16 rows"):
        dec.PrimaryOperator(V, V, np.tri(16)).solve(1)


@pytest.mark.parametrize("count", [6, 13])
def test_dense_modes_on_very_thin_cells(count):
    grid = box(count, count)
    ticks = np.append(0, np.geomspace(1e-8, 1, count))
    X = dec.Mesh(ticks[np.rint(count * grid.points).astype(int)], grid.cells).de_rham()
    # The spectrum of the middle degree is made of those of the other two.
    ends = np.concatenate([X.laplacian(k).eigenmodes(3, above=0).values for k in (0, 2)])
    assert_allclose(X.laplacian(1).eigenmodes(3).values, np.sort(ends)[:3], rtol=2e-7)


@pytest.mark.parametrize("counts", [(20, 20), (14, 14, 14)])
@pytest.mark.parametrize("shift", [1e-11, 1e-14, 1e-30])
def test_a_shift_that_assembly_loses(counts, shift):
    mesh = box(*counts)
    X = mesh.de_rham()
    L, V = X.laplacian(0), X.space(0)
    shifted, u = L + shift * dec.identity(V), noise(V).values
    u = u - V.inner(u, np.ones(V.size))
    assert_near(shifted.solve(L(u)), u, 1e-9)
    assert_allclose(shifted.solve(L(u).values + 3), 3 / shift, rtol=1e-9)


def test_a_laplacian_whose_entries_have_lost_digits():
    X = box(26, 26).de_rham("barycentric", {1: np.random.default_rng(0).uniform(1, 2, 2 * 26**2)})
    exact, V = X.laplacian(0).weak_matrix, dec.DeRham(X.complex).space(0)
    printed = exact.copy()
    printed.data = np.array([float(f"{entry:.12g}") for entry in exact.data])
    L, u = dec.PrimaryOperator(V, V, (printed + printed.T) / 2), noise(V).values
    assert_near(L.solve(exact @ u), u - u.mean(), 1e-8)
    expected = np.linalg.eigvalsh(exact.toarray())[1:3]
    assert_allclose(L.eigenmodes(2, above=1e-8).values, expected, rtol=1e-8)
