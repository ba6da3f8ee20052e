"""The matrices of linear elements in this project, with the mesh's topology built each time."""

import gc

import numpy as np

import dec


def vertex_matrices(clock, points, cells, probe):
    for _ in range(2):
        with clock:
            X = dec.Mesh(points, cells).de_rham("whitney")
            stiffness, mass = X.laplacian(0).weak_matrix, X.space(0).metric.matrix
        del X
        gc.collect()
    return np.append(stiffness @ probe, len(probe) * mass @ probe)
