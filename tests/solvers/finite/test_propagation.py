import tracemalloc

import numpy as np
import pytest

from solvers.finite.propagation import belief_propagation
from solvers.numerics.errors import AccuracyError


def marchenko_pastur(x, alpha, eps):
    z = np.asarray(x) + 1j * eps
    root = np.sqrt(z - (1 - alpha**0.5) ** 2) * np.sqrt(z - (1 + alpha**0.5) ** 2)
    return -(2 / (z + 1 - alpha + root)).imag / np.pi


def signs(n, p):
    """With all squares equal, the messages obey the Marchenko-Pastur equation exactly."""
    return np.random.default_rng(0).choice([-1.0, 1.0], (n, p)) / np.sqrt(n)


def gaussian(variances, seed=0):
    return np.random.default_rng(seed).standard_normal(variances.shape) * np.sqrt(variances / len(variances))


@pytest.mark.parametrize("alpha", [0.25, 1, 4])
@pytest.mark.parametrize("eps", [0.1, 1e-6, 1e-13])
def test_physical_branch_inside_and_outside_the_spectrum(alpha, eps):
    x = np.linspace(-2.01, 12.02, 300)
    density = belief_propagation(signs(20, int(20 * alpha)), x, eps)
    assert density == pytest.approx(marchenko_pastur(x, alpha, eps), rel=2e-4, abs=0)
    assert density == pytest.approx(marchenko_pastur(x, alpha, eps), abs=1e-8)


def test_points_on_the_edges_and_on_the_atom():
    x = [0, 0.25, 2.25]
    assert belief_propagation(signs(40, 10), x, 1e-6) == pytest.approx(
        marchenko_pastur(x, 0.25, 1e-6), rel=1e-4
    )


ROWS, COLUMNS = np.arange(40)[:, None], np.arange(60)
PROFILES = {
    "product": (1 + ROWS / 10) * (COLUMNS / 30),
    "band": 4.0 * (abs(1.5 * ROWS - COLUMNS) < 8),
    "blocks": np.kron([[1, 0.1], [0, 3]], np.ones((20, 30))),
    "empty rows": (ROWS > 9) * np.ones(60),
    "heavy": np.random.default_rng(1).pareto(1.5, (40, 60)),
}


@pytest.mark.parametrize("profile", PROFILES)
def test_agrees_with_the_papers_damped_iteration(profile):
    X, x, eps = gaussian(PROFILES[profile]), np.linspace(-0.5, 12, 14), 0.02
    chi_w = np.full((len(x), len(X)), -1j)
    for _ in range(2500):
        chi_w = (chi_w + 1 / ((x + 1j * eps)[:, None] + (1 / (chi_w @ X**2 - 1)) @ (X**2).T)) / 2
    assert belief_propagation(X, x, eps) == pytest.approx(-chi_w.imag.mean(axis=1) / np.pi, abs=1e-8)


def test_follows_the_eigenvalues_for_a_profile_that_is_no_product():
    samples = [gaussian(np.kron([[1, 0.1], [0, 3]], np.ones((150, 400))), seed) for seed in range(8)]
    x, eps = np.linspace(0, 12, 25), 0.3
    eigenvalues = np.concatenate([np.linalg.eigvalsh(X @ X.T) for X in samples])
    smoothed = -(1 / (x[:, None] + 1j * eps - eigenvalues)).imag.mean(axis=1) / np.pi
    density = np.mean([belief_propagation(X, x, eps) for X in samples], axis=0)
    assert density == pytest.approx(smoothed, abs=0.004)


def test_is_blind_to_correlations():
    index = np.arange(300)
    X = np.linalg.cholesky(0.6 ** abs(index[:, None] - index)) @ gaussian(np.ones((300, 1200)))
    eigenvalues = np.linalg.eigvalsh(X @ X.T)
    x = np.array([0.6, 2, 4, 6, 8, 12, 18])
    assert belief_propagation(X, x) == pytest.approx(marchenko_pastur(x, 4, 1e-9), abs=0.003)
    assert np.mean((eigenvalues < 1) | (eigenvalues > 9)) > 0.3  # where it reports no density


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_units_do_not_matter(scale):
    X, x = gaussian(PROFILES["product"]), np.linspace(0.5, 20, 9)
    assert belief_propagation(scale * X, scale**2 * x) * scale**2 == pytest.approx(belief_propagation(X, x))


def test_result_has_the_shape_of_x():
    for x in (3.0, [], np.full((2, 3), 3.0)):
        assert belief_propagation(signs(5, 20), x).shape == np.shape(x)


def test_memory_does_not_grow_with_entries_times_points():
    X = gaussian(np.ones((100, 400)))
    peaks = []
    for points in (128, 1280):
        tracemalloc.start()
        belief_propagation(X, np.linspace(0, 10, points))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0] < 128 * X.nbytes


def test_names_the_points_that_do_not_converge():
    with pytest.raises(AccuracyError, match=r"1 of 2 points \(x = 3\)"):
        belief_propagation(gaussian(PROFILES["band"]), [3, 1e9], max_sweeps=2)


def test_progress_goes_to_stderr_when_wanted(capsys):
    belief_propagation(signs(5, 20), [2, 3])
    assert capsys.readouterr() == ("", "")
    belief_propagation(signs(5, 20), [2, 3], progress=True)
    out, err = capsys.readouterr()
    assert not out and "2/2" in err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"X": [1, 2]}, "matrix"),
        ({"X": np.empty((0, 3))}, "matrix"),
        ({"X": [[1, np.nan]]}, "NaN"),
        ({"X": [[1j]]}, "real"),
        ({"X": [[0.0]]}, "mean eigenvalue"),
        ({"X": [[1e200]]}, "mean eigenvalue"),
        ({"x": [np.inf]}, "infinite"),
        ({"x": "many"}, "real"),
        ({"x": np.zeros(1_000_001)}, "limit"),
        ({"eps": 0}, "eps"),
        ({"eps": np.nan}, "eps"),
        ({"eps": 1e-200}, "eps"),
        ({"tolerance": 0}, "tolerance"),
        ({"max_sweeps": 0}, "max_sweeps"),
    ],
)
def test_refuses_bad_input(change, cause):
    with pytest.raises(ValueError, match=cause):
        belief_propagation(**{"X": np.eye(2), "x": [1.0]} | change)
