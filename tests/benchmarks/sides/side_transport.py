"""Lie derivatives and Bloch waves beside the real Laplacian. Each run starts from a new mesh."""

import numpy as np

import dec


def flow(*x):
    return tuple(np.sin(x[axis - 1]) for axis in range(len(x)))


def timed(clock, work, points, cells, periodic=False):
    box = np.ones(points.shape[1]) if periodic else None
    for _ in range(2):
        X = dec.Mesh.compact(points, cells, dimension=points.shape[1], box=box).de_rham()
        with clock:
            work(X)
    return 0


def laplacian(clock, degree, **mesh):
    """The sparse system that a solve starts from, as the matrix itself may be dense."""
    return timed(clock, lambda X: X.laplacian(int(degree))._weak, **mesh)


def centred(clock, degree, **mesh):
    return timed(clock, lambda X: X.lie(flow, int(degree)).matrix, **mesh)


def upwind(clock, degree, **mesh):
    return timed(clock, lambda X: X.lie(flow, int(degree), upwind=True).matrix, **mesh)


def upwind_by_a_cochain(clock, degree, points, cells):
    velocity = dec.Mesh(points, cells).de_rham().integrate(flow, 1).values
    return timed(clock, lambda X: X.lie(velocity, int(degree), upwind=True).matrix, points, cells)


def solve(clock, k, degree, **mesh):
    def work(X):
        L = X.bloch(k).laplacian(int(degree))
        L.solve(np.random.default_rng(0).standard_normal(L.source.size), project=True)

    return timed(clock, work, periodic=True, **mesh)


def bands(clock, k, degree, **mesh):
    return timed(
        clock, lambda X: X.bloch(k).laplacian(int(degree)).eigenmodes(6), periodic=True, **mesh
    )
