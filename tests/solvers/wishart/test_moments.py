import math
from fractions import Fraction

import pytest
import sympy
from mpmath import mpf

import derivations
from derivations.algebra import with_law
from derivations.symbols import alpha, s, t
from solvers import Ensemble
from solvers.paper.quadrature import moments_by_quadrature

pytestmark = pytest.mark.usefixtures("precise")


@pytest.mark.parametrize(
    "laws",
    [
        (4, "uniform(1,5)"),
        (4, 1, "uniform(1,5)"),
        (4, "uniform(1,5)", "uniform(0,2)"),
        (9, "atoms(1,9)", "ar1(0.3)"),
    ],
)
def test_against_a_quadrature_of_the_density(laws):
    ensemble, orders = Ensemble(*laws), [-9, -4, -3, -2, -1, 0, 4, 11]
    for k, integral in zip(orders, moments_by_quadrature(ensemble, orders, 42), strict=True):
        assert abs(ensemble.moment(k, 42) / integral - 1) < 1e-40


@pytest.mark.parametrize("k", [2, 6])
def test_against_the_symbolic_series(k):
    half = sympy.Rational(1, 2)
    formula = with_law(with_law(derivations.moment(k), s, {1: half, 3: half}), t, {0: half, 5: half})
    exact = Fraction(str(formula.subs(alpha, sympy.Rational(7, 3))))
    assert (
        abs(Ensemble("7/3", [1, 3], [0, 5]).moment(k, 50) * exact.denominator / mpf(exact.numerator) - 1)
        < 1e-50
    )


@pytest.mark.parametrize(
    ("laws", "finite", "divergent"),
    [
        ((1,), 0, -1),
        (("1/2",), 0, -1),
        ((4, "atoms(0,1)"), 0, -1),
        ((2, 1, "atoms(0,1)"), 0, -1),
        ((4, "uniform(0,1)"), 0, -1),
        ((4, "gamma(3,1)"), -2, -3),
        ((4, "invgamma(3,1)"), 2, 3),
        ((4, 1, "invgamma(2.5,1)"), 2, 3),
    ],
)
def test_a_divergent_moment_is_infinite(laws, finite, divergent):
    ensemble = Ensemble(*laws)
    assert (
        0 < ensemble.moment(finite) < math.inf == ensemble.moment(divergent) == ensemble.moment(divergent, 30)
    )
