"""Positive definite stand-ins for the Hessian, whose inverses turn forces into good steps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from dec.algebra import Factorisation, has_inertia, lu_factors
from dec.arrays import Array
from vertexmodel.dynamics.forces import Forces, stiffnesses
from vertexmodel.dynamics.mesh.plane import as_pairs, as_points
from vertexmodel.dynamics.mesh.reactions import Reactions
from vertexmodel.dynamics.state import State
from vertexmodel.mechanics.hessian import second_variation, vertex_motions

Preconditioner = Callable[[Array], Array]


def springs(state: State, forces: Forces) -> Preconditioner:
    """The inverse of a network of springs along the edges: cheap, and right at long wavelengths."""
    if forces.reactions is not None:
        stiffness = sparse.kron(_spring_matrix(state, forces), sparse.eye_array(2))
        sliding = lu_factors(_sliding(stiffness, state, forces.reactions).T, pivoting=0)
        return lambda gradient: sliding.solve(gradient.view(float)).view(complex)
    # The diagonal dominates, so the scaling and refinement of a `Factorisation` would only double
    # the cost of each solve. The matrix is symmetric, and its transpose is stored by columns.
    factors = lu_factors(_spring_matrix(state, forces).T, pivoting=0)
    return lambda gradient: as_points(factors.solve(as_pairs(gradient)))


def shifted_hessian(state: State, forces: Forces) -> Preconditioner:
    """The inverse of the Hessian, stiffened by just enough springs to be positive definite."""
    tissue = state.tissue
    free = np.repeat(~state.mesh.pinned, 2)
    motions = vertex_motions(tissue.outlines, len(tissue.vertices)) @ sparse.diags_array(1.0 * free)
    hessian = second_variation(tissue.outlines, state.model, motions)
    stiffening = sparse.kron(_spring_matrix(state, forces), sparse.eye_array(2), format="csr")
    if forces.reactions is not None:
        hessian = _sliding(hessian + _curving(state, forces.reactions), state, forces.reactions)
        stiffening = _sliding(stiffening, state, forces.reactions)
    shift = float(np.clip(forces.largest / (stiffening.diagonal().mean() * state.spacing), 1e-8, 1))
    while not has_inertia(matrix := sparse.csr_array(hessian + shift * stiffening)):
        if shift > 1:
            return springs(state, forces)
        shift *= 8
    factors = Factorisation(sparse.csr_array(matrix + shift * stiffening))
    return lambda gradient: factors.solve(gradient.view(float)).view(complex)


def _curving(state: State, reactions: Reactions) -> sparse.dia_array:
    """Sliding along a circle works against its reaction, which adds the stiffness load / radius."""
    radii = state.mesh.walls["radius"][reactions.walls[:, 0]]
    stiffness = np.zeros(len(state.mesh.points))
    stiffness[reactions.vertices] = reactions.loads[:, 0] / np.where(radii > 0, radii, np.inf)
    return sparse.diags_array(np.repeat(stiffness, 2))


def _sliding(matrix: Any, state: State, reactions: Reactions) -> sparse.csr_array:
    """A stiffness in which the vertices that press on walls are coupled only along them."""
    count, pressed = len(state.mesh.points), reactions.vertices
    tangents = as_pairs(np.where(reactions.walls[:, 1] < 0, 1j * reactions.normals[:, 0], 0))
    blocks = np.tile(np.eye(2), (count, 1, 1))
    blocks[pressed] = tangents[:, :, None] * tangents[:, None, :]
    extra = abs(matrix.diagonal().mean()) * (np.eye(2) - blocks)
    places = np.arange(count), np.arange(count + 1)
    along, held = (sparse.bsr_array((x, *places)).tocsr() for x in (blocks, extra))
    return sparse.csr_array(along @ matrix @ along + held)


def _spring_matrix(state: State, forces: Forces) -> sparse.csr_array:
    mesh = state.mesh
    cells, count = mesh.polygons(), len(mesh.points)
    tails, heads, owners = cells.corner_vertices, cells.side_heads, cells.corner_cells
    lengths = np.abs(mesh.plane.vectors(np.stack([tails, heads], axis=1), mesh.points))
    # A side under tension resists turning, the more so the shorter it is.
    tensions = state.model.law.tension(forces.areas, forces.perimeters)[owners]
    if not state.tensions.are_absent:
        tensions = tensions + state.edge_tensions[cells.side_edges] / 2
    shortest = 0.2 * forces.perimeters / cells.sizes
    turning = np.abs(tensions) / np.maximum(lengths, shortest[owners])
    weights = turning + stiffnesses(state, forces)[owners] / 2
    weights += 1e-3 * (weights.mean() or 1)
    # A weak tether to the ground takes up the translations of each free piece.
    diagonal = np.bincount(tails, weights, count) + np.bincount(heads, weights, count)
    diagonal += 0.1 * diagonal.mean() / count
    links = -weights * ~(mesh.pinned[tails] | mesh.pinned[heads])
    vertices = np.arange(count)
    places = np.concatenate([tails, heads, vertices]), np.concatenate([heads, tails, vertices])
    return sparse.csr_array((np.concatenate([links, links, diagonal]), places))
