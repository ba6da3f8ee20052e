"""A damaged file gives a valid tissue or an input error that names it, and nothing else."""

import os
import warnings
from contextlib import suppress

import numpy as np
import pytest

import vertexmodel as vm
from dec import InputError
from tests.dec.files.meshes import cuts
from tests.io.samples import save_jld2, save_tyssue, save_vmtutorial
from tests.strategies import assert_close

ROUNDS = int(os.environ.get("DEC_TEST_MUTATIONS", 100))
TISSUE = vm.voronoi(8)
SAVERS = {".json": save_vmtutorial, ".hf5": save_tyssue, ".jld2": save_jld2}
PIECES = [b"\n", b",", b" ", b"\t", b";", b'"', b"-", b".", b"#", b"(", b"e99", b"e999", b"nan"]
PIECES += [b"0", b"7", b"99999999999999999999", b"x", b"\xff", b"\0", b"null", b"[]", b"{}", b""]


def mutated(raw, rng):
    for _ in range(rng.integers(1, 4)):
        at, length = rng.integers(len(raw) + 1), rng.choice([0, 1, 3, 40, len(raw)])
        piece = PIECES[rng.integers(len(PIECES))] if rng.random() < 0.8 else raw[at // 2 : at]
        raw = raw[:at] + piece + raw[at + length :]
    return raw


def save(path, tissue=TISSUE):
    if path.suffix in SAVERS:
        SAVERS[path.suffix](path, tissue)
    elif path.suffix == ".npy":
        np.save(path, np.kron([[1, 2], [3, 4]], np.ones((3, 3), np.uint8)).astype(np.uint8))
    else:
        vm.write(path, tissue)


@pytest.mark.filterwarnings("ignore:Reading `.npy`")
@pytest.mark.parametrize(
    "damaged", ["a.csv", "a_cells.csv", "a.node", "a.cell", "a.obj", "a.json", "a.npz", "a.npy"]
)
def test_mutations_give_a_tissue_or_a_clear_error(tmp_path, damaged):
    path, victim = tmp_path / damaged.replace("_cells", ""), tmp_path / damaged
    save(path)
    whole, rng, messages = victim.read_bytes(), np.random.default_rng(0), []
    for _ in range(ROUNDS):
        victim.write_bytes(mutated(whole, rng))
        try:
            tissue = vm.load(path, keep_cut=path.suffix == ".npy").tissue
        except InputError as error:
            messages.append(str(error))
        else:
            assert (vm.Tissue(tissue.vertices, tissue.cells).cell_areas > 0).all()
    assert len(messages) > ROUNDS / 2
    assert all(message.startswith(("a.", "a_cells.")) for message in messages)


@pytest.mark.parametrize(
    "name", ["a.node", "a.cell", "a.json", "a.npz", "a.vtu", "a.hf5", "a.jld2"]
)
def test_a_cut_file_is_refused_unless_it_lost_nothing(tmp_path, name):
    path, torus = tmp_path / name, vm.voronoi(16, periodic=name != "a.jld2")
    with warnings.catch_warnings(action="ignore"):
        save(path, torus)
    read = 0
    for _ in cuts(path):
        with suppress(InputError):
            tissue, read = vm.read(path), read + 1
            np.testing.assert_array_equal(tissue.cell_areas.round(12), torus.cell_areas.round(12))
    assert read <= 1


@pytest.mark.parametrize("name", ["a.csv", "a_cells.csv", "a.obj"])
def test_a_cut_file_with_no_counts_is_refused_or_loses_only_its_last_cells(tmp_path, name):
    path, smaller = tmp_path / name.replace("_cells", ""), 0
    save(path)
    for _ in cuts(tmp_path / name):
        with suppress(InputError):
            areas = vm.load(path).tissue.cell_areas[:-1]
            smaller += len(areas) < len(TISSUE.cells) - 1
            if name != "a.csv":  # a coordinate that has lost digits is still a number
                assert_close(areas, TISSUE.cell_areas[: len(areas)])
    assert bool(smaller) == (name != "a.csv")
