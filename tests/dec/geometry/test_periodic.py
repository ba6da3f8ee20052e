import warnings
from math import comb

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import dec
import vertexmodel as vm
from dec.testing import assert_converges
from tests.dec.lattices import blocks, mixed, prisms, simplices

CELLS = {
    "segments": simplices(5, 1),
    "triangles": simplices(3),
    "squares": blocks(4, 2),
    "tetrahedra": simplices(3, 3),
    "hexahedra": blocks(3),
    "prisms": prisms(3),
    "mixed": mixed(3),
}


def torus(points, cells):
    return dec.Mesh.compact(points, cells, box=np.ones(points.shape[1]))


@pytest.mark.parametrize("name", CELLS)
def test_constant_fields_are_harmonic_in_a_sheared_box(name):
    square, rng = torus(*CELLS[name]), np.random.default_rng(0)
    n = square.dimension
    box = np.eye(n) + np.triu(np.full((n, n), 0.3))
    # Any image of a point will do.
    points = (square.points + rng.integers(-2, 3, square.points.shape)) @ box
    mesh = dec.Mesh(points, square.cells, box=box)
    assert mesh.complex.betti() == tuple(comb(n, k) for k in range(n + 1))
    assert_allclose(mesh.volumes(), square.volumes() * 1.3**n)
    assert (mesh.oriented().orientation == 1).all()
    X, vector = mesh.de_rham(), rng.standard_normal(n)
    for k in range(1, n):
        field = X.integrate(vector, k)
        assert_allclose(field.norm() ** 2, vector @ vector * 1.3**n)
        assert_allclose(X.decompose(field).harmonic, field, atol=1e-12)
        assert_allclose(X.sharp(field) - vector, 0, atol=1e-12)


@pytest.mark.parametrize("metric", ["circumcentric", "cotangent", "barycentric"])
def test_diagonal_metrics_have_the_spectrum_of_differences(metric):
    mesh = torus(*(blocks(6, 2) if metric == "barycentric" else simplices(6)))
    along = (12 * np.sin(np.pi * np.arange(6) / 6)) ** 2
    values = mesh.de_rham(metric).laplacian(0).eigenmodes().values
    assert_allclose(values, np.sort(np.add.outer(along, along), axis=None), atol=1e-10)


@pytest.mark.parametrize("start", [0, -0.5, 7])
def test_functions_need_only_be_given_in_the_box(start):
    points, cells = blocks(4, 2)
    mesh = torus(points + start, cells)
    X = mesh.de_rham("mimetic", {1: lambda x, y: np.where(x < start + 0.5, 1, 4)})
    assert_allclose(mesh.centroids(), points[cells].mean(axis=1) + start)
    across, along = (X.decompose(X.integrate(e, 1)).harmonic.norm() ** 2 for e in np.eye(2))
    assert_allclose([across, along], [1.6, 2.5])  # the harmonic and the arithmetic mean


def test_points_that_stray_from_the_box_do_not_move_it():
    square = torus(*simplices(5))
    tags = {"far": (2, lambda x, y: x > 0.8)}
    mesh = dec.Mesh.compact(square.points - 0.08, square.cells, box=(1, 1), tags=tags)
    assert_allclose(mesh.centroids(), (square.centroids() - 0.08) % 1)
    assert len(mesh.tags["far"][1]) == 10


def test_poisson_converges_on_a_torus():
    def exact(x, y):
        return np.sin(2 * np.pi * x) * np.cos(4 * np.pi * y)

    def error(n):
        mesh = torus(*simplices(n))
        found = mesh.de_rham().poisson(lambda x, y: 20 * np.pi**2 * exact(x, y))
        return np.abs(found.values - exact(*mesh.points.T)).max()

    assert_converges(error, [16, 32], 2)


