"""The first variation of a polygon with symbolic corners under any quadratic displacement."""

from functools import cache

import numpy as np
import pytest
import sympy as sp

import vertexmodel as vm
from tests.symbolic.algebra import vanishes
from vertexmodel.mechanics.symbolic_energy import SymbolicEnergy

x, y = sp.symbols("x y", real=True)
MONOMIALS = [sp.S.One, x, y, x**2, x * y, y**2]
# The variation is linear in the displacement, so a basis of the quadratic ones covers them all.
DISPLACEMENTS = [sp.ImmutableMatrix(u) for m in MONOMIALS for u in ([m, 0], [0, m])]
each_polygon = pytest.mark.parametrize("sides", [3, 5])


class Polygon:
    """One cell whose vertex mean is the origin, with a symbol for the length of each side."""

    def __init__(self, sides):
        free = sp.symarray("r", (sides - 1, 2), real=True)
        self.corners = np.vstack([free, -free.sum(axis=0)])
        turns = 2 * np.pi * np.arange(sides) / sides
        regular = vm.Tissue(np.column_stack([np.cos(turns), np.sin(turns)]), [range(sides)])
        self.tissue = regular.moved(self.corners)
        self.t = np.roll(self.corners, -1, axis=0) - self.corners
        self.n = self.t[:, ::-1] * [1, -1]
        self.area = area(self.corners)
        self.lengths = lengths(self.corners)

    def variation(self, measure, u):
        step = sp.Dummy(real=True)
        moves = np.array([list(u.xreplace({x: p, y: q})) for p, q in self.corners])
        return measure(self.corners + step * moves).diff(step).xreplace({step: 0})

    def vanishes(self, expression):
        """Lengths count as independent symbols, which makes the claim only stronger."""
        symbols = sp.symarray("length", len(self.t))
        squares = {length**2: s for length, s in zip(self.lengths, symbols, strict=True)}
        return vanishes(
            expression.replace(
                lambda e: e.is_Pow and e.exp.q == 2, lambda e: squares[e.base] ** e.exp.p
            )
        )


polygon = cache(Polygon)


def area(corners):
    (px, py), (qx, qy) = corners.T, np.roll(corners, -1, axis=0).T
    return (px @ qy - py @ qx) / 2


def lengths(corners):
    return [sp.sqrt(side @ side) for side in np.roll(corners, -1, axis=0) - corners]


def perimeter(corners):
    return sum(lengths(corners))


@cache
def kinematics(u):
    """E, ∇E and κ at the origin."""
    strain = (u.jacobian([x, y]) + u.jacobian([x, y]).T) / 2
    divergence = strain.trace()
    curvature = (
        sp.Matrix([divergence.diff(x), divergence.diff(y)]) - u.diff(x, 2) - u.diff(y, 2)
    ) / 4
    gradient = np.array([np.array(strain.diff(x)), np.array(strain.diff(y))])
    return np.array(strain.subs({x: 0, y: 0})), gradient, np.ravel(curvature)


@each_polygon
def test_the_perimeter_varies_by_q_and_x(sides):
    cell = polygon(sides)
    shape = cell.tissue.shape_tensors
    for u in DISPLACEMENTS:
        E, gradient, _ = kinematics(u)
        relative = (shape.perimeter_strain * E).sum() + (shape.perimeter_gradient * gradient).sum()
        assert cell.vanishes(cell.variation(perimeter, u) - sum(cell.lengths) * relative)


@each_polygon
def test_the_area_varies_by_the_corrected_y_and_the_curvature(sides):
    cell = polygon(sides)
    shape = cell.tissue.shape_tensors
    for u in DISPLACEMENTS:
        E, gradient, curvature = kinematics(u)
        relative = E.trace() + (shape.area_gradient * gradient).sum() + shape.bending[0] @ curvature
        assert vanishes(cell.variation(area, u) - cell.area * relative)


def test_each_side_contributes_its_share_so_any_number_of_sides_obeys_the_formula():
    """δA sums a trapezium rule over the sides, and ∫ div u sums the exact flux through them."""
    start, t, s = sp.symarray("r", 2), sp.symarray("t", 2), sp.Symbol("s")
    n = np.array([t[1], -t[0]])
    for u in DISPLACEMENTS:
        _, gradient, curvature = kinematics(u)
        flux = n @ list(u.xreplace(dict(zip((x, y), start + s * t, strict=True))))
        excess = (flux.subs(s, 0) + flux.subs(s, 1)) / 2 - sp.integrate(flux.expand(), (s, 0, 1))
        assert vanishes(excess - t @ (gradient @ n) @ t / 12 + (t @ t) * (n @ curvature) / 6)


@each_polygon
def test_the_printed_area_formula_fails_in_its_strain_gradient_terms(sides):
    cell = polygon(sides)
    t, n, offset = cell.t, cell.n, cell.tissue.shape_tensors.centroid_offsets[0]
    skew = t[:, :, None] * n[:, None] - n[:, :, None] * t[:, None]
    Y = np.eye(2, dtype=int)[:, :, None] * offset
    Y = Y + (t[:, :, None, None] * skew[:, None]).sum(axis=0) / (24 * cell.area)
    holds = []
    for u in DISPLACEMENTS:
        E, gradient, curvature = kinematics(u)
        relative = E.trace() + offset @ gradient.trace(axis1=1, axis2=2) / 2 + (Y * gradient).sum()
        printed = cell.area * relative - (t**2).sum(axis=1) @ n @ curvature / 6
        holds.append(vanishes(cell.variation(area, u) - printed))
    assert holds == 6 * [True] + 6 * [False]


def test_the_energy_varies_by_the_stress_the_hyperstress_and_the_affine_couple():
    cell = polygon(4)
    A, L, P, T, p_ext = sp.symbols("A L P T p_ext", real=True)
    # To first order every law is P A + T L.
    law = SymbolicEnergy(P * A + T * L, A, L, P=P, T=T)
    state = vm.Mechanics(cell.tissue, vm.Model(law, p_ext))
    couple = (P + p_ext) * (cell.t**2).sum(axis=1) @ cell.n / (12 * cell.area)
    assert vanishes(state.affine_cell_couple[0] - couple)
    for u in DISPLACEMENTS:
        E, gradient, curvature = kinematics(u)
        work = (state.cell_stress * E).sum() + p_ext * E.trace()
        work += (state.hyperstress * gradient).sum() - 2 * couple @ curvature
        change = (P + p_ext) * cell.variation(area, u) + T * cell.variation(perimeter, u)
        assert cell.vanishes(change - cell.area * work)
