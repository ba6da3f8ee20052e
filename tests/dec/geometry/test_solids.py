import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull, SphericalVoronoi

import dec
from dec.testing import assert_converges
from tests.dec.lattices import CUBE, blocks, foam, mixed, prisms, simplices

K = np.array([[3, 1, 0.5], [1, 2, 0.2], [0.5, 0.2, 1]])
SLOPE = np.array([1, -2, 0.5])


def extruded(outline, loops):
    """Prisms of height 1 on polygons, as lists of faces."""
    n = len(outline)
    points = np.vstack([np.pad(outline, ((0, 0), (0, 1)), constant_values=z) for z in (0, 1)])
    walls = [
        [[a, b, b + n, a + n] for a, b in zip(loop, np.roll(loop, -1), strict=True)]
        for loop in loops
    ]
    return points, [[c, np.add(c, n), *wall] for c, wall in zip(loops, walls, strict=True)]


def notched():
    """The cube as a U, which does not hold its centroid, and the block that fills the U."""
    outline = np.array([[0, 0], [5, 0], [5, 5], [4, 5], [4, 1], [1, 1], [1, 5], [0, 5]]) / 5
    return extruded(outline, [list(range(8)), [3, 4, 5, 6]])


FLAT = {"hexahedra": blocks(2), "mixed": mixed(2), "foam": foam(2), "notched": notched()}
WARPED = {"warped": blocks(3, 3, 0.3), "prisms": prisms(2, 0.3), "warped mixed": mixed(3, 0.2)}


@pytest.fixture(scope="module", params=FLAT | WARPED)
def mesh(request):
    return dec.Mesh.compact(*(FLAT | WARPED)[request.param])


def linear(*x):
    return SLOPE @ np.array(x)


def gram(X, degree):
    return X.space(degree).metric.matrix.toarray()


def test_solids_fill_the_cube(mesh):
    assert mesh.complex.betti() == (1, 0, 0, 0)
    assert_allclose([mesh.volumes().sum(), *mesh.volumes() @ mesh.centroids()], [1, 0.5, 0.5, 0.5])
    X = mesh.de_rham()
    assert_allclose(X.integrate(lambda x, y, z: x * y**2 * z**3, 3) @ mesh.orientation, 1 / 24)
    swirl = X.integrate(lambda x, y, z: (y * z, x * x, 0), 1)
    assert_allclose(X.d(1)(swirl), X.integrate(lambda x, y, z: (0, y, 2 * x - z), 2), atol=1e-14)
    outflow = X.integrate(lambda x, y, z: (x * y, z, z), 2)
    assert_allclose(X.d(2)(outflow), X.integrate(lambda x, y, z: y + 1, 3), atol=1e-14)


def test_constant_fields_have_their_true_products(mesh):
    scales = np.random.default_rng(0).uniform(1, 9, len(mesh.cells))
    tensors = scales[:, None, None] * K
    X = mesh.de_rham("mimetic", {0: scales, 1: tensors, 2: tensors, 3: scales})
    total = scales @ mesh.volumes()
    for k in range(4):
        fields = np.array([X.integrate(f, k).values for f in (np.eye(3) if k % 3 else [1.0])])
        assert_allclose(fields @ gram(X, k) @ fields.T, total * (K if k % 3 else 1), rtol=1e-12)
        assert np.linalg.eigvalsh(gram(X, k))[0] > 0
    for k in (1, 2):
        assert_allclose(X.sharp(X.integrate(SLOPE, k)) - SLOPE, 0, atol=1e-13)
        assert_allclose(X.flat(0 * mesh.points + SLOPE, k), X.integrate(SLOPE, k), atol=1e-14)


def test_linear_potentials_are_exact(mesh):
    X, exact = mesh.de_rham("mimetic", {1: K}), mesh.points @ SLOPE
    found = X.poisson(dirichlet=linear, fixed=lambda x, y, z: x < 1e-9, neumann=tuple(K @ SLOPE))
    assert_allclose(found, exact, atol=1e-12)
    assert_allclose(exact @ gram(X, 0) @ exact, SLOPE @ SLOPE / 12 + SLOPE.sum() ** 2 / 4)


