"""Constant laws, where everything has a closed form. These inputs break similar software."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from mpmath import mpf, pi, sqrt

from solvers import Ensemble

pytestmark = pytest.mark.usefixtures("precise")
ALPHAS = ["1e-4", "0.25", "0.999999999999", "1", "1.000000000001", "4", "1e6"]


def edges(alpha, s="1"):
    return [mpf(s) * (1 + sign * sqrt(mpf(alpha))) ** 2 for sign in (-1, 1)]


def density(alpha, x):
    lower, upper = edges(alpha)
    return sqrt((x - lower) * (upper - x)) / (2 * pi * x) if lower < x < upper else 0


def green(alpha, z):
    lower, upper = edges(alpha)
    return (z + 1 - mpf(alpha) - sqrt(mpmath.mpc(z - lower)) * sqrt(mpmath.mpc(z - upper))) / (2 * z)


def is_close(value, exact, digits):
    return abs(value - exact) <= abs(exact) * mpf(10) ** -digits


@pytest.mark.parametrize("alpha", [*ALPHAS, "1e-40", "1e40"])
@pytest.mark.parametrize("s", ["1", "1e-12", "1e200"])
def test_support_at_every_scale(alpha, s):
    for digits, right in (None, 14), (100, 100):
        (band,) = Ensemble(alpha, s).support(digits)
        assert all(is_close(end, exact, right) for end, exact in zip(band, edges(alpha, s), strict=True))


def test_edges_to_ten_thousand_digits():
    (band,) = Ensemble(2).support(10_000)
    with mpmath.workdps(10_020):
        assert all(is_close(end, exact, 10_000) for end, exact in zip(band, edges(2), strict=True))


@pytest.mark.parametrize("alpha", ALPHAS)
@pytest.mark.parametrize("distance", ["1e-3", "1e-30", "1e-100"])
def test_every_digit_of_the_density_next_to_an_edge(alpha, distance):
    lower, upper = edges(alpha)
    x = [lower + (lower or 1) * mpf(distance), upper * (1 - mpf(distance))]
    rho = Ensemble(alpha).pdf(x, 40)
    assert all(is_close(value, density(alpha, at), 40) for value, at in zip(rho, x, strict=True))
    assert list(Ensemble(alpha).pdf([2 * lower - x[0], 2 * upper - x[1]], 40)) == [0, 0]


@pytest.mark.parametrize("alpha", ALPHAS)
def test_density_in_doubles(alpha):
    lower, upper = map(float, edges(alpha))
    steps = np.concatenate([sign * np.logspace(-16, -3, 14) for sign in (-1, 1)])
    x = np.concatenate([np.linspace(lower, upper, 400), lower * (1 + steps), upper * (1 + steps)])
    x = x[x > 0]
    assert Ensemble(alpha).pdf(x) == pytest.approx(
        [float(density(alpha, mpf(at))) for at in x], rel=1e-11, abs=0
    )


def test_density_on_an_edge():
    assert Ensemble(4).pdf("9", digits=50) == 0
    assert list(Ensemble(4).pdf([1, 9.0])) == [0, 0]
    assert Ensemble(1).pdf(0) == np.inf


def test_green_takes_the_physical_branch():
    assert Ensemble(4, "1/4").green([0.1, 3]) == pytest.approx([-1.642183308399, 0.542572892244], abs=1e-12)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_green_anywhere(alpha):
    lower, upper = map(float, edges(alpha))
    z = [
        -1e9,
        -1e-9,
        lower / 2 or -1,
        2 * upper,
        1e30,
        1e-20j,
        1e20j,
        upper + 1e-14j,
        upper / 2 - 1e-200j,
        -3 + 2j,
    ]
    for digits, right in (None, 11), (30, 30):
        values = Ensemble(alpha).green(z, digits)
        assert all(is_close(g, green(alpha, mpmath.mpc(at)), right) for g, at in zip(values, z, strict=True))


@pytest.mark.parametrize("x", [-1, 0, 0.5, 1, 5, 20])
@pytest.mark.parametrize("y", [1e-9, 1e-25, 1e-60, -1e-120])
def test_a_tiny_imaginary_part_of_green_is_right_too(x, y):
    with mpmath.workdps(400):
        exact = green(4, mpmath.mpc(x, y)).imag
    assert is_close(Ensemble(4).green(complex(x, y)).imag, exact, 11)
    assert is_close(Ensemble(4).green(complex(x, y), 30).imag, exact, 30)


def test_green_is_real_off_the_support_and_the_limit_from_above_on_it():
    assert Ensemble(4).green(1) == -1 and isinstance(Ensemble(4).green(10), float)
    assert Ensemble(4).green(0) == pytest.approx(-1 / 3)
    assert Ensemble(4).green(4).imag == pytest.approx(-float(pi * density(4, 4)))
    with pytest.raises(ValueError, match="infinite at 0"):
        Ensemble("1/4").green(0)


def test_cdf_includes_the_atom_at_zero():
    ensemble = Ensemble("1/4")
    assert list(ensemble.cdf([-1e-300, 0, 0.1, 2.25, np.inf])) == [0, 0.75, 0.75, 1, 1]
    assert list(ensemble.ppf([0, 0.5, 0.75, 1])) == [0, 0, 0, 2.25]


def test_mass_at_a_hard_edge_is_one_to_fifty_digits():
    """With x = 4 sin^2, the integrand is a trigonometric polynomial, for which the midpoint rule is exact."""
    angles = [pi * (j + mpf(1) / 2) / 16 for j in range(8)]
    rho = Ensemble(1).pdf([4 * mpmath.sin(angle) ** 2 for angle in angles], 50)
    assert is_close(mpmath.fdot(rho, [4 * mpmath.sin(2 * angle) for angle in angles]) * pi / 16, 1, 50)
    assert Ensemble(1).cdf(4, 50) == 1


@pytest.mark.parametrize("angle", ["1e-40", "1e-5", "0.7", "1.57"])
def test_cdf_and_ppf_at_a_hard_edge(angle):
    x, mass = 4 * mpmath.sin(mpf(angle)) ** 2, (2 * mpf(angle) + mpmath.sin(2 * mpf(angle))) / pi
    for digits, right in (None, 11), (50, 50):
        assert is_close(Ensemble(1).cdf(x, digits), mass, right)
        assert is_close(Ensemble(1).ppf(mass, digits), x, right)


@pytest.mark.parametrize("k", [1, 2, 3, 4, 17, 200])
def test_moments_are_narayana_polynomials(k):
    alpha = mpf(5) / 2

    def narayana(k):
        return sum(mpmath.binomial(k, j) * mpmath.binomial(k, j - 1) * alpha**j for j in range(1, k + 1)) / k

    assert is_close(Ensemble(Fraction(5, 2)).moment(k, 60), narayana(k), 60)
    assert is_close(Ensemble(Fraction(5, 2)).moment(-k - 1, 60), narayana(k) / (alpha - 1) ** (2 * k + 1), 60)
