"""Generated solvers against closed forms, reference values and simulation."""

import json
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp

from derivations import Average, LogDet, Tr, derive, replica_matrices
from derivations.models import CASE1, CASE3, SHIFTED_WISHART, WIGNER
from derivations.symbols import I_n, alpha, d, s, t, z

mp = mpmath.MPContext()
mp.dps = 150
P, Q, R = replica_matrices("P Q R")
FREE = LogDet(Q) / 2 - z * Tr(Q) / 2
REFERENCE = {
    entry["name"]: entry
    for group in json.loads((Path(__file__).parents[2] / "reference.json").read_text()).values()
    for entry in group
}


def assert_digits(values, expected, digits):
    for value, exact in zip(values, expected, strict=True):
        assert abs(mp.mpf(value) - exact) <= abs(exact) * mp.mpf(10) ** -digits


def upper_root(*coefficients):
    return max(mp.polyroots(coefficients, maxsteps=500, extraprec=600), key=mp.im)


@pytest.mark.parametrize("sigma", ["1", "1e-30", "3e25"])
def test_the_semicircle_at_any_scale(sigma):
    solver, radius = derive(WIGNER).solver(sigma=sigma, d=0), 2 * Fraction(sigma)
    r = mp.convert(radius)
    assert_digits(solver.edges(200), [-r, r], 140)
    points = [0, radius / 3, radius * (1 - Fraction(1, 10**30)), -radius * (1 - Fraction(1, 10**70))]
    expected = [2 * mp.sqrt(r**2 - mp.convert(x) ** 2) / (mp.pi * r**2) for x in points]
    assert_digits(solver.pdf(points, 60), expected, 60)
    assert solver.pdf([radius, radius * (1 + Fraction(1, 10**30)), -(10**100)], 50) == [0, 0, 0]


@pytest.mark.parametrize("offset", ["2", "1.00000000000000000001", "1", "0.5"])
def test_wigner_plus_two_atoms_as_the_gap_closes(offset):
    """x = w + w/(w^2 - a^2), and the density is Im w / pi."""
    solver, a = derive(WIGNER).solver(sigma=1, d=[offset, f"-{offset}"]), mp.mpf(offset)
    squares = [a**2 + (1 + sign * mp.sqrt(1 + 8 * a**2)) / 2 for sign in (1, -1)]
    edges = [sign * mp.sqrt(w2) * (1 + 1 / (w2 - a**2)) for w2 in squares if w2 > 0 for sign in (1, -1)]
    assert_digits(solver.edges(50), sorted(edges), 50)
    for x in (1, 2):
        assert_digits([solver.pdf(x, 50)], [upper_root(1, -x, 1 - a**2, x * a**2).imag / mp.pi], 50)
    assert (solver.pdf(0) == 0) == (a >= 1)


def test_wigner_plus_a_uniform_diagonal():
    edge = mp.sqrt(2) + mp.asinh(1)
    assert_digits(derive(WIGNER).solver(sigma=1, d="uniform(-1,1)").edges(100), [-edge, edge], 100)


@pytest.mark.parametrize(
    ("ratio", "shift", "scale"), [("4", 5, 2), ("0.25", -3, -1), ("1.000000000001", 0, 1)]
)
def test_a_constant_diagonal_shifts_marchenko_pastur(ratio, shift, scale):
    solver = derive(SHIFTED_WISHART).solver(alpha=ratio, d=shift, t=scale)
    low, high = ((1 + sign * mp.sqrt(ratio)) ** 2 for sign in (-1, 1))
    assert_digits(solver.edges(50), sorted([shift + scale * low, shift + scale * high]), 50)
    expected = mp.sqrt((high - 2) * (2 - low)) / (4 * mp.pi * abs(scale))
    assert_digits([solver.pdf(shift + 2 * scale, 50)], [expected], 50)


def test_two_atoms_plus_wishart():
    """G = w/(w^2 - 25), where x = w + 2/(1 - G)."""
    solver = derive(SHIFTED_WISHART).solver(alpha=2, d=[-5, 5], t=1)
    w, x = sp.symbols("w x")
    cubic = sp.Poly((w - x) * (w**2 - w - 25) + 2 * (w**2 - 25), w)
    edges = sp.Poly(cubic.discriminant(), x).real_roots()
    assert_digits(solver.edges(50), [mp.mpf(str(edge.evalf(60))) for edge in edges], 50)
    for point in (-3, 7):
        root = upper_root(*(int(c.subs(x, point)) for c in cubic.all_coeffs()))
        assert_digits([solver.pdf(point, 50)], [-(root / (root**2 - 25)).imag / mp.pi], 50)


def assert_matches_sample(solver, matrix, bands):
    """Each band's ends, and the weight of each of its thirds."""
    eigenvalues, edges = np.linalg.eigvalsh(matrix), solver.edges()
    assert len(edges) == 2 * bands
    slack, (nodes, weights), total = (edges[-1] - edges[0]) / 50, np.polynomial.legendre.leggauss(6), 0
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        inside = eigenvalues[(low - slack < eigenvalues) & (eigenvalues < high + slack)]
        assert abs(inside[0] - low) < slack and abs(inside[-1] - high) < slack
        total += len(inside)
        for first, last in pairwise(np.linspace(0, np.pi, 4)):
            angles = (first + last + (last - first) * nodes) / 2
            x = low + (high - low) * (1 - np.cos([first, *angles, last])) / 2
            mass = weights @ (solver.pdf(x[1:-1]) * np.sin(angles)) * (high - low) * (last - first) / 4
            assert abs(np.mean((x[0] < eigenvalues) & (eigenvalues < x[-1])) - mass) < 0.006
    assert total == len(eigenvalues)