@pytest.mark.parametrize("name", FLAT)
def test_uniform_flow_is_exact_between_flat_faces(name):
    mesh = dec.Mesh.compact(*FLAT[name])
    X = mesh.de_rham("mimetic", {2: np.linalg.inv(K)})
    flux, pressure = X.mixed_poisson(potential=linear)
    assert_allclose(flux, X.integrate(-K @ SLOPE, 2), atol=1e-12)
    assert_allclose(pressure, mesh.centroids() @ SLOPE, atol=1e-12)


def test_tetrahedra_given_by_faces_have_whitney_forms():
    points, cells = simplices(2, 3, 0.2)
    faces = cells[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]]
    general, plain = dec.Mesh(points, faces), dec.Mesh(points, cells)
    for k, coefficient in enumerate([2, K, K, 2]):
        found, expected = (
            gram(m.de_rham("mimetic", {k: coefficient}), k) for m in (general, plain)
        )
        assert_allclose(found, expected, atol=1e-12 * expected.max())


def test_boxes_give_the_seven_point_laplacian():
    X = dec.Mesh(np.multiply(CUBE, [1, 2, 4]), [range(8)]).de_rham("barycentric")
    assert_allclose(X.space(0).metric.weights, 1)
    row = X.laplacian(0).weak_matrix.toarray()[0]
    assert_allclose(row, [21 / 8, -2, 0, -1 / 2, -1 / 8, 0, 0, 0])
    assert_allclose(np.unique(X.space(2).metric.weights.round(12)), [1 / 16, 1 / 4, 1])


@pytest.mark.parametrize("build", [blocks, prisms, mixed])
def test_poisson_converges_at_second_order(build):
    def exact(x, y, z):
        return np.sin(3 * x) * np.sin(2 * y + 1) * np.exp(z)

    def error(n):
        mesh = dec.Mesh(*build(n, jitter=0.2))
        found = mesh.de_rham().poisson(lambda *x: 12 * exact(*x), dirichlet=exact)
        return np.std(found.values - exact(*mesh.points.T))

    assert_converges(error, [7, 13], 2, slack=0.25)


def test_orientation_and_surface(mesh):
    turned, surface = mesh.oriented(), mesh.boundary()
    assert (turned.orientation == 1).all()
    assert (turned.complex.orientation() == 1).all()
    assert_allclose(dec.Mesh(mesh.points, turned.cells).volumes(), mesh.volumes())
    assert surface.complex.betti() == (1, 0, 1)
    assert_allclose(surface.volumes().sum(), 6)
    assert_allclose(surface.points, mesh.points[list(surface.complex.labels)])
    loops = [surface.points[cell] for cell in surface.cells]
    assert_allclose(sum(x[0] @ np.cross(x, np.roll(x, -1, 0)).sum(axis=0) for x in loops), 6)
    assert (surface.orientation == 1).all()


def test_a_warped_hexahedron_has_its_trilinear_volume():
    points = np.array(CUBE, dtype=float)
    points[6, 2] = 2  # the top is z = 1 + xy
    assert_allclose(dec.Mesh(points, [range(8)]).volumes(), 1.25)


@pytest.mark.parametrize(
    ("corners", "volume"),
    [(range(8), 1), ([0, 1, 3, 4, 5, 7], 1 / 2), ([0, 1, 2, 3, 6], 1 / 3), ([0, 1, 3, 4], 1 / 6)],
)
@pytest.mark.parametrize("height", [1, -1])
def test_one_standard_solid_is_recognised(corners, volume, height):
    mesh = dec.Mesh.compact(np.multiply(CUBE, [1, 1, height]), [corners])
    assert_allclose(mesh.volumes() * mesh.orientation, volume * height)


def test_curved_pentagons_and_hexagons_stay_polygons():
    golden = (1 + 5**0.5) / 2
    seeds = np.array(
        [np.roll([0, a, b * golden], k) for a in (1, -1) for b in (1, -1) for k in range(3)]
    )
    for points in (seeds, np.vstack([seeds, seeds[ConvexHull(seeds).simplices].mean(axis=1)])):
        diagram = SphericalVoronoi(points / np.linalg.norm(points, axis=1, keepdims=True))
        diagram.sort_vertices_of_regions()
        shaken = diagram.vertices + np.random.default_rng(0).normal(0, 0.04, diagram.vertices.shape)
        assert dec.Mesh(shaken, diagram.regions).complex.betti() == (1, 0, 1)
    assert dec.Mesh(*blocks(2), dimension=2).dimension == 2


