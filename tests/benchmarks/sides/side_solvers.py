"""Both sides of the solvers' rows. Each starts from the same stiffness and mass matrices."""

from functools import partial

import numpy as np
import pyamg
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, eigsh, splu, spsolve

import dec

TIME_STEP = 1e-2


def scalar_problem(points, cells):
    X = dec.Mesh(points, cells).de_rham("whitney")
    stiffness, mass = X.laplacian(0).weak_matrix, X.space(0).metric.matrix
    return X, stiffness, mass, np.exp(points[:, 0]) * np.cos(points[:, 1])


def require_residual(image, load, residual):
    misfit = np.linalg.norm(image - load) / np.linalg.norm(load)
    assert misfit <= residual, misfit


def poisson(clock, residual, **mesh):
    X, stiffness, mass, source = scalar_problem(**mesh)
    rim = X.complex.boundary_masks()[0]
    with clock:
        solution = X.poisson(source, dirichlet=0, fixed=rim).values
    require_residual((stiffness @ solution)[~rim], (mass @ source)[~rim], residual)
    return solution


def poisson_by_pyamg(clock, residual, **mesh):
    X, stiffness, mass, source = scalar_problem(**mesh)
    free, solution = ~X.complex.boundary_masks()[0], np.zeros(len(source))
    with clock:
        matrix, load = stiffness[free][:, free], (mass @ source)[free]
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
        hierarchy = pyamg.smoothed_aggregation_solver(matrix)
        solution[free] = hierarchy.solve(load, tol=float(residual), accel="cg")
    return solution


def heat_step(clock, residual, **mesh):
    X, stiffness, mass, start = scalar_problem(**mesh)
    for _ in range(3):
        with clock:
            step = dec.identity(X.space(0)) + TIME_STEP * X.laplacian(0)
            solution = step.solve(start).values
    require_residual((mass + TIME_STEP * stiffness) @ solution, mass @ start, residual)
    return solution


def heat_step_by_scipy(clock, residual, **mesh):
    _, stiffness, mass, start = scalar_problem(**mesh)
    for _ in range(3):
        with clock:
            matrix = mass + TIME_STEP * stiffness
            jacobi = sparse.diags_array(1 / matrix.diagonal())
            solution, _ = cg(matrix, mass @ start, rtol=float(residual), M=jacobi)
    return solution


def cavity(points, cells):
    curl = dec.Mesh(points, cells).de_rham("whitney").relative().d(1)
    operator = curl.adjoint @ curl
    return operator, operator.weak_matrix, curl.source.metric.matrix


def maxwell(clock, residual, **mesh):
    operator, stiffness, mass = cavity(**mesh)
    with clock:
        values, modes = operator.eigenmodes(5, above=0)
    for value, mode in zip(values, modes, strict=True):
        require_residual(stiffness @ mode, value * (mass @ mode), residual)
    return values


def maxwell_by_scipy(clock, residual, **mesh):
    """Tuned: a symmetric ordering, no pivoting, and a shift placed with the answer in hand."""
    _, stiffness, mass = cavity(**mesh)
    with clock:
        shift = 1.5 * np.pi**2
        factors = splu(
            sparse.csc_array(stiffness - shift * mass),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        inverse = LinearOperator(mass.shape, factors.solve, dtype=float)
        values, _ = eigsh(stiffness, 5, mass, shift, "LA", OPinv=inverse, tol=float(residual))
    return np.sort(values)


def decomposition(clock, points, cells):
    X = dec.Mesh(points, cells).de_rham("whitney")
    field = X.space(1)(np.random.default_rng(0).standard_normal(X.space(1).size))
    with clock:
        parts = X.decompose(field)
    assert parts.residual < 1e-10
    return 0


def stokes_system(X):
    """Stokes flow in vorticity, flux and pressure."""
    c, D = X.d(0), X.d(1)
    rows = [[-dec.identity(c.source), c.adjoint, None], [c, None, -D.adjoint], [None, -D, None]]
    force = X.integrate(lambda x, y: (np.sin(2 * np.pi * y), 0), 1, flux=True)
    return dec.block(rows), (0, force, 0)


def darcy_system(X):
    """Darcy flow in flux and pressure."""
    D = X.d(1)
    source = X.integrate(lambda x, y: np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y), 2)
    return dec.block([[dec.identity(D.source), -D.adjoint], [-D, None]]), (0, source)


def block_solve(build, by_scipy, clock, side, periodic):
    for _ in range(9 if side < 50 else 1):
        system, parts = build(dec.grid((int(side),) * 2, periodic=bool(periodic)).de_rham())
        matrix, rhs = system.weak_matrix, system.source(parts)
        with clock:
            if by_scipy:
                solution = spsolve(matrix.tocsc(), system.source.metric.apply(rhs.values))
            else:
                solution = system.solve(rhs).values
    if not by_scipy:
        require_residual(matrix @ solution, system.source.metric.apply(rhs.values), 1e-10)
    return solution


stokes, stokes_by_scipy = (partial(block_solve, stokes_system, peer) for peer in (False, True))
darcy, darcy_by_scipy = (partial(block_solve, darcy_system, peer) for peer in (False, True))
