import numpy as np
import pytest
import sympy
from scipy import stats
from scipy.linalg import block_diag, toeplitz

from solvers import Ensemble

COVARIANCE = np.array([[2, -0.9, 0], [-0.9, 1, 0.5], [0, 0.5, 3]])
S = sympy.Symbol("s")
LAWS = {  # each with its mean and its mean square
    "constant": (3, 3, 9),
    "uniform": ("uniform(1,5)", 3, 31 / 3),
    "atoms": ("atoms(0:1,2:2,10:1)", 3.5, 27),
    "ar1": ("ar1(-0.6)", 1, 1.36 / 0.64),
    "beta": ("beta(2,3,0,5)", 2, 5),
    "exponential": ("exponential(2)", 2, 8),
    "gamma": ("gamma(3,0.5)", 1.5, 3),
    "invgamma": ("invgamma(7,6)", 1, 1.2),
    "lognormal": ("lognormal(0,0.5)", np.exp(1 / 8), np.exp(1 / 2)),
    "mixture": ("mixture(uniform(0,2):1,4:1)", 2.5, 26 / 3),
    "eigenvalues": (np.array([1.0, 2.0, 6.0]), 3, 41 / 3),
    "covariance": (COVARIANCE, 2, 16.12 / 3),
    "scipy": (stats.triang(0.5, 0, 2), 1, 7 / 6),
    "sympy": ((S / 2, (S, 0, 2)), 4 / 3, 2),
}


@pytest.mark.parametrize("side", "st")
@pytest.mark.parametrize("name", LAWS)
def test_every_law_gives_the_first_two_moments(name, side):
    law, mean, square = LAWS[name]
    X = Ensemble(2, **{side: law}).sample(400, 1)
    gram = X @ X.T
    assert X.shape == (400, 800)
    assert np.trace(gram) / 400 == pytest.approx(2 * mean, rel=0.015)
    second = 4 * square + 2 * mean**2 if side == "s" else 4 * mean**2 + 2 * square
    assert np.sum(gram**2) / 400 == pytest.approx(second, rel=0.035)


@pytest.mark.parametrize(
    ("law", "matrix"),
    [
        ("ar1(0.6)", toeplitz(0.6 ** np.arange(5))),
        ("ar1(-0.9)", toeplitz((-0.9) ** np.arange(5))),
        (COVARIANCE, COVARIANCE),
        (COVARIANCE, block_diag(COVARIANCE, COVARIANCE)),
        (np.diag([5.0, 1, 2]), np.diag([5, 1, 2])),
        (np.ones((3, 3)), np.ones((3, 3))),
        (COVARIANCE * np.outer([1e-9, 1, 1e6], [1e-9, 1, 1e6]),) * 2,
    ],
)
def test_entries_have_the_covariance_matrix(law, matrix):
    size, many = len(matrix), 60_000
    rows = Ensemble(f"{many}/{size}", s=law).sample(size, 0)
    columns = Ensemble(f"{size}/{many}", t=law).sample(many, 0)
    units = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    assert rows @ rows.T * size / many / units == pytest.approx(matrix / units, abs=0.02)
    assert columns.T @ columns / units == pytest.approx(matrix / units, abs=0.02)


def test_both_sides_at_once_give_the_kronecker_product():
    ensemble, rng = Ensemble("2/3", s=COVARIANCE, t="ar1(0.5)"), np.random.default_rng(0)
    entries = np.array([ensemble.sample(3, rng).ravel() for _ in range(4000)])
    expected = np.kron(COVARIANCE, [[1, 0.5], [0.5, 1]])
    assert 3 * entries.T @ entries / len(entries) == pytest.approx(expected, abs=0.2)


def test_a_smaller_sample_keeps_the_spectrum_of_the_matrix():
    X = Ensemble(30_000, s=np.kron(np.eye(2), [[2, 1], [1, 2]])).sample(2, 0)
    assert np.linalg.eigvalsh(X @ X.T / 30_000) == pytest.approx([1, 3], rel=0.02)


def test_inverse_gamma_columns_are_student_t():
    X = Ensemble(5000, t="invgamma(2.5,2.5)").sample(1, 0)
    assert stats.kstest(X[0], stats.t(5).cdf).pvalue > 0.01 > stats.kstest(X[0], stats.norm.cdf).pvalue


def test_seeds():
    ensemble = Ensemble(1.5, s=COVARIANCE, t="uniform(0,2)")
    first = ensemble.sample(10, rng=7)
    assert np.array_equal(first, ensemble.sample(10, np.random.default_rng(7)))
    assert not np.array_equal(first, ensemble.sample(10, rng=8))
    assert not np.array_equal(ensemble.sample(10), ensemble.sample(10))


@pytest.mark.parametrize(
    ("alpha", "n", "rng", "cause"),
    [
        (4, 0, None, "n must be"),
        (4, 2.5, None, "integer"),
        (0.01, 10, None, "0 columns"),
        (4, 10**6, None, "limit"),
        (1e200, 10, None, "limit"),
        (4, 10, -1, "rng"),
        (4, 10, "seed", "rng"),
    ],
)
def test_refuses_bad_input(alpha, n, rng, cause):
    with pytest.raises(ValueError, match=cause):
        Ensemble(alpha).sample(n, rng)


def test_complex_entries_have_the_same_second_moments_and_no_preferred_phase():
    X = Ensemble(2, s="ar1(0.5)").sample(300, 0, beta=2)
    assert np.mean(np.diag(X @ X.conj().T, 1)).real == pytest.approx(1, abs=0.02)
    assert abs(np.trace(X @ X.T)) / 300 < 0.02
