import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dec
from tests.dec.lattices import blocks, foam, mixed, simplices


def tagged(points, cells):
    n = points.shape[1]
    return dec.Mesh.compact(points, cells).tagged(
        {
            "inlet": (n - 1, lambda x, *_: x < 1e-9),
            "outlet": (n - 1, lambda x, *_: x > 1 - 1e-9),
            "near": (n, lambda x, *_: x < 0.5),
            7: (n, lambda x, *_: x > 0.5),
        }
    )


MESHES = [simplices(4), blocks(4, 2), simplices(2, 3), mixed(2), foam(2)]


@pytest.mark.parametrize("given", MESHES)
def test_cells_are_found_by_their_vertices(given):
    mesh, rng = dec.Mesh.compact(*given), np.random.default_rng(0)
    for k, count in enumerate(mesh.complex.shape):
        rows = [rng.permutation(row) for row in mesh.complex.cell_vertices(k)][::-1]
        assert_array_equal(mesh.find_cells(rows), np.arange(count)[::-1])
        assert mesh.find_cells(set(rows[0]), k) == count - 1
    a, b = mesh.edges[0]
    rows = [[a, b], [a, a], [a, b, b], [a, -1], [a, 10**9], [a]]
    assert mesh.find_cells(rows, 1, strict=False).tolist() == [0, -1, -1, -1, -1, -1]
    with pytest.raises(dec.InputError, match="no 1-cell has just the vertices"):
        mesh.find_cells(rows, 1)


@pytest.mark.parametrize("given", MESHES[:4])
def test_two_layers_by_tag(given):
    mesh = tagged(*given)
    n, x = mesh.dimension, mesh.points[:, 0]
    exact = np.minimum(1.6 * x, 0.6 + 0.4 * x)
    X = mesh.de_rham("mimetic", {1: {"near": 1, 7: 4 * np.eye(n)}})
    assert_allclose(X.poisson(dirichlet={"inlet": 0, "outlet": 1}), exact, atol=1e-13)
    assert_allclose(X.poisson(dirichlet=exact, fixed=["inlet", "outlet"]), exact, atol=1e-13)
    assert_allclose(X.poisson(fixed="inlet", neumann={"outlet": 1.6}), exact, atol=1e-13)
    ends = ["inlet", "outlet"]
    assert_allclose(X.laplacian(0).solve(0, fixed=ends, values=exact), exact, atol=1e-13)
    walls = mesh.complex.boundary_masks()[-2] & ~mesh.select(["inlet", "outlet"])
    mesh = mesh.tagged({"walls": (n - 1, walls)})
    X = mesh.de_rham("mimetic", {n - 1: {None: 1 / 4, "near": 1}})
    flux, _ = X.mixed_poisson(potential={"inlet": 1}, flux={"walls": 0})
    assert_allclose(flux, X.integrate(np.eye(n)[0] * 1.6, n - 1, flux=n == 2), atol=1e-13)


def test_tags_choose_cells_of_complexes_and_sequences():
    mesh = tagged(*blocks(2))
    assert mesh.complex.subcomplex("inlet").shape == (9, 12, 4)
    assert mesh.de_rham().relative(["inlet", "outlet"]).complex.betti() == (0, 1, 0, 0)
    assert mesh.select("near", 2, boundary=True).sum() == 12
    assert mesh.tags[7][0] == 3
    assert mesh.oriented().tags == tagged(*blocks(2)).tags != mesh.tagged({7: (3, [0])}).tags


def test_tagging_leaves_the_original():
    mesh = dec.Mesh(*simplices(2))
    X = mesh.de_rham()
    X.star(0)
    other = mesh.tagged({"corner": (0, [0])})
    assert (list(mesh.tags), list(other.tags)) == ([], ["corner"])
    assert other.de_rham().space(1) == X.space(1)
    assert other.complex.dual().dual() is other.complex


def test_parts_keep_their_share_of_the_tags():
    mesh = tagged(*mixed(2))
    surface, half, inlet = mesh.boundary(), mesh.submesh("near"), mesh.submesh("inlet")
    areas = {name: surface.volumes()[cells].sum() for name, (_, cells) in surface.tags.items()}
    assert areas == pytest.approx({"inlet": 1, "outlet": 1, "near": 3, "7": 3})
    assert list(half.tags) == ["inlet", "near"]
    assert_allclose([half.volumes().sum(), inlet.volumes().sum()], [0.5, 1])
    assert_allclose(surface.submesh("inlet").boundary().volumes().sum(), 4)