def test_a_function_is_not_felt_beyond_a_hollow_cell():
    points = [[0, 0], [5, 0], [5, 5], [4, 5], [4, 1], [1, 1], [1, 5], [0, 5]]
    mesh = dec.Mesh(np.divide(points, 5), [range(8), [3, 4, 5, 6]])

    def kappa(x, y):
        return np.where((abs(x - 0.5) < 0.3) & (y > 0.2), 100, 1)

    assert_allclose(
        gram(mesh.de_rham("mimetic", {2: kappa}), 2).diagonal() * mesh.volumes(), [1, 100]
    )


FACES = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([[0, 1, 3, 2, 4, 5, 7, 6]], "crosses itself in cell 0"),
        ([range(8), range(7)], "cell 1 has 7 vertices"),
        ([range(8), [0, 1, 2, 2, 4, 5, 6, 6]], "cell 1 repeats vertex"),
        ([range(8), [0, 1, 2, 3, 9]], "cell 1 refers to vertex 9"),
        ([FACES[:5]], "cell 0 do not close"),
        ([FACES[:3]], "fewer than four faces"),
        ([range(8), FACES], "cells 0, 1 overlap"),
        ([range(8), [4, 5, 6, 8], [4, 6, 7, 8]], r"face \[4, 5, 6, 7\] meets triangles"),
    ],
)
def test_bad_solids(cells, message):
    points = [*CUBE, (0.5, 0.5, 2)][: 9 if len(cells) == 3 else 8]
    with pytest.raises(dec.InputError, match=message):
        dec.Mesh(points, cells, dimension=3).volumes()


def beside_a_cube(count, shared):
    """A cube, and against it a block of smaller ones, with which it shares some corners."""
    block = dec.Mesh.compact(*blocks(count))
    points = np.vstack([block.points, np.add(CUBE, (1, 0, 0))])
    corners = np.arange(8) + len(block.points)
    twins = np.linalg.norm(points[corners, None] - block.points, axis=2) < 1e-9
    corners = np.where(twins.any(axis=1) & shared(points[corners]), twins.argmax(axis=1), corners)
    return dec.Mesh.compact(points, [*block.cells, corners], dimension=3)


@pytest.mark.parametrize("count", [2, 3])
def test_a_face_against_smaller_ones_is_told_to_be_a_wall(count):
    with pytest.warns(UserWarning, match="overlap but are not shared"):
        beside_a_cube(count, lambda corners: True)


@pytest.mark.filterwarnings("error")
def test_a_slit_is_meant_as_a_wall():
    hinged = beside_a_cube(1, lambda corners: corners[:, 2] == 0)
    assert hinged.complex.shape == (14, 23, 12, 2)


@pytest.mark.filterwarnings("error")
def test_a_large_cell_joins_smaller_ones_as_a_list_of_faces():
    fine = dec.Mesh.compact(*blocks(2))
    points = np.vstack([fine.points, [(2, 0, 0), (2, 1, 0), (2, 1, 1), (2, 0, 1)]])
    ring = [(0, 0), (0.5, 0), (1, 0), (1, 0.5), (1, 1), (0.5, 1), (0, 1), (0, 0.5)]
    *rim, centre = (np.abs(points - (1, *at)).sum(axis=1).argmin() for at in [*ring, (0.5, 0.5)])
    far = 27 + np.arange(4)
    quarters = [[centre, rim[k - 1], rim[k], rim[k + 1]] for k in range(0, 8, 2)]
    walls = [[rim[2 * k - 2], rim[2 * k - 1], rim[2 * k], far[k], far[k - 1]] for k in range(4)]
    mesh = dec.Mesh(points, [*fine.cells, [*quarters, *walls, far]])
    u = mesh.de_rham().poisson(dirichlet=lambda x, y, z: x, fixed=lambda x, y, z: x % 2 == 0)
    assert_allclose(u, points[:, 0], atol=1e-12)
