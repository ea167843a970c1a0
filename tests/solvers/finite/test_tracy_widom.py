import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import airy

from solvers.finite import tracy_widom


def test_published_values():
    assert tracy_widom.cdf(0) == pytest.approx(0.8319080662029523, abs=1e-14)
    assert tracy_widom.upper_quantile(0.05) == pytest.approx(0.97931605, abs=1e-8)
    assert tracy_widom.upper_quantile(0.01) == pytest.approx(2.02344928, abs=1e-8)


def test_published_mean_and_variance():
    nodes, weights = np.polynomial.legendre.leggauss(100)
    s, weights = 2 + 12 * nodes, 12 * weights
    cdf = np.array([tracy_widom.cdf(point) for point in s])
    mean = 14 - weights @ cdf
    assert mean == pytest.approx(-1.2065335745820, abs=1e-11)
    assert 14**2 - 2 * weights @ (s * cdf) - mean**2 == pytest.approx(1.607781034581, abs=1e-11)


def test_agrees_with_painleve_two():
    def slopes(s, y):  # q, q', and the integrals from s of q, q^2 and (x - s) q^2
        return [y[1], s * y[0] + 2 * y[0] ** 3, -y[0], -(y[0] ** 2), -y[3]]

    points = [4, 2, 0.5, -1, -2.5, -4]
    start = [*airy(12)[:2], 0, 0, 0]
    path = solve_ivp(slopes, (12, -4), start, "DOP853", points, rtol=3e-14, atol=1e-30).y
    expected = np.exp(-(path[2] + path[4]) / 2)
    assert [tracy_widom.cdf(s) for s in points] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("level", [0.9999, 0.5, 1e-3])
def test_quantile_inverts_the_cdf(level):
    assert tracy_widom.cdf(tracy_widom.upper_quantile(level)) == pytest.approx(1 - level, abs=1e-12)


@pytest.mark.parametrize("level", [1e-30, 1e-100])
def test_far_tail_follows_its_asymptotic_series(level):
    power = tracy_widom.upper_quantile(level) ** 1.5
    tail = math.exp(-2 / 3 * power) / (4 * math.sqrt(math.pi * power)) * (1 - 41 / (48 * power))
    assert tail / level == pytest.approx(1, abs=3 / power**2)


def test_limits():
    assert (tracy_widom.cdf(-math.inf), tracy_widom.cdf(math.inf)) == (0, 1)
    assert 0 <= tracy_widom.cdf(-9.9) < 1e-15
    with pytest.raises(ValueError, match="NaN"):
        tracy_widom.cdf(math.nan)
