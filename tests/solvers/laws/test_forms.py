"""The forms in which a law can be given. The same law must give the same spectrum in each."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

from solvers import AccuracyError, AccuracyWarning, Ensemble

x = sp.Symbol("x")
TRIANGLE = sp.Piecewise(((x - 1) / 1.2, x < 2.2), ((5 - x) / 2.8, True))
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]


def summary(law):
    ensemble = Ensemble(4, law)
    edges = [part for edge in ensemble.edges() for part in vars(edge).values() if part is not None]
    mean = ensemble.moment(1)
    return [
        *edges,
        ensemble.zero_mass,
        ensemble.pdf(mean),
        ensemble.cdf(mean),
        *map(ensemble.moment, (-1, 2)),
    ]


@pytest.mark.parametrize(
    ("form", "same"),
    [
        ([1, 3, 3, 10], "atoms(1:1,3:2,10:1)"),
        (np.array([0, 2.0, 2.0]), "atoms(0:0.5, 2:1)"),
        ({1: 1, "3": 2}, "atoms(1,3,3)"),
        (" Uniform( 1 , 10/2 ) ", "uniform(1,5)"),
        ("uniform(2,2)", 2),
        ("ar1(0)", 1),
        ("ar1(-0.5)", "ar1(0.5)"),
        ("beta(1,1,1,5)", "uniform(1,5)"),
        ({"uniform(1,2)": 1, "uniform(2,5)": 3}, "uniform(1,5)"),
        ({0: 1, "uniform(1,2)": 3}, "mixture(uniform(1,2):0.75,0:0.25)"),
        (np.diag([1.0, 3, 10]), "atoms(1,3,10)"),
        (ROTATION @ np.diag([1.0, 3, 3, 10]) @ ROTATION.T, "atoms(1,3,3,10)"),
        (ROTATION @ np.diag([0, 0, 3, 4.0]) @ ROTATION.T, "atoms(0,0,3,4)"),
        (stats.uniform(1, 4), "uniform(1,5)"),
        (stats.chi2(5), "gamma(2.5,2)"),
        (stats.lognorm(0.5, scale=math.e), "lognormal(1,0.5)"),
        (stats.binom(2, 0.5), "atoms(0,1,1,2)"),
        (stats.weibull_min(1, scale=2), "exponential(2)"),
        (stats.powerlaw(0.5, 1, 2), "beta(0.5,1,1,3)"),
        (stats.triang(0, 1, 4), "beta(1,2,1,5)"),
        (stats.triang(0.3, 1, 4), (TRIANGLE, (x, 1, 5))),
        (stats.pareto(3.5), (x**-4.5, (x, 1, sp.oo))),
        (stats.loguniform(1, 10), (1 / x, sp.Interval(1, 10))),
        ((sp.sqrt((x - 1) * (3 - x)), (x, 1, 3)), "beta(1.5,1.5,1,3)"),
        ((x * sp.exp(-x / 3), (x, 0, sp.oo)), "gamma(2,3)"),
        ((1 / sp.sqrt((x - 1) * (4 - x)), (x, 1, 4)), "beta(0.5,0.5,1,4)"),
        ((sp.Integer(7), (x, 1, 5)), "uniform(1,5)"),
    ],
    ids=lambda given: given if isinstance(given, str) else type(given).__name__,
)
def test_the_same_law(form, same):
    assert summary(form) == pytest.approx(summary(same), rel=1e-11, abs=0)


def test_a_sympy_density_at_forty_digits():
    given, known = Ensemble(4, ((x - 1) * (5 - x) ** 2, (x, 1, 5))), Ensemble(4, "beta(2,3,1,5)")
    values = [
        [each.edges(40)[0].value, each.pdf(2.1, 40), each.pdf(9, 40), each.moment(-2, 40)]
        for each in (pickle.loads(pickle.dumps(given)), known)
    ]
    assert mpmath.nstr(values[0], 40) == mpmath.nstr(values[1], 40)


def test_a_narrow_peak_is_not_stepped_over():
    """Half the mass is flat on [1, 5], and half lies within 1e-5 of 2."""
    peak = sp.exp(-((x - 2) ** 2) * 10**12) * 10**6 / sp.sqrt(sp.pi)
    assert Ensemble(1, (peak + sp.Rational(1, 4), (x, 1, 5))).moment(1) == pytest.approx(2.5, rel=1e-14)


def test_a_logarithm_decides_a_moment_on_the_border():
    assert Ensemble(3, (1 / (x**3 * sp.log(x)), (x, 2, sp.oo))).moment(2) == math.inf
    with pytest.raises(AccuracyError):  # finite, but beyond any quadrature
        Ensemble(3, (1 / (x**3 * sp.log(x) ** 2), (x, 2, sp.oo))).moment(2)


def test_a_toeplitz_matrix_approaches_ar1():
    matrix = 0.6 ** abs(np.subtract.outer(np.arange(600), np.arange(600)))
    assert Ensemble(4, matrix).support()[0] == pytest.approx(Ensemble(4, "ar1(0.6)").support()[0], rel=2e-3)


@pytest.mark.parametrize("law", [stats.halfnorm(1), stats.uniform(1, 4), [[2, 1], [1, 2]]])
def test_a_law_in_doubles_refuses_more_digits(law):
    assert float(Ensemble(4, law).moment(1, 10)) == pytest.approx(Ensemble(4, law).moment(1))
    with pytest.raises(ValueError, match="known only in doubles"):
        Ensemble(4, law).edges(20)


def test_a_moment_does_not_trust_the_survival_function_far_out():
    """SciPy's is 1 - cdf for these, whose rounding, times s, outweighs the whole law."""
    burr = 10.4 / 4.6 * mpmath.beta(11.4 / 4.6, 1 - 1 / 4.6)
    assert Ensemble(1, stats.mielke(10.4, 4.6)).moment(1) == pytest.approx(float(burr), rel=1e-12)
    law = stats.rel_breitwigner(36.5)
    assert Ensemble(1, law).moment(1) == pytest.approx(law.mean(), rel=1e-12)


