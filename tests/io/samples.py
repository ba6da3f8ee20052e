"""Tissues saved in the layouts of other programs."""

import json

import h5py
import numpy as np
from scipy import sparse

PAIR = np.dtype([("data", [("1", "f8"), ("2", "f8")])])


def struct(**fields):
    """A scalar HDF5 compound, as Julia saves a struct."""
    special = {h5py.Reference: h5py.ref_dtype, bytes: "S16"}
    layout = [(k, special.get(type(x)) or np.asarray(x).dtype) for k, x in fields.items()]
    return np.array(tuple(fields.values()), dtype=layout)


def save_jld2(path, tissue, layout="pairs", params=None, by_cell=None):
    with h5py.File(path, "w", userblock_size=512) as file:

        def reference(values):
            return file.create_dataset(f"stored/{len(file.get('stored', []))}", data=values).ref

        def compressed(matrix):
            matrix = sparse.csc_array(matrix)
            arrays = {
                "colptr": matrix.indptr + 1,
                "rowval": matrix.indices + 1,
                "nzval": matrix.data,
            }
            stored = {name: reference(values) for name, values in arrays.items()}
            return struct(m=matrix.shape[0], n=matrix.shape[1], **stored)

        A, B = tissue.complex.incidence(0), -tissue.complex.incidence(1)
        points = tissue.vertices
        longer = np.r_[points, np.ones((3, 2))].view(PAIR).ravel()
        span = struct(**{"1": struct(indices=struct(stop=len(points)))})
        file["R"] = {
            "pairs": points.view(PAIR).ravel(),
            "dense": points.T,
            "view": struct(parent=reference(longer), indices=span),
            "reinterpreted": struct(parent=reference(points.ravel()), readable=True),
        }[layout]
        if layout == "dense":
            file["A"], file["B"] = A.toarray().T, B.toarray().T
        else:
            arrays = {name: reference(values) for name, values in (by_cell or {}).items()}
            file["matrices"] = struct(A=compressed(A), B=compressed(B), **arrays)
        if params:
            file["params"] = struct(**params)


def save_tyssue(path, tissue, alive=None):
    """Half-edges are shuffled, and the indices of vertices and faces have gaps."""
    cells = tissue.cells
    order = np.random.default_rng(0).permutation(len(cells.corner_cells))
    ends = np.c_[cells.corner_vertices, cells.side_heads, cells.corner_cells]
    frames = {
        "vert": {"x y": tissue.vertices, "is_active": 1 - tissue.pinned[:, None]},
        "edge": {"srce trgt face": 2 * ends[order], "dx dy": tissue.outlines.sides[order]},
        "face": {"is_alive": np.ones((len(cells), 1)) if alive is None else alive[:, None]},
    }
    with h5py.File(path, "w") as file:
        for name, blocks in frames.items():
            for number, (items, values) in enumerate(blocks.items()):
                file[f"{name}/block{number}_items"] = np.array(items.split(), dtype="S")
                file[f"{name}/block{number}_values"] = values
            file[f"{name}/axis1"] = 2 * np.arange(len(values))


def save_vmtutorial(path, tissue):
    """With an erased vertex, an erased face and an outer face."""
    vertices = [{"id": 0, "r": [0, 0], "erased": True}] + [
        {"id": k + 1, "r": r, "constraint": "fixed" if tissue.pinned[k] else "none"}
        for k, r in enumerate(tissue.vertices.tolist())
    ]
    faces = [
        {"id": i, "outer": False, "vertices": (c + 1).tolist()} for i, c in enumerate(tissue.cells)
    ]
    faces += [{"erased": True}, {"outer": True, "vertices": [1, 2, 3]}]
    box = {"periodic": False, "lx": 1, "ly": 1}
    if tissue.box is not None:
        box = {"periodic": True, "a": tissue.box[0].tolist(), "b": tissue.box[1].tolist()}
    path.write_text(json.dumps({"mesh": {"box": box, "vertices": vertices, "faces": faces}}))
