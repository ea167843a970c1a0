"""The rules for symbolic n, against explicit matrices that do not commute."""

import random
from functools import reduce
from operator import add, mul

import pytest
import sympy as sp

from derivations.algebra import Average, LogDet, Tr, gradient, replica_matrices
from derivations.algebra.normal import normal_form
from derivations.algebra.symmetric import Symmetric, symmetric_form, symmetric_value
from derivations.models import MODELS
from derivations.symbols import I_n, alpha, n, s, z

P, Q, R = replica_matrices("P Q R")
ATOMS = (sp.Rational(1, 3), sp.Integer(2))
SCALARS = {
    "trace": Tr(3 * Q),
    "product": Tr(P * Q * R),
    "powers": Tr(Q**3 * P) + Tr(Q**-2 * R),
    "inverse": Tr(P * (z * I_n + Q).inv() * R),
    "log det": LogDet(z * I_n - alpha * Q),
    "log det of a product": LogDet(I_n + P * Q * R * Q),
    "nested": alpha * Average(LogDet(z * I_n + s * (Q - P).inv()), s),
    "average inside": LogDet(Average((s * I_n + Q).inv(), s) + P),
    **{name: model.action for name, model in MODELS.items() if not model.action.is_Matrix},
}


def explicit(expr, values, size):
    """Evaluate with SymPy's own explicit matrices. Every law has the two ATOMS."""
    if expr in values:
        return values[expr]
    if isinstance(expr, Average):
        first, second = (explicit(expr.expr, {**values, expr.variable: atom}, size) for atom in ATOMS)
        return (first + second) / 2
    if isinstance(expr, sp.Identity | sp.ZeroMatrix):
        return sp.eye(size) * int(isinstance(expr, sp.Identity))
    parts = [explicit(part, values, size) for part in expr.args]
    if isinstance(expr, Tr | LogDet):
        return parts[0].trace() if isinstance(expr, Tr) else sp.log(parts[0].det(method="laplace"))
    if isinstance(expr, sp.MatPow):
        base = parts[0] if expr.exp > 0 else parts[0].adjugate() / parts[0].det(method="laplace")
        return reduce(mul, [base] * abs(expr.exp))
    if isinstance(expr, sp.MatAdd | sp.MatMul):
        return reduce(add if isinstance(expr, sp.MatAdd) else mul, parts)
    return expr.func(*parts) if parts else expr


def random_symmetric(rng, size):
    matrix = sp.Matrix(size, size, lambda i, j: rng.randint(-20, 20))
    return matrix + matrix.T


def random_point(expr, rng, size):
    point = {x: sp.Rational(rng.randint(1, 99), 101) for x in sorted(expr.atoms(sp.Symbol), key=str)}
    return point | {X: random_symmetric(rng, size) for X in sorted(expr.atoms(sp.MatrixSymbol), key=str)}


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("name", SCALARS)
def test_the_gradient_is_that_of_explicit_matrices(name, size):
    """Central differences in exact arithmetic, along a random symmetric direction."""
    scalar, rng, h = SCALARS[name], random.Random(size), sp.Rational(1, 10**20)
    point = random_point(scalar, rng, size)
    for X in sorted(scalar.atoms(sp.MatrixSymbol), key=str):
        direction = random_symmetric(rng, size)
        above, below = (explicit(scalar, {**point, X: point[X] + k * h * direction}, size) for k in (1, -1))
        G = explicit(gradient(scalar, X), point, size)
        assert G.is_symmetric()
        assert abs(((above - below) / (2 * h)).evalf(40) / (G * direction).trace() - 1) < 1e-25


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("name", list(SCALARS)[:8])
def test_the_ansatz_is_that_of_explicit_matrices(name, size):
    scalar = SCALARS[name]
    ansatz = {X: Symmetric(sp.Rational(2 + k, 7), sp.Rational(3, 5 - k)) for k, X in enumerate((P, Q, R))}
    numbers = {z: sp.Integer(50), alpha: sp.Integer(3), n: sp.Integer(size)}

    def matrix(form):
        chi, q = (explicit(part, numbers, size) for part in form)
        return chi * sp.eye(size) + q * sp.ones(size)

    point = numbers | {X: matrix(form) for X, form in ansatz.items()}
    G = gradient(scalar, Q)
    assert matrix(symmetric_form(G, ansatz)) == explicit(G, point, size)
    difference = explicit(symmetric_value(scalar, ansatz), numbers, size) - explicit(scalar, point, size)
    assert abs(sp.re(difference.evalf(40))) < 1e-30


@pytest.mark.parametrize("name", list(SCALARS)[:8])
def test_the_normal_form_keeps_the_value(name):
    G, point = gradient(SCALARS[name], Q), random_point(SCALARS[name], random.Random(0), 3)
    assert explicit(normal_form(G), point, 3) == explicit(G, point, 3)


def test_the_normal_form_commutes_nothing():
    assert normal_form((P + Q) ** 2 - P**2 - P * Q - Q * P - Q**2).is_ZeroMatrix
    assert normal_form((2 * I_n - 2 * Q).inv() + (Q - I_n).inv() / 2).is_ZeroMatrix
    assert not normal_form((P + Q) ** 2 - P**2 - 2 * P * Q - Q**2).is_ZeroMatrix


def test_sympys_own_derivative_is_refused_and_not_silently_zero():
    with pytest.raises(ValueError, match="gradient"):
        LogDet(z * I_n + Q).diff(z)
