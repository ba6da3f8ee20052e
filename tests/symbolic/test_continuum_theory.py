"""The paper's couple-stress continuum, for arbitrary potentials and displacements."""

import sympy as sp

x, y = sp.symbols("x y", real=True)
psi, Psi, ux, uy = (sp.Function(name)(x, y) for name in ("psi", "Psi", "u_x", "u_y"))
EPSILON, IDENTITY = sp.Matrix([[0, 1], [-1, 0]]), sp.eye(2)


def grad(field):
    """The derivative's index comes first, as in the paper."""
    return sp.Matrix([field]).jacobian([x, y]).T


def div(field):
    return (field[0, :].diff(x) + field[1, :].diff(y)).T


def curl(vector):
    return div(EPSILON * vector)[0]


def laplacian(scalar):
    return div(grad(scalar))[0]


def is_zero(expression):
    return not any(sp.Matrix([expression]).expand())


STRESS = EPSILON * grad(EPSILON * grad(psi) - grad(Psi))
COUPLE = -EPSILON * grad(Psi)
ANTISYMMETRIC = (STRESS - STRESS.T) / 2
DEVIATORIC = (STRESS + STRESS.T - STRESS.trace() * IDENTITY) / 2


def test_the_cartesian_components():
    printed = [
        [psi.diff(y, y) - Psi.diff(x, y), -psi.diff(x, y) - Psi.diff(y, y)],
        [-psi.diff(x, y) + Psi.diff(x, x), psi.diff(x, x) + Psi.diff(x, y)],
    ]
    assert is_zero(STRESS - sp.Matrix(printed))
    assert is_zero(COUPLE - sp.Matrix([-Psi.diff(y), Psi.diff(x)]))


def test_forces_balance():
    assert is_zero(div(STRESS))
    assert is_zero(div(COUPLE))
    assert not is_zero(div(STRESS.T))


def test_torques_balance():
    assert is_zero(ANTISYMMETRIC + EPSILON * laplacian(Psi) / 2)
    assert is_zero(ANTISYMMETRIC + EPSILON * curl(COUPLE) / 2)
    # The moment of the tractions n·σ and the couple traction n·εμ add up to zero on any loop.
    assert is_zero(div(STRESS * sp.Matrix([-y, x]) + EPSILON * COUPLE))


def test_the_airy_function_alone_gives_the_trace():
    assert is_zero(STRESS.trace() - laplacian(psi))


def test_the_shear_depends_on_both_potentials():
    normal = (psi.diff(y, y) - psi.diff(x, x)) / 2 - Psi.diff(x, y)
    tangential = psi.diff(x, y) + (Psi.diff(y, y) - Psi.diff(x, x)) / 2
    assert is_zero(DEVIATORIC**2 - (normal**2 + tangential**2) * IDENTITY)


def test_the_vector_potential_needs_the_corrected_signs():
    corrected, printed = -grad(psi) + COUPLE, -grad(psi) - COUPLE
    assert is_zero(STRESS - EPSILON * grad(-EPSILON * corrected))
    assert not is_zero(STRESS - EPSILON * grad(-EPSILON * printed))
    assert is_zero(STRESS.trace() + div(corrected)[0])
    assert is_zero(ANTISYMMETRIC + EPSILON * curl(corrected) / 2)
    assert not is_zero(ANTISYMMETRIC - EPSILON * curl(corrected) / 2)


U = sp.Matrix([ux, uy])
STRAIN, SPIN = (grad(U) + grad(U).T) / 2, (grad(U) - grad(U).T) / 2
ROTATION = curl(U) / 2
CURVATURE = EPSILON * grad(ROTATION) / 2


def test_the_three_forms_of_the_curvature_agree():
    assert is_zero(SPIN - EPSILON * ROTATION)
    assert is_zero(CURVATURE + div(SPIN) / 2)
    assert is_zero(CURVATURE + (U.applyfunc(laplacian) - grad(div(U)[0])) / 4)


def test_the_strain_gradient_fixes_the_curvature():
    assert is_zero(CURVATURE - (grad(STRAIN.trace()) - div(STRAIN)) / 2)


def test_the_couple_stress_is_conjugate_to_the_curvature():
    work_inside = (STRESS.T * STRAIN).trace() - 2 * COUPLE.dot(CURVATURE)
    work_on_rim = div(STRESS * U + EPSILON * COUPLE * ROTATION)[0]
    assert is_zero(work_inside - work_on_rim)