@pytest.mark.parametrize("name", ["triangles", "squares", "hexahedra"])
def test_a_channel_keeps_its_walls_and_tags(name):
    points, cells = CELLS[name]
    n = points.shape[1]
    floor = dec.Mesh(points, cells).select(lambda *x: x[-1] == 0, n - 1)
    tags = {"floor": (n - 1, floor), "roof": (n - 1, lambda *x: x[-1] == 1)}
    mesh = dec.Mesh.compact(points, cells, box=[1] * (n - 1) + [None], tags=tags)
    assert mesh.boundary().complex.betti()[:2] == (2, 2 * (n - 1))
    found = mesh.de_rham().poisson(dirichlet={"floor": 0}, robin={"roof": 2}, neumann={"roof": 3})
    assert_allclose(found, mesh.points[:, -1], atol=1e-13)


def test_interpolation_repeats():
    mesh = torus(*simplices(4))
    X, values = mesh.de_rham(), np.random.default_rng(0).random(16)
    places = mesh.centroids() + np.array([3, -2])
    assert_allclose(X.interpolate(values, places), values[mesh.cells].mean(axis=1))
    assert_allclose(X.interpolate(values, places, cells=range(32)), values[mesh.cells].mean(axis=1))
    assert_allclose(X.interpolate(X.integrate((1, 2), 1), [[0.99, -0.01]]), [[1, 2]])


def test_a_periodic_tissue_is_a_mesh_and_is_drawn_whole():
    tissue = vm.voronoi(30, periodic=True)
    mesh = dec.Mesh(tissue.vertices, tissue.cells, box=tissue.box)
    assert_allclose(mesh.volumes(), tissue.cell_areas)
    ax = dec.plot_cochain(mesh, mesh.de_rham().integrate(1, 2))
    drawn = [path.vertices.T for path in ax.collections[0].get_paths()]
    assert_allclose([(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2 for x, y in drawn], tissue.cell_areas)
    pyplot.close(ax.figure)


def test_as_many_cells_as_vertices():
    mesh = torus(*blocks(4, 2))
    X, source = mesh.de_rham(), np.where(mesh.centroids()[:, 0] < 0.5, 1, -1)
    expected = X.poisson(lambda x, y: np.where(x < 0.5, 1, -1))
    assert_allclose(np.ptp(expected), 1 / 16)
    assert_allclose(X.poisson(source, on="cells"), expected, atol=1e-14)
    with pytest.warns(UserWarning, match="as many cells as vertices"):
        X.poisson(source, 0)


def test_a_box_that_no_cell_crosses_is_told():
    with pytest.warns(UserWarning, match="no cell crosses the box along periods 0, 1"):
        dec.Mesh(*blocks(3, 2), box=(2, 2))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dec.Mesh(*blocks(3, 2), box=(1, 1)), "Mesh.compact"),
        (lambda: torus(*blocks(2, 2)), "three cells along a period"),
        (lambda: torus(*simplices(2)), "three cells along a period"),
        (lambda: torus(*blocks(1, 2)), "three cells along a period"),
        (lambda: torus(*blocks(4, 2, jitter=0.2)), "meshed differently"),
        (lambda: dec.Mesh(*blocks(3, 2), box=(1, 1, 1)), "each of 2 axes"),
        (lambda: dec.Mesh(*blocks(3, 2), box=(1, 0)), "positive length"),
        (lambda: dec.Mesh(*blocks(3, 2), box=[[1, 1], [2, 2]]), "not independent"),
        (lambda: dec.Mesh(*blocks(3, 2), box=(None, None)), "from 1 to 2 periods"),
    ],
)
def test_bad_boxes(build, message):
    with pytest.raises(dec.InputError, match=message):
        build()


@pytest.mark.parametrize("side", [0.5, 0.7, 3])
def test_a_wrong_box_is_refused(side):
    mesh = torus(*simplices(8))
    with (
        pytest.raises(dec.InputError, match=r"overlap|box"),
        warnings.catch_warnings(action="ignore"),
    ):
        dec.Mesh(mesh.points, mesh.cells, box=(side, side)).volumes()
