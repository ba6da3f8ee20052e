"""Sampled statistics of grown monolayers, and a laboratory's own results."""

import numpy as np
import pytest

import vertexmodel as vm

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)


def rms(values):
    return np.sqrt(np.mean(values**2))


def statistics(seed):
    tissue = vm.grow(MODEL, cells=112, seed=seed)
    state, rim = vm.Mechanics(tissue, MODEL), tissue.rim_vertices
    spectra = {name: tissue.laplacian(name, True).eigenmodes(21).values[1:] for name in "VTFC"}
    primal, dual = state.potentials("primal"), state.potentials("dual")
    true, affine = state.junction_couple, state.affine_couple
    assert tissue.complex.shape == (234, 345, 112)
    return {
        **{a + b: np.abs(spectra[b] / spectra[a] - 1).max() for a, b in ("VF", "VT", "FC")},
        "rim": rms(true[rim]) / rms(true[~rim]),
        "affine size": rms(affine[~rim]) / rms(true[~rim]),
        "affine correlation": np.corrcoef(affine[~rim], true[~rim])[0, 1],
        "airy cells": np.corrcoef(primal.airy_cells, dual.airy_cells)[0, 1],
        "airy vertices": np.corrcoef(primal.airy_vertices, dual.airy_vertices)[0, 1],
        "mindlin": np.corrcoef(primal.mindlin_vertices, -dual.mindlin_vertices)[0, 1],
    }


@pytest.fixture(scope="module")
def samples():
    return [statistics(seed) for seed in range(8)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("VF", 0.053, 0.074),
        ("VT", 0, 0.003),
        ("FC", 0, 0.003),
        ("rim", 8, 14),
        ("affine size", 0.23, 0.43),
        ("affine correlation", 0.55, 0.76),
        ("airy cells", 0.99, 1),
        ("airy vertices", 0.99, 1),
        ("mindlin", 0.99, 1),
    ],
)
def test_the_median_of_eight_seeds_is_in_the_range_of_an_independent_sample(
    samples, name, low, high
):
    assert low < np.median([sample[name] for sample in samples]) < high
