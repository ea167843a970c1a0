import numpy as np
import pytest
from scipy.linalg import eigvalsh

from solvers import Ensemble


@pytest.mark.parametrize(("level", "point"), [(0.05, 0.97931605), (0.01, 2.02344928)])
@pytest.mark.parametrize(("n", "p", "variance"), [(200, 800, 1), (1000, 250, 1e-12), (50, 50, 3)])
def test_white_noise_has_johnstones_centre_and_scale(n, p, variance, level, point):
    total = n**0.5 + p**0.5
    expected = (total**2 + point * total * (n**-0.5 + p**-0.5) ** (1 / 3)) / n
    assert Ensemble(p / n, s=variance).threshold(n, level) / variance == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("alpha", "s", "t"),
    [("1/4", 1, 1), ("1/2", "uniform(1,5)", "uniform(0,2)"), ("1/4", "atoms(1,3,10)", "atoms(1,4)")],
)
def test_false_alarms(alpha, s, t):
    ensemble, rng = Ensemble(alpha, s, t), np.random.default_rng(0)
    samples = (ensemble.sample(200, rng) for _ in range(3000))
    tops = np.array([eigvalsh(X.T @ X, subset_by_index=[X.shape[1] - 1] * 2)[0] for X in samples])
    assert 0.025 < np.mean(tops > ensemble.threshold(200)) < 0.07
    assert np.mean(tops > ensemble.support()[-1][1]) > 0.1  # the bare edge will not do


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"s": "exponential(1)"}, "unbounded"),
        ({"t": "invgamma(3,2)"}, "unbounded"),
        ({"s": "beta(1,5,0,1)"}, "not a square root"),
    ],
)
def test_refuses_other_edges(options, cause):
    with pytest.raises(ValueError, match=cause):
        Ensemble(10, **options).threshold(200)


@pytest.mark.parametrize(("n", "level"), [(0, 0.05), (2.5, 0.05), (9, 0), (9, 1), (9, 5), (9, np.nan)])
def test_refuses_bad_input(n, level):
    with pytest.raises(ValueError, match="^(n|level) must"):
        Ensemble(4).threshold(n, level)
