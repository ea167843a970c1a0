"""Edges of every kind. Each exponent and coefficient is held against the solved density next to the edge."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from mpmath import mpf

from derivations import exact_edges
from solvers import AccuracyError, Edge, Ensemble

pytestmark = pytest.mark.usefixtures("precise")
CUSP = Fraction(125, 98)


@pytest.mark.parametrize(
    ("laws", "index", "exponent"),
    [
        ((4, "uniform(1,5)", "uniform(0,2)"), 0, "1/2"),
        ((4, "uniform(1,5)", "uniform(0,2)"), 1, "1/2"),
        ((30, "mixture(uniform(1,2),5,uniform(10,11))", "ar1(0.2)"), 3, "1/2"),
        ((4, 1, "invgamma(2,1)"), 0, "1/2"),
        ((50, "beta(1,4,1,2)"), 1, "3"),
        ((50, "beta(4,1,1,2)"), 0, "3"),
        ((50, "beta(1,2.5,1,2)"), 1, "3/2"),
        (("1/50", "uniform(1,2)", "beta(1,4,1,2)"), 1, "3"),
        ((50, "beta(1,2,1,2)"), 1, "1/2"),
        (("11/3", "beta(1,4,1,2)"), 1, "1/2"),  # alpha = <s^2/(2 - s)^2>: critical at the law's end
        (("43/3", "beta(1,2.5,1,2)"), 1, "2/3"),
        ((1, "uniform(1,2)", "atoms(1,2)"), 0, "-1/2"),
        (("3/2", "atoms(0,1)", "atoms(0:2,3:1)"), 0, "-1/2"),
        ((1, "beta(0.5,1,0,1)"), 0, "-2/3"),
        ((1, "gamma(0.3,1)", "gamma(0.6,1)"), 0, "-4/5"),
        ((4, "uniform(0,2)"), 0, "0"),
        ((4, "gamma(0.3,1)"), 0, "-7/10"),
        (("1/4", "ar1(0.5)", "gamma(3,1)"), 0, "2"),
    ],
)
def test_the_density_follows_the_edge_law(laws, index, exponent):
    ensemble = Ensemble(*laws)
    edge, power = ensemble.edges(130)[index], Fraction(exponent)
    assert abs(edge.exponent - mpf(power.numerator) / power.denominator) < 1e-100
    distance = mpf("1e-100")
    rho = ensemble.pdf(edge.value + (-1) ** index * distance, 15)
    assert abs(rho / (edge.coefficient * distance**edge.exponent) - 1) < 1e-12
    assert ensemble.pdf(edge.value - (-1) ** index * distance, 15) == 0
    assert ensemble.edges()[index].coefficient == pytest.approx(float(edge.coefficient), rel=1e-12)


@pytest.mark.parametrize("laws", [(1, "uniform(0,1)"), (4, "lognormal(0,1)"), ("1/4", 1, "invgamma(2,1)")])
def test_no_pure_power(laws):
    assert Ensemble(*laws).edges()[0] == Edge(0, None, None)


def test_a_square_root_times_a_logarithm():
    assert Ensemble(7, "beta(1,3,1,2)").edges()[1] == Edge(18, None, None)


def test_an_edge_at_the_ends_of_both_laws_is_refused():
    with pytest.raises(AccuracyError, match="ends of both laws"):
        Ensemble(1, "beta(1,9,0,1)", "beta(1,9,0,1)").edges()


def test_unbounded_support():
    ensemble = Ensemble(40, "mixture(1,20)", "exponential(1)")
    assert ensemble.support()[-1][1] == ensemble.ppf(1) == math.inf
    assert len(ensemble.edges()) == 2 * len(ensemble.support()) - 1


@pytest.mark.parametrize(
    "laws",
    [
        (10, [1, 3, 10]),
        ("1/20", 1, [1, 3, 10]),
        (3, [1, 100], [1, 50]),
        ("1/2", [0, 2], [0, 1, 5]),
        (7, [1, 2, 50], [1, 30]),
    ],
)
def test_against_the_edges_as_algebraic_numbers(laws):
    expected = [mpf(str(sympy.N(edge, 70))) for edge in exact_edges(*laws)]
    for edge, value in zip(Ensemble(*laws).edges(60), expected, strict=True):
        assert abs(edge.value - value) <= value * mpf("1e-60")


def test_cusp():
    ensemble, position = Ensemble(CUSP, "atoms(1,8)"), mpf(108) / 49
    assert len(ensemble.support()) == 1
    assert ensemble.cusps() == [108 / 49] and abs(ensemble.cusps(60)[0] - position) < 1e-60
    near, nearer = ensemble.pdf([position + mpf("1e-60"), position + mpf("1e-63")], 20)
    assert abs(near / nearer - 10) < 1e-15
    assert ensemble.pdf("108/49") == 0


def test_the_gap_beside_the_cusp():
    ensemble = Ensemble(CUSP + Fraction(1, 10**20), "atoms(1,8)")
    (_, lower), (upper, _) = ensemble.support(45)
    assert abs(lower - mpf("2.2040816326530612245137959183663926843642")) < 1e-40
    assert abs(upper - mpf("2.2040816326530612245137959183683011931868")) < 1e-40
    assert ensemble.cusps() == [] and len(ensemble.support()) == 2
    assert (ensemble.pdf((lower + upper) / 2), ensemble.cdf((lower + upper) / 2)) == (0, 0.5)
    closed = Ensemble(CUSP - Fraction(1, 10**20), "atoms(1,8)")
    assert closed.cusps() == [] and len(closed.support()) == 1


@pytest.mark.parametrize("k", [12, 30, 60])
@pytest.mark.parametrize(("alpha", "s", "index"), [(1, "ar1(0.5)", 0), (CUSP, "atoms(1,8)", 1)])
def test_a_coefficient_whose_terms_cancel(alpha, s, index, k):
    ensemble = Ensemble(alpha + Fraction(1, 10**k), s)
    value = ensemble.edges(150)[index].value
    distance = value * mpf("1e-125")
    expected = ensemble.pdf(value + (-1) ** index * distance, 25) / distance**0.5
    assert abs(ensemble.edges(20)[index].coefficient / expected - 1) < 1e-20
    assert abs(ensemble.edges()[index].coefficient / expected - 1) < 1e-12


def test_a_band_of_weight_1e_minus_30_sits_at_the_outlier_of_a_spike():
    """A spike s = 100 beside s = 1 gives an eigenvalue at s (alpha + 1/(s - 1))."""
    _, (lower, upper) = Ensemble(4, "atoms(1:1e30,100:1)").support(40)
    assert lower < 100 * (4 + mpf(1) / 99) < upper < lower + 1e-11


def test_every_atom_has_its_band_at_large_alpha():
    bands = np.array(Ensemble(10**6, np.arange(1, 301)).support()) / 10**6
    assert bands.mean(axis=1) == pytest.approx(np.arange(1, 301), abs=0.01)


@pytest.mark.parametrize("count", [3000, 20_000, 100_000])
def test_many_midpoints_approach_the_uniform_law(count):
    edges = Ensemble(4, 1 + 4 * (np.arange(count) + 0.5) / count).edges()
    for edge, limit in zip(edges, Ensemble(4, "uniform(1,5)").edges(), strict=True):
        assert [edge.value, edge.coefficient] == pytest.approx(
            [limit.value, limit.coefficient], rel=100 / count**2
        )
