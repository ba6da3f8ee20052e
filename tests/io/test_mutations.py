"""A damaged file gives a valid tissue or an input error that names it, and nothing else."""

import os

import numpy as np
import pytest

import vertexmodel as vm
from dec import InputError
from tests.io.samples import save_vmtutorial

ROUNDS = int(os.environ.get("DEC_TEST_MUTATIONS", 100))
TISSUE = vm.voronoi(8)
PIECES = [b"\n", b",", b" ", b"\t", b";", b'"', b"-", b".", b"#", b"(", b"e99", b"e999", b"nan"]
PIECES += [b"0", b"7", b"99999999999999999999", b"x", b"\xff", b"\0", b"null", b"[]", b"{}", b""]


def mutated(raw, rng):
    for _ in range(rng.integers(1, 4)):
        at, length = rng.integers(len(raw) + 1), rng.choice([0, 1, 3, 40, len(raw)])
        piece = PIECES[rng.integers(len(PIECES))] if rng.random() < 0.8 else raw[at // 2 : at]
        raw = raw[:at] + piece + raw[at + length :]
    return raw


def save(path):
    if path.suffix == ".json":
        save_vmtutorial(path, TISSUE)
    elif path.suffix == ".npy":
        np.save(path, np.kron([[1, 2], [3, 4]], np.ones((3, 3), np.uint8)).astype(np.uint8))
    else:
        vm.write(path, TISSUE)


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


@pytest.mark.parametrize("name", ["a.node", "a.cell", "a.json", "a.npz", "a.vtu"])
def test_a_truncated_file_is_refused(tmp_path, name):
    path = tmp_path / name
    save(path)
    whole = path.read_bytes()
    for length in np.linspace(0, len(whole) - 3, 40).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError):
            vm.read(path)
