"""Far tails copy the law: lambda is (alpha - 1) s for a tiny s, and alpha s for a huge one."""

import mpmath
import numpy as np
import pytest
from scipy import stats

from solvers import Ensemble

LOWER_TAILS = [
    ("exponential(1)", stats.expon(), 1e-100),
    ("gamma(0.3,2)", stats.gamma(0.3, scale=2), 1e-100),
    ("beta(2,3,0,1)", stats.beta(2, 3), 1e-30),
    ("lognormal(0,2)", stats.lognorm(2), 1e-20),
    ("uniform(0,2)", stats.uniform(0, 2), 1e-200),
]


@pytest.mark.parametrize(("law", "frozen", "x"), LOWER_TAILS)
def test_lower_tail(law, frozen, x):
    ensemble = Ensemble(3, law)
    assert ensemble.pdf(x) == pytest.approx(frozen.pdf(x / 2) / 2, rel=1e-11, abs=0)
    assert ensemble.cdf(x) == pytest.approx(frozen.cdf(x / 2), rel=1e-11, abs=0)


def test_a_heavy_upper_tail():
    ensemble, frozen = Ensemble(3, "invgamma(2,1)"), stats.invgamma(2)
    assert ensemble.pdf(3e30) == pytest.approx(frozen.pdf(1e30) / 3, rel=1e-11, abs=0)
    above = mpmath.fsub(1, ensemble.cdf(3e15, 50), exact=True)
    assert float(above) == pytest.approx(frozen.sf(1e15), rel=1e-11, abs=0)


@pytest.mark.parametrize("law", ["lognormal(0,0.1)", "invgamma(2,1)", "gamma(20,0.05)"])
def test_the_cdf_rises_through_both_tails(law):
    x = np.concatenate([[1e-100, 1e-5], np.linspace(0.05, 15, 40), [1e5, 1e100]])
    cdf = Ensemble(4, law).cdf(x)
    assert cdf[0] == 0 and cdf[3] > 0 and cdf[2] < 1e-15
    assert (np.diff(cdf) >= 0).all() and cdf[-1] == 1


@pytest.mark.parametrize(("law", "x"), [("lognormal(0,1)", "1e-4"), ("beta(2,3,0,1)", "1e-9")])
def test_the_slope_of_the_cdf_in_a_thin_tail(law, x, precise):
    ensemble, x = Ensemble(2, law), mpmath.mpf(x)
    before, after = ensemble.cdf([x * (1 - mpmath.mpf("1e-12")), x * (1 + mpmath.mpf("1e-12"))], 34)
    assert abs((after - before) / (x * mpmath.mpf("2e-12")) / ensemble.pdf(x, 22) - 1) < 1e-20
    assert ensemble.cdf(x) == pytest.approx(float(before + after) / 2, rel=1e-11, abs=0)


def test_heavy_tails_on_both_sides():
    """Neither law has a mean, so no height above the axis is far by any rule of thumb."""
    ensemble = Ensemble(263, "invgamma(0.9,11.5)", "invgamma(0.237,3.33)")
    dual = Ensemble("1/263", "invgamma(0.237,3.33)", "invgamma(0.9,11.5)")
    x = ensemble.ppf(0.5)
    assert ensemble.pdf([1362, x]) == pytest.approx(dual.pdf([1362 / 263, x / 263]), rel=1e-10)
