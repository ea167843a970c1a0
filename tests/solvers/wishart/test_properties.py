"""What must hold for any laws and any alpha, on seeded random ones."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st

from solvers import Ensemble


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


class Law:
    """A law as text at any scale, with its first two moments."""

    def __init__(self, form, numbers, first, second):
        self.form, self.numbers, self.first, self.second = form, numbers, first, second

    def text(self, scale=1):
        return self.form.format(*(number * scale for number in self.numbers))

    __repr__ = text


def atoms(pairs):
    form = "atoms(" + ",".join(f"{{}}:{weight}" for _, weight in pairs) + ")"
    total = sum(weight for _, weight in pairs)
    return Law(form, [x for x, _ in pairs], *(sum(x**k * w for x, w in pairs) / total for k in (1, 2)))


def uniform(low, width):
    return Law("uniform({},{})", [low, low + width], low + width / 2, (low + width / 2) ** 2 + width**2 / 12)


def beta(a, b, low, width):
    mean, variance = low + width * a / (a + b), width**2 * a * b / ((a + b) ** 2 * (a + b + 1))
    return Law(f"beta({a},{b},{{}},{{}})", [low, low + width], mean, mean**2 + variance)


def gamma(shape, scale):
    return Law(f"gamma({shape},{{}})", [scale], shape * scale, shape * (shape + 1) * scale**2)


def ar1(r):
    return Law(f"ar1({r})", [], Fraction(1), (1 + r**2) / (1 - r**2))


def mixture(one, other):
    form = f"mixture({one.form}:1,{other.form}:3)"
    moments = (one.first + 3 * other.first) / 4, (one.second + 3 * other.second) / 4
    return Law(form, one.numbers + other.numbers, *moments)


def decades(lowest, highest):
    return st.builds(
        lambda m, e: Fraction(m, 10) * Fraction(10) ** e,
        st.integers(10, 99),
        st.integers(lowest, highest - 1),
    )


SIZES, SHAPES = decades(-2, 2), st.integers(1, 12).map(lambda k: Fraction(k, 2))
STARTS = st.one_of(SIZES, SIZES, st.just(Fraction(0)))
ATOMS = st.builds(
    lambda first, rest: atoms([first, *rest]),
    st.tuples(SIZES, st.integers(1, 9)),
    st.lists(st.tuples(STARTS, st.integers(1, 9)), max_size=3),
)
UNIFORMS = st.builds(uniform, STARTS, SIZES)
ELEMENTARY = st.one_of(ATOMS, UNIFORMS, st.builds(mixture, ATOMS, UNIFORMS))
BOUNDED = st.one_of(ELEMENTARY, st.builds(ar1, st.integers(1, 19).map(lambda k: Fraction(k, 20))))
SCALABLE = st.one_of(
    ELEMENTARY, ELEMENTARY, st.builds(beta, SHAPES, SHAPES, STARTS, SIZES), st.builds(gamma, SHAPES, SIZES)
)
LAWS = st.one_of(BOUNDED, SCALABLE)
ALPHAS = st.one_of(decades(-4, 6), decades(-1, 1))


def inner_points(ensemble):
    return ensemble.ppf(1 - (1 - ensemble.zero_mass) * np.array([0.913, 0.471, 0.053]))


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def integrals(ensemble):
    """The mass and two moments of the density, by tanh-sinh rules on panels that follow the mass."""
    steps = np.arange(-3.5, 3.5, 1 / 32)
    share = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    quantiles = ensemble.ppf(1 - (1 - ensemble.zero_mass) * (np.arange(30) + 0.4) / 30)
    sums = np.zeros(3)
    for lower, upper in ensemble.support():
        breaks = np.unique(np.clip([*np.linspace(lower, upper, 20), *quantiles], lower, upper))
        widths = np.diff(breaks)[:, None]
        x, weights = (
            breaks[:-1, None] + widths * share,
            widths * np.pi * np.cosh(steps) * share * (1 - share) / 32,
        )
        kept = (x > lower * (1 + 1e-9)) & (x < upper * (1 - 1e-9))
        sums += np.vander(x[kept], 3, increasing=True).T @ (weights[kept] * ensemble.pdf(x[kept]))
    return sums


@seeded(40)
@given(ALPHAS, BOUNDED, BOUNDED)
def test_the_density_has_mass_one_and_the_exact_moments(alpha, s, t):
    ensemble = Ensemble(alpha, s.text(), t.text())
    first = alpha * s.first * t.first
    second = alpha**2 * s.second * t.first**2 + alpha * s.first**2 * t.second
    assert [ensemble.moment(1), ensemble.moment(2)] == close([float(first), float(second)], 1e-15)
    assert integrals(ensemble) == close([1 - ensemble.zero_mass, float(first), float(second)], 1e-6)


@seeded(25)
@given(ALPHAS, SCALABLE, LAWS, decades(-12, 12))
def test_scaling_s_scales_the_spectrum(alpha, s, t, scale):
    plain, scaled, c = (
        Ensemble(alpha, s.text(), t.text()),
        Ensemble(alpha, s.text(scale), t.text()),
        float(scale),
    )
    assert np.array(scaled.support()) == close(c * np.array(plain.support()), 1e-13)
    x = [Fraction(at) for at in inner_points(plain)]
    assert c * scaled.pdf([scale * at for at in x]) == close(plain.pdf(x), 1e-11)


@seeded(25)
@given(ALPHAS, LAWS, LAWS)
def test_duality(alpha, s, t):
    """X^T X has the same nonzero eigenvalues, and is alpha times the ensemble with the sides swapped."""
    plain, dual, a = (
        Ensemble(alpha, s.text(), t.text()),
        Ensemble(1 / alpha, t.text(), s.text()),
        float(alpha),
    )
    assert a * np.array(dual.support()) == close(np.array(plain.support()), 1e-13)
    x = [Fraction(at) for at in inner_points(plain)]
    assert dual.pdf([at / alpha for at in x]) == close(plain.pdf(x), 1e-11)
    assert a**4 * dual.moment(3) == close(plain.moment(3), 1e-14)


@seeded(25)
@given(ALPHAS, LAWS, LAWS)
def test_doubles_against_forty_digits(alpha, s, t):
    ensemble = Ensemble(alpha, s.text(), t.text())
    edges = [edge.value for edge in ensemble.edges()]
    assert edges == close([float(edge.value) for edge in ensemble.edges(40)], 1e-13)
    near = [edge * (1 + (-1) ** index * 1e-12) for index, edge in enumerate(edges) if edge]
    x = [*inner_points(ensemble), *near[:1], *near[-1:]]
    assert ensemble.pdf(x) == close(ensemble.pdf(x, 40).astype(float), 1e-11)


@seeded(15)
@given(ALPHAS, LAWS, LAWS)
def test_the_slope_of_the_cdf_is_the_density(alpha, s, t):
    ensemble = Ensemble(alpha, s.text(), t.text())
    x = Fraction(inner_points(ensemble)[1])
    assert 1 - ensemble.cdf(x) == close(0.471 * (1 - ensemble.zero_mass), 1e-6)
    step = x / 10**15
    before, after = ensemble.cdf([x - step, x + step], 35)
    assert float(mpmath.fsub(after, before, exact=True)) / (2 * step) == close(ensemble.pdf(x), 1e-11)


@seeded(25)
@given(ALPHAS, ATOMS, ATOMS)
def test_simulated_eigenvalues_fill_each_band(alpha, s, t):
    """Far from alpha = 1, the long side's Gram matrices are drawn directly, as Wishart matrices."""
    from scipy.stats import wishart

    short, long, ratio = (s, t, alpha) if alpha >= 1 else (t, s, 1 / alpha)
    weights = [[int(part.split(":")[1].rstrip(")")) for part in law.form.split(",")] for law in (short, long)]
    values = np.repeat(np.array(short.numbers, dtype=float), np.array(weights[0]) * (200 // sum(weights[0])))
    n, rng = len(values), np.random.default_rng(0)
    counts = [max(1, round(n * ratio * weight / sum(weights[1]))) for weight in weights[1]]
    gram = np.zeros((n, n))
    for value, count in zip(long.numbers, counts, strict=True):
        block = rng.standard_normal((n, count)) if count < n else None
        gram += float(value) * (
            wishart.rvs(count, np.eye(n), random_state=rng) if block is None else block @ block.T
        )
    rows = n if alpha >= 1 else sum(counts)
    eigenvalues = np.linalg.eigvalsh(np.sqrt(np.outer(values, values)) * gram / rows)

    ensemble = Ensemble(alpha, s.text(), t.text())
    bands = ensemble.support()
    assume(bands[0][0] > 1e-9 * bands[-1][1])
    marks = [bands[0][0] / 4, *np.sqrt(np.ravel(bands)[1:-1].reshape(-1, 2).prod(axis=1)), 1.3 * bands[-1][1]]
    for x in [*marks, *inner_points(ensemble)]:
        assert (eigenvalues > x).sum() == pytest.approx(rows * (1 - ensemble.cdf(x)), abs=4)
