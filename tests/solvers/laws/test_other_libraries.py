"""Laws and numbers that come from SciPy, SymPy and mpmath are read as what they are."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

from solvers import Ensemble

x = sp.Symbol("x")


def test_a_discrete_law_with_a_shift():
    assert Ensemble(4, stats.bernoulli(0.5, loc=0.4)).moment(1) == pytest.approx(3.6, rel=1e-15)


def test_histograms_with_the_same_quartiles_differ():
    bins = np.arange(1.0, 10)
    one, other = (stats.rv_histogram((counts, bins))() for counts in ([2] * 8, [1, 3] * 4))
    assert Ensemble(4, one) != Ensemble(4, other)


@pytest.mark.parametrize(
    ("make", "mean"),
    [
        (lambda: stats.Uniform(a=1, b=5), 3),
        (lambda: stats.make_distribution(stats.gamma)(a=3), 3),
        (lambda: stats.truncate(stats.Normal(mu=3, sigma=1), 1, 5), 3),
        (lambda: stats.Mixture([stats.Uniform(a=1, b=3), stats.Uniform(a=2, b=6)]), 3),
    ],
)
def test_scipys_random_variables(make, mean):
    assert Ensemble(4, make()).moment(1) == pytest.approx(4 * mean, rel=1e-11)


@pytest.mark.parametrize(("ours", "theirs"), [(sp.LambertW, mpmath.lambertw), (sp.airyai, mpmath.airyai)])
def test_special_functions_in_a_density(ours, theirs):
    mean = mpmath.quad(lambda s: s * theirs(s), [1, 3]) / mpmath.quad(theirs, [1, 3])
    ensemble = Ensemble(4, (ours(x), (x, 1, 3)))
    assert ensemble.moment(1) == pytest.approx(4 * float(mean), rel=1e-13)
    assert ensemble.cdf(ensemble.support()[0][1] * (1 - 1e-6)) == pytest.approx(1, abs=1e-6)


def test_very_light_atoms_each_have_a_band():
    """An atom of negligible weight is a spike, which shows beyond 1 + 1/sqrt(alpha) times the bulk."""
    law = {1: 10**200, **dict.fromkeys(range(2, 22), 1), "1.4": 1}
    lows = [low for low, _ in Ensemble(4, law).support()]
    assert lows == pytest.approx([1, *(4 * s + s / (s - 1) for s in range(2, 22))], rel=1e-13)