N = 800


def gaussian(columns, seed=0):
    return np.random.default_rng(seed).normal(size=(N, columns)) / np.sqrt(N)


def test_wigner_plus_diagonal_matches_a_simulation():
    X, diagonal = gaussian(N), np.r_[np.full(N // 4, -3), np.linspace(0, 2, 3 * N // 4)]
    solver = derive(WIGNER).solver(sigma=0.7, d={-3: 1, "uniform(0,2)": 3})
    assert_matches_sample(solver, np.diag(diagonal) + 0.7 * (X + X.T) / np.sqrt(2), bands=2)


def test_diagonal_plus_wishart_matches_a_simulation():
    X, theta = gaussian(2 * N), np.linspace(-1, 2, 2 * N)
    solver = derive(SHIFTED_WISHART).solver(alpha=2, d=[0, 12], t="uniform(-1,2)")
    assert_matches_sample(solver, np.diag(np.repeat([0, 12], N // 2)) + X * theta @ X.T, bands=2)


def test_signal_plus_noise_matches_a_simulation():
    """(A + X)(A + X)^T, where A A^T has the eigenvalues d."""
    site = Average(LogDet((z * I_n + P) * (I_n + R) - d * I_n), d)
    solver = derive(-(site + (alpha - 1) * LogDet(I_n + R) + Tr(P * R)) / 2).solver(alpha=2, d=[0, 9])
    Y = gaussian(2 * N) + np.eye(N, 2 * N) * np.repeat([0, 3], N // 2)[:, None]
    assert_matches_sample(solver, Y @ Y.T, bands=2)


def test_a_free_sum_matches_a_simulation():
    action = LogDet(P + R - z * I_n) - Average(LogDet(P - s * I_n), s) - Average(LogDet(R - t * I_n), t)
    solver = derive(action / 2).solver(s="uniform(0,1)", t="uniform(0,2)")
    U, _ = np.linalg.qr(gaussian(N))
    assert_matches_sample(solver, np.diag(np.linspace(0, 1, N)) + U * np.linspace(0, 2, N) @ U.T, bands=1)


def test_the_difference_of_two_wisharts():
    """The law of a free commutator, with z G^3 + G^2 - z G + 1 = 0."""
    solver = derive(FREE - LogDet(I_n - Q) / 2 - LogDet(I_n + Q) / 2).solver()
    edge = mp.sqrt((11 + 5 * mp.sqrt(5)) / 2)
    assert_digits(solver.edges(50), [-edge, edge], 50)
    assert_digits([solver.pdf(2, 50)], [upper_root(2, 1, -2, 1).imag / mp.pi], 50)


def test_a_product_of_three_matrices_has_the_fuss_catalan_law():
    """Three order parameters, with z^3 G^4 - z G + 1 = 0."""
    action = FREE + (LogDet(P) - Tr(P) + LogDet(R) - Tr(R) - LogDet(I_n - Q * P * R)) / 2
    solver = derive(action).solver()
    assert_digits(solver.edges(50, strict=False), [mp.mpf(256) / 27], 50)
    roots = mp.polyroots([8, 0, 0, -2, 1], extraprec=200)
    assert_digits([solver.pdf(2, 50)], [abs(max(roots, key=mp.re).imag) / mp.pi], 50)
    with pytest.raises(ArithmeticError, match="the edge at 0 is no square root"):
        solver.edges()


@pytest.mark.parametrize(
    "name",
    [
        "3",
        "bands from both sides, hard edge",
        "zeros on both sides",
        "upper edge not a square root",
        "twelve decades",
    ],
)
def test_the_reference_values(name):
    entry = REFERENCE[name]
    solver = derive(CASE3).solver(alpha=entry["alpha"], s=entry["s"], t=entry["t"])
    edges = [mp.mpf(edge["value"]) for edge in entry["edges"] if edge.get("exponent") == "1/2"]
    assert_digits(solver.edges(50, strict=False), edges, 48)
    points = list(entry["pdf"])[1::2]
    assert_digits(solver.pdf(points, 30), [mp.mpf(entry["pdf"][x]) for x in points], 28)


def test_the_gap_of_2e_30_beside_a_cusp():
    edges = derive(CASE1).solver(alpha=Fraction(125, 98) + Fraction(1, 10**20), s=[1, 8]).edges(45)
    gap = ["2.2040816326530612245137959183663926843642", "2.2040816326530612245137959183683011931868"]
    assert_digits(edges[1:-1], map(mp.mpf, gap), 40)


def test_a_light_band_far_out_is_found():
    """In z s - 1 - W, a rare tiny s gives eigenvalues near 1/s."""
    action = Tr(Q * P) / 2 + Tr(Q**2) / 400 - Average(LogDet((z * s - 1) * I_n + P), s) / 2
    edges = derive(action).solver(s={"1e-12": 1, 1: 999}).edges()
    assert edges[2:] == pytest.approx([0.8e12, 1.2e12], rel=0.3) and len(edges) == 4


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (FREE - Tr(Q**2) / 4, "no bounded real spectrum"),
        (FREE + LogDet(I_n - Q), "no bounded real spectrum"),
        (FREE + Tr(Q**2) / 4 + Tr(Q**4) / 8, "no bounded real spectrum"),
        (FREE + Tr(Q**2) / 4 + Tr(Q**3) / 6, "no bounded real spectrum"),
        (2 * FREE + Tr(Q**2), "z G = 2"),
    ],
)
def test_an_action_that_is_no_spectrum_gives_no_number(action, message):
    with pytest.raises(ArithmeticError, match=message):
        derive(action).solver().pdf(0.5)
