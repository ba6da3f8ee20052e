"""The cotangent Laplacian and mass matrix in libigl."""

import igl
import numpy as np


def laplacian(clock, points, triangles, probe):
    in_space = np.column_stack([points, np.zeros(len(points))])
    for _ in range(3):
        with clock:
            stiffness, mass = (
                igl.cotmatrix(in_space, triangles),
                igl.massmatrix(in_space, triangles),
            )
    return np.append(-stiffness @ probe, mass.sum())
