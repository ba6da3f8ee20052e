from functools import partial
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import dec
from dec.testing import assert_converges

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "calculus"


def run(name, *sizes):
    example = SimpleNamespace(**run_path(str(EXAMPLES / f"{name}.py")))
    pyplot.close(example.draw(*sizes))
    return example


def test_poisson_on_polygons():
    error = run("poisson_polygons").error
    assert_converges(partial(error, metric="mimetic"), [16, 32, 64], 2)
    with pytest.raises(AssertionError, match="not of order"):
        assert_converges(partial(error, metric="barycentric"), [32, 64], 0.3)


def test_maxwell_cavity():
    assert_allclose(run("maxwell_cavity").values, [1, 1, 2, 4, 4, 5, 5, 8, 9, 9, 10, 10], rtol=5e-3)


def test_darcy_flow():
    example = run("darcy_flow")
    assert_allclose(example.pressure, 2 - example.mesh.centroids()[:, 0], rtol=0, atol=1e-13)
    assert_allclose(example.velocity, np.outer(example.permeability, [1, 0]), rtol=0, atol=1e-12)


def test_hodge_decomposition():
    example = run("hodge_decomposition")
    X, harmonic = example.X, example.parts.harmonic
    assert X.complex.betti() == (1, 2, 0)
    assert harmonic.norm() > 0.1 * example.field.norm()
    assert X.d(1)(harmonic).norm() < 1e-10
    assert X.d(0).adjoint(harmonic).norm() < 1e-10
    basis = X.harmonic_basis(1)
    assert_allclose(
        harmonic, [X.space(1).inner(h, example.field) for h in basis] @ basis, atol=1e-12
    )


def test_ranking():
    example = run("ranking")
    rows = [[(node == b) - (node == a) for node in example.graph] for a, b in example.graph.edges]
    scores, misfit = np.linalg.pinv(rows) @ example.margins.values, 1 - example.shares["ranking"]
    assert_allclose([example.scores[node] for node in example.graph], scores, atol=1e-13)
    # The margins add up to 3 round the only triangle, so 1 on each of its edges is circular.
    assert_allclose(example.shares["triangles"], 3 / 87)
    assert_allclose(example.shares["triangles"] + example.shares["longer loops"], misfit)


def test_sphere_harmonics():
    example = run("sphere_harmonics")
    exact = np.repeat([0, 2, 6, 12, 20], [1, 3, 5, 7, 9])

    def error(n):
        return np.abs(example.spectrum(example.sphere(n**2)).values - exact).max()

    assert error(40) < 0.25
    assert_converges(error, [20, 40], 2)


def test_anisotropic_diffusion():
    assert_converges(run("anisotropic_diffusion").error, [16, 32, 64], 2)


def test_checkerboard():
    found = run("checkerboard").effective_conductivity
    assert 2 < found(64) < 2.012
    # Where four squares meet, the potential goes as r^α with tan(απ/4) = √(κ₁/κ₂).
    assert_converges(lambda n: found(n) - 2, [16, 32, 64], 2 * 4 / np.pi * np.arctan(1 / 2))


def test_maxwell_cube():
    example = run("maxwell_cube")
    values = {n: example.resonances(dec.grid([n] * 3).de_rham(), 4)[0] / np.pi**2 for n in (4, 8)}
    assert_allclose(values[8], [2, 2, 2, 3], rtol=0.013)
    assert np.ptp(values[8][:3]) < 1e-9
    assert_converges(lambda n: values[n][0] - 2, [4, 8], 2)


def test_heat_distance():
    example = run("heat_distance")
    spheres = map(example.sphere, [500, 8000])
    coarse, fine = (np.abs(example.distance(s, 0) - example.arcs(s, 0)).max() for s in spheres)
    assert fine < min(0.01 * np.pi, coarse / 3)


def test_driven_cavity():
    _, psi = run("driven_cavity", 8).cavity(32)
    assert_allclose(psi.values.min(), -0.1034, rtol=0.02)


def test_rotating_blob():
    example = run("rotating_blob", 6)
    mesh = example.disc(48)
    (start, centred), (_, upwind) = (example.carried(mesh, choice) for choice in (False, True))
    assert_allclose([np.sum(centred), np.sum(upwind)], np.sum(start), rtol=1e-13)
    errors = {n: np.subtract(*example.carried(example.disc(n), False)).norm() for n in (48, 72)}
    assert_converges(errors.get, [48, 72], 2)
    assert np.min(upwind) > 0
    _, quarter = example.carried(mesh, True, np.pi / 2)
    assert_allclose(quarter @ mesh.centroids() / np.sum(start), [0, 0.4], atol=0.03)


def test_photonic_bands():
    example = run("photonic_bands", 6, 1)
    at_x, at_m = example.bands(example.CORNERS[1:3], count=3)
    assert_allclose([at_m[0], at_x[1]], [0.32, 0.44], atol=0.005)
    # Each band comes once, and only symmetry makes two meet.
    assert np.diff(at_x).min() > 0.1
    assert_allclose(at_m[1], at_m[2], rtol=1e-9)
