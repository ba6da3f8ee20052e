"""The same work in tyssue, which runs in an environment of its own."""

import numpy as np
import pandas as pd
from tyssue import PlanarGeometry, Sheet, config
from tyssue.dynamics import effectors, model_factory
from tyssue.solvers import QSSolver
from tyssue.topology.sheet_topology import cell_division, type1_transition

MODEL = model_factory([effectors.FaceAreaElasticity, effectors.PerimeterElasticity])


class LengthsFirst(PlanarGeometry):
    """tyssue divides by the previous lengths for its unit vectors, which stalls its minimiser."""

    @classmethod
    def update_ucoords(cls, sheet):
        cls.update_length(sheet)
        PlanarGeometry.update_ucoords(sheet)


def sheet_of(vertices, corners, sizes, **_):
    ends = np.cumsum(sizes)
    following = np.arange(1, len(corners) + 1)
    following[ends - 1] = ends - sizes
    faces = np.repeat(np.arange(len(sizes)), sizes)
    frames = {
        "vert": pd.DataFrame(vertices, columns=["x", "y"]),
        "edge": pd.DataFrame({"srce": corners, "trgt": corners[following], "face": faces}),
        "face": pd.DataFrame({"num_sides": sizes}),
    }
    for name, frame in frames.items():
        frame.index.name = name
    sheet = Sheet("benchmark", frames, config.geometry.planar_spec(), coords=["x", "y"])
    sheet.update_specs(MODEL.specs)
    sheet.face_df["perimeter_elasticity"], sheet.face_df["prefered_perimeter"] = 0.2, 0.75
    sheet.settings["threshold_length"] = 0.01
    LengthsFirst.update_all(sheet)
    return sheet


def gradient(clock, **data):
    sheet = sheet_of(**data)
    for _ in range(7):
        with clock:
            PlanarGeometry.update_all(sheet)
            result = MODEL.compute_gradient(sheet)
    return result.to_numpy()


def relax(clock, repeats, **data):
    sheet = sheet_of(**data)
    with clock:
        QSSolver().find_energy_min(sheet, LengthsFirst, MODEL, options={"gtol": 1e-8, "ftol": 0})
    return sheet.face_df["area"].to_numpy()


def t1(clock, pairs, **data):
    sheet = sheet_of(**data)
    for cell, neighbour in pairs:
        sides = sheet.edge_df
        shared = sides["srce"][sides["face"] == neighbour]
        on_both = (sides["face"] == cell) & sides["srce"].isin(shared) & sides["trgt"].isin(shared)
        with clock:
            type1_transition(sheet, on_both.idxmax())
    return np.bincount(sheet.edge_df["face"])


def division(clock, pairs, **data):
    sheet = sheet_of(**data)
    for cell in pairs[:, 0]:
        with clock:
            cell_division(sheet, cell, PlanarGeometry, angle=0.1)
    PlanarGeometry.update_all(sheet)
    return [sheet.Nf, sheet.Nv, sheet.face_df["area"].sum()]
