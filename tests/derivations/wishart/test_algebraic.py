import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from derivations.symbols import chi_w, z
from derivations.wishart.algebraic import exact_edges, resolvent_polynomial

HARD = {
    case["name"]: case
    for case in json.loads((Path(__file__).parents[2] / "reference.json").read_text())["hard"]
}
ATOMIC = {
    "three bands": (10, [1, 3, 10], 1),
    "three bands from t": ("1/20", 1, [1, 3, 10]),
    "bands from both sides, hard edge": (1, [1, 100], {1: 9, 50: 1}),
    "zeros on both sides": (0.5, {0: 1, 2: 3}, {0: 1, 1: 1, 5: 2}),
    "twelve decades": (2, ["1e-6", 1, "1e6"], 1),
}


def agree(edge, text, digits):
    expected = sp.Rational(text)
    return abs(edge.evalf(digits + 3) - expected) <= expected / 10**digits


@pytest.mark.parametrize("name", ATOMIC)
def test_edges_are_the_reference_edges(name):
    edges = exact_edges(*ATOMIC[name])
    assert all(
        agree(edge, known["value"], 48) for edge, known in zip(edges, HARD[name]["edges"], strict=True)
    )


@pytest.mark.parametrize("name", ATOMIC)
def test_the_polynomial_has_a_root_that_gives_the_reference_density(name):
    polynomial = resolvent_polynomial(*ATOMIC[name])
    assert len(polynomial.factor_list()[1]) == 1
    point, density = max(HARD[name]["pdf"].items(), key=lambda item: float(item[0]) * float(item[1]))
    roots = polynomial.eval(z, sp.Rational(point)).nroots(n=40, maxsteps=500)
    assert min(abs(-sp.im(root) / sp.pi.n(40) / sp.Rational(density) - 1) for root in roots) < 1e-28


@pytest.mark.parametrize("ratio", [4, 1, Fraction(1, 4), 2])
def test_marchenko_pastur(ratio):
    assert (
        resolvent_polynomial(ratio).monic()
        == sp.Poly(z * chi_w**2 - (z + 1 - ratio) * chi_w + 1, chi_w, z).monic()
    )
    assert exact_edges(ratio, s=3) == [sp.expand(3 * (1 + sign * sp.sqrt(ratio)) ** 2) for sign in (-1, 1)]


def test_an_edge_is_the_root_that_sympy_gives_that_index():
    for edge in exact_edges(10, [1, 3, 10]):
        (root,) = edge.atoms(sp.CRootOf)
        assert abs(root.evalf(30) / sp.CRootOf(root.poly, root.index).evalf(30) - 1) < 1e-28


def test_a_cusp_is_no_edge_and_the_gap_beside_it_is_found():
    cusp = Fraction(125, 98)
    assert len(exact_edges(cusp, [1, 8])) == len(exact_edges(cusp - Fraction(1, 10**20), [1, 8])) == 2
    _, start, end, _ = exact_edges(cusp + Fraction(1, 10**20), [1, 8])
    assert agree(start, "2.2040816326530612245137959183663926843642", 39)
    assert agree(end, "2.2040816326530612245137959183683011931868", 39)


@pytest.mark.parametrize(
    ("ratio", "s", "t"),
    [(1, [1, 40], [1, 40]), (1, [1, 2], [1, 2]), (3, [0, 1, 30], [1, 9]), (2, [1, 5], [0, 1])],
)
def test_simulated_eigenvalues_fill_the_bands(ratio, s, t):
    """Where s and t share a law the curve splits, and only one factor is physical."""
    n = 360
    x = np.random.default_rng(0).standard_normal((n, ratio * n))
    x *= np.sqrt(np.outer(np.resize(s, n), np.resize(t, ratio * n)) / n)
    eigenvalues = np.linalg.eigvalsh(x @ x.T)
    bands = np.array([float(edge) for edge in exact_edges(ratio, s, t)]).reshape(-1, 2)
    inside = [(0.8 * low - 1e-9 < eigenvalues) & (eigenvalues < 1.1 * high) for low, high in bands]
    assert np.all(np.any(inside, axis=0) | (eigenvalues < 1e-9))
    assert all(
        eigenvalues[members].max() > 0.9 * high for members, (_, high) in zip(inside, bands, strict=True)
    )
    point = 2 * bands.max()
    roots = np.roots([float(c) for c in resolvent_polynomial(ratio, s, t).eval(z, point).all_coeffs()])
    assert np.abs(roots / np.mean(1 / (point - eigenvalues)) - 1).min() < 2e-3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0,), "alpha must be positive"),
        ((float("nan"),), "finite number"),
        (("1/0",), "divides by zero"),
        (("1e99",), "digits"),
        ((2, "uniform(1,5)"), "has a density"),
        ((2, [1, -1]), "negative"),
        ((2, {1: -1}), "negative"),
        ((2, 1, [0]), "no positive atom"),
        ((2, [], 1), "at least one value"),
        ((2, range(10**9)), "past the limit"),
        ((2, [1, 2, 3, 4], [1, 2, 3]), "too many atoms"),
    ],
)
@pytest.mark.parametrize("function", [exact_edges, resolvent_polynomial])
def test_bad_input_is_refused(function, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments)


def test_nine_atoms_with_long_parameters_keep_the_duality():
    """X^T X has the same nonzero eigenvalues: s and t trade places, and alpha becomes 1/alpha."""
    s, t = [1 / 7, 7 / 3, 900 / 11], [1 / 9, 200 / 13, 30000 / 7]
    edges = exact_edges(2, s, t)
    dual = exact_edges("1/2", [2 * Fraction(str(x)) for x in t], s)
    assert len(edges) > 2
    assert edges == dual
