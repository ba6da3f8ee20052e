"""The matrices of linear elements in scikit-fem."""

import numpy as np
import skfem
from skfem.models import poisson


def vertex_matrices(clock, points, cells, probe):
    columns = points.T.copy(), cells.T.copy()
    for _ in range(2):
        with clock:
            basis = skfem.Basis(skfem.MeshTet(*columns), skfem.ElementTetP1())
            stiffness, mass = poisson.laplace.assemble(basis), poisson.mass.assemble(basis)
        del basis
    return np.append(stiffness @ probe, len(probe) * mass @ probe)