def test_compact_renumbers_tags():
    points = [[9, 9], [0, 0], [1, 0], [0, 1]]
    tags = {"edge": (1, [[3, 2]]), "vertex": (0, [3]), "cell": (2, [True])}
    mesh = dec.Mesh.compact(points, [[1, 2, 3]], tags=tags)
    assert [cells.tolist() for _, cells in mesh.tags.values()] == [[2], [2], [0]]


def test_tags_of_files_solve(data):
    mesh = dec.read_mesh(data / "meshes" / "cube_tets.msh")
    assert [len(mesh.tags[name][1]) for name in ("front", "back", "top")] == [104] * 3
    found = mesh.de_rham().poisson(dirichlet={"front": 0, "back": 1}).values
    axis = np.ptp(mesh.points[mesh.select("front", 0)], axis=0).argmin()
    start = mesh.points[mesh.select("front", 0), axis][0]
    assert_allclose(found, np.abs(mesh.points[:, axis] - start), atol=1e-12)

    mesh = dec.read_mesh(data / "meshes" / "tagged_squares.msh")
    assert [len(mesh.tags[name][1]) for name in ("poly_box", "background")] == [16, 250]
    X = mesh.de_rham("whitney", {1: {"poly_box": 10, "background": 1}})
    u = X.poisson({"poly_box": 1}, dirichlet=0)
    outflow = -(X.laplacian(0).weak_matrix @ u.values)[mesh.complex.boundary_masks()[0]].sum()
    inside = mesh.cells[mesh.select("poly_box")]
    shares = (~mesh.complex.boundary_masks()[0][inside]).mean(axis=1)
    assert_allclose(outflow, shares @ mesh.volumes()[mesh.select("poly_box")])


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda m: m.select("exit"), "no cells are tagged 'exit': the tags are 'inlet', 'outlet'"),
        (lambda m: m.de_rham("mimetic", {1: {"inlet": 2}}), "tags 1-cells, not 2-cells"),
        (lambda m: m.de_rham("mimetic", {1: {"near": 2}}), "leave out cells"),
        (lambda m: m.de_rham("mimetic", {"near": 2}), "by degree"),
        (lambda m: m.tagged({"a": [1, 2]}), r"tuple \(degree, cells\)"),
        (lambda m: m.tagged({"a": (1, [[0, 8]])}), "the tag 'a': no 1-cell"),
        (lambda m: m.tagged({"a": (3, [0])}), "the tag 'a': the degree"),
        (lambda m: m.submesh([]), "no edges"),
        (
            lambda m: m.de_rham().poisson(neumann={(lambda x, y: x == 0.5): 1}),
            "not on the boundary",
        ),
    ],
)
def test_bad_tags(use, message):
    with pytest.raises(dec.InputError, match=message):
        use(tagged(*simplices(2)))


def test_a_fixed_test_that_reaches_inside_is_told():
    mesh = dec.Mesh(*simplices(8))
    X, (x, y) = mesh.de_rham(), mesh.points.T

    def half(x, y):
        return x <= 0.5

    with pytest.warns(UserWarning, match="28 vertices left free") as caught:
        found = X.poisson(1, fixed=half)
    assert caught[0].filename == __file__
    assert_allclose(found, X.poisson(1, fixed=mesh.select(half, 0, boundary=True)))
    assert not X.poisson(1, fixed=mesh.select(half, 0))[x <= 0.5].any()

    disc = np.hypot(x - 0.5, y - 0.5) < 0.2
    with pytest.warns(UserWarning, match="9 vertices fixed"):
        found = X.poisson(dirichlet=1.0 * disc, fixed=lambda x, y: (x == 0) | disc)
    assert_allclose(found[disc], 1)


@pytest.mark.parametrize("build", [dec.CellComplex.from_simplices, dec.CellComplex.from_polygons])
def test_ids_make_no_phantom_vertices(build):
    with pytest.warns(UserWarning, match="no cell uses vertex 0") as caught:
        assert build([[1, 2, 3]]).betti() == (2, 0, 0)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert build([[1, 2, 3]], 4).shape[0] == 4
        K = build([[10**15, -4, 70], [70, -4, 9]], compact=True)
    assert K.labels == (-4, 9, 70, 10**15)
    assert build([[3, 0, 2], [2, 0, 1]]) == K
    with pytest.raises(dec.TopologyError, match="subtract 1"):
        dec.Mesh(np.eye(3), [[1, 2, 3]])