def test_a_density_in_doubles_may_underflow():
    assert Ensemble(3, stats.invweibull(10)).pdf(0.1) == 0
    with pytest.raises(AccuracyError):  # it diverges, but only where the density has underflowed
        Ensemble(3, stats.gausshyper(14, 3, 2.5, 5)).moment(-20)


def test_a_barely_finite_moment_in_doubles():
    assert Ensemble(1, stats.pareto(1.0123456)).moment(1) == pytest.approx(1.0123456 / 0.0123456, rel=1e-11)


def test_a_density_in_doubles_warns_next_to_an_edge():
    ensemble = Ensemble(4, stats.loguniform(1, 10))
    with pytest.warns(AccuracyWarning, match="digits are right"):
        ensemble.pdf(ensemble.support()[0][0] * (1 + 1e-9))


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (-1, "cannot be negative"),
        (0, "needs a positive variance"),
        ("uniform(5,1)", "reversed"),
        ("uniform(-1,1)", "cannot be negative"),
        ("uniform(1,nan)", "must be a finite number"),
        ("uniform(1)", r"form uniform\(a,b\)"),
        ("atoms()", "at least one value"),
        ("atoms(1:2,3)", "a weight to every value"),
        ("atoms(1:-1,2:3)", "weight cannot be negative"),
        ("atoms(1:0)", "cannot be normalised"),
        ("ar1(1)", "between -1 and 1"),
        ("gamma(0,1)", "must be positive"),
        ("beta(1e9,1,0,1)", "past the limit"),
        ("cauchy(1)", "unknown law"),
        ("__import__('os').getcwd()", "unknown law"),
        ("uniform(1,2+3)", "must be a finite number"),
        ("mixture(" * 50 + "1" + ")" * 50, "nested"),
        (None, "is not a law"),
        ([], "at least one value"),
        ([1, math.nan], "eigenvalue 2 is nan"),
        ([1, -1e-15], "give the covariance matrix itself"),
        ([1j], "must be real"),
        ([[1, 0.5], [0.4, 1]], "not symmetric: row 1, column 2"),
        ([[1, 2], [2, 1]], "not positive semidefinite"),
        ([[1e-20, 2], [2, 1e20]], "not positive semidefinite"),
        ([[1, 0, 0], [0, 1, 0]], "must be square"),
        (stats.norm(), "cannot be negative"),
        (stats.gamma, "must be frozen"),
        (stats.poisson(3), "infinitely many atoms"),
        ((1 / x, (x, 0, 1)), "diverges at 0"),
        ((1 / x, (x, 1, sp.oo)), "diverges at oo"),
        ((x - 2, (x, 1, 5)), "negative next to 1"),
        (((x - 3) ** 2 - 1, (x, 1, 5)), "is negative at"),
        ((x * sp.Symbol("a"), (x, 1, 5)), "unknown 'a'"),
        (("x", (x, 1, 5)), "in place of text"),
    ],
    ids=lambda given: given[:30] if isinstance(given, str) else type(given).__name__,
)
def test_refusals_name_the_cause(law, cause):
    with pytest.raises(ValueError, match=f"^t: .*{cause}"):
        Ensemble(4, t=law)
