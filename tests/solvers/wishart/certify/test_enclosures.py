import json
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from flint import ctx

from derivations.wishart.algebraic import exact_edges
from solvers import Ensemble
from solvers.numerics.arithmetic import MP, working
from solvers.numerics.errors import AccuracyError
from solvers.wishart.certify import enclose_edges

REFERENCE = json.loads((Path(__file__).parents[3] / "reference.json").read_text())
COVERED = [
    case
    for case in REFERENCE["paper"] + REFERENCE["hard"]
    if not case["s"].startswith("beta") and not case["t"].startswith("exponential")
]
CUSP = Fraction(125, 98)


def assert_encloses(enclosures, values, digits):
    assert all(below[1] < above[0] for below, above in pairwise(enclosures))
    for (low, high), value in zip(enclosures, values, strict=True):
        assert isinstance(low, Fraction)
        assert low <= Fraction(value) <= high
        assert (high - low) * 10**digits < low or low == high == 0


def with_candidates(ensemble, change):
    """The ensemble's layout, as if its solver had proposed other points."""

    def edge_points(bits):
        points = ensemble._spectrum.edge_points(bits)
        with working(bits + 20):
            return change(points)

    layout = ensemble._spectrum
    return SimpleNamespace(edge_points=edge_points, edges=layout.edges, equations=layout.equations)


@pytest.mark.parametrize("digits", [1, 42])
@pytest.mark.parametrize("case", COVERED, ids=lambda case: case["name"])
def test_enclosures_hold_the_reference_edges(case, digits):
    enclosures = Ensemble(case["alpha"], case["s"], case["t"]).certify(digits)
    assert_encloses(enclosures, [edge["value"] for edge in case["edges"]], digits)


@pytest.mark.parametrize("root", ["1/100", "1", "1.0000000000005", "2", "1000", "1e-40", "1e40"])
@pytest.mark.parametrize("digits", [15, 1000])
def test_marchenko_pastur(root, digits):
    root, variance = Fraction(root), Fraction(1, 10**12)
    edges = [variance * (1 - root) ** 2, variance * (1 + root) ** 2]
    assert_encloses(Ensemble(root**2, variance).certify(digits), edges, digits)


def test_sample_covariance_is_scaled():
    enclosures = Ensemble.sample_covariance(variables=100, observations=900).certify(30)
    assert_encloses(enclosures, ["4/9", "16/9"], 30)


def test_a_thousand_digits_lie_within_forty():
    ensemble = Ensemble(3, "ar1(0.6)", "uniform(0,2)")
    for (low, high), (start, end) in zip(ensemble.certify(1000), ensemble.certify(40), strict=True):
        assert start <= low < high <= end
        assert (high - low) * 10**1000 < low


@pytest.mark.parametrize("seed", range(12))
def test_random_atoms_against_the_algebraic_edges(seed):
    rng = random.Random(seed)
    s, t = ({value: rng.randint(1, 9) for value in rng.sample([0, 1, 2, 7, 40, 900], 3)} for _ in "st")
    alpha = rng.choice(["1e-4", "1/7", "1", "3/2", "20", "1e6"])
    laws = ["atoms(" + ",".join(f"{value}:{weight}" for value, weight in law.items()) + ")" for law in (s, t)]
    enclosures = Ensemble(alpha, *laws).certify(25)
    for (low, high), edge in zip(enclosures, exact_edges(alpha, s, t), strict=True):
        assert low <= Fraction(str(edge.evalf(40))) <= high


def test_an_edge_at_which_u_is_zero():
    """At v = 1, <s/(1 - s v)> = 0 and <(s/(1 - s v))^2> = 4 = alpha, so there is an edge at alpha/v."""
    enclosures = Ensemble(4, "atoms(2/3,2)").certify(20)
    assert sum(low <= 4 <= high for low, high in enclosures) == 1


def test_the_ends_of_a_thin_gap_are_kept_apart():
    enclosures = Ensemble(CUSP + Fraction(1, 10**20), "atoms(1,8)").certify(5)
    ends = ["2.2040816326530612245137959183663926843642", "2.2040816326530612245137959183683011931868"]
    assert len(enclosures) == 4
    assert_encloses(enclosures[1:3], ends, 5)


@pytest.mark.parametrize(
    ("alpha", "s", "t", "count"),
    [
        (CUSP, "atoms(1,8)", 1, 2),
        (1 / CUSP, 1, "atoms(1,8)", 2),
        (2 * CUSP, "atoms(1,8)", "atoms(0,5)", 2),
        (2, "atoms(1/2:2,2:1)", 1, 2),
        (CUSP - Fraction(1, 10**100), "atoms(1,8)", 1, 2),
        (CUSP + Fraction(1, 10**100), "atoms(1,8)", 1, 4),
    ],
)
def test_at_and_beside_the_cusp(alpha, s, t, count):
    assert len(Ensemble(alpha, s, t).certify(20)) == count


# With this law on both sides and alpha = 1, the factor of q is 1 and stationary at u = v = 1.
TWO_SIDED_CUSP = "atoms(1/5:2048,2/3:45,2:49)"


def test_an_exact_cusp_between_two_laws_of_several_atoms_is_not_passed_off_as_proved():
    with pytest.raises(AccuracyError, match="as at a cusp"):
        Ensemble(1, TWO_SIDED_CUSP, TWO_SIDED_CUSP).certify(10)


@pytest.mark.parametrize("sign", [-1, 1])
def test_beside_a_cusp_between_two_laws(sign):
    law = {"1/5": 2048, "2/3": 45, "2": 49 + sign * Fraction(1, 10**15)}
    text = "atoms(" + ",".join(f"{value}:{weight}" for value, weight in law.items()) + ")"
    assert len(Ensemble(1, text, text).certify(10)) == len(exact_edges(1, law, law))


def test_hundreds_of_atoms():
    """Midpoints approach the uniform laws of case 3 like 1/count^2."""

    def edges(count):
        levels = (np.arange(count) + 0.5) / count
        return np.array([float(low) for low, _ in Ensemble(4, 1 + 4 * levels, 2 * levels).certify(20)])

    expected = [float(edge["value"]) for edge in REFERENCE["paper"][-1]["edges"]]
    assert (4 * edges(600) - edges(300)) / 3 == pytest.approx(expected, rel=1e-7)


def test_a_band_for_each_of_many_atoms():
    alpha, values = 10**6, np.arange(1.0, 41)
    enclosures = Ensemble(alpha, values).certify(10)
    for below, value, above in zip(enclosures[::2], values, enclosures[1::2], strict=True):
        assert below[1] < alpha * value < above[0]


@pytest.mark.parametrize(
    ("alpha", "s", "t", "is_at_zero"),
    [
        (2, 1, "atoms(0,1)", True),
        ("2.000000000001", 1, "atoms(0,1)", False),
        (4, "uniform(0,2)", 1, True),
        ("1/4", "uniform(0,2)", 1, False),
        ("1/4", 1, "uniform(0,2)", True),
        (1, "ar1(0.5)", "uniform(1,2)", True),
    ],
)
def test_the_edge_at_zero_follows_from_the_masses(alpha, s, t, is_at_zero):
    lower, _ = Ensemble(alpha, s, t).certify(10)
    assert (lower == (0, 0)) == is_at_zero


@pytest.mark.parametrize("coordinate", range(3))
@pytest.mark.parametrize("laws", [("uniform(1,5)", "uniform(0,2)"), ("atoms(1,30)", "ar1(0.3)")])
def test_a_displaced_candidate_is_rejected(laws, coordinate):
    def displace(points):
        top = [x * (1 + MP.mpf("1e-30")) if i == coordinate else x for i, x in enumerate(points[-1])]
        return [*points[:-1], top]

    ensemble = Ensemble(4, *laws)
    assert enclose_edges(with_candidates(ensemble, list), 30) == ensemble.certify(30)
    with pytest.raises(AccuracyError, match="no root of the edge system"):
        enclose_edges(with_candidates(ensemble, displace), 30)


def test_a_root_on_the_other_sheet_of_a_square_root_is_rejected():
    """Changing the sign of both ar1 transforms turns a root (z, u, v) into (-z, u, v)."""
    ensemble = Ensemble(3, "ar1(0.6)", "ar1(0.3)")
    mirrored = with_candidates(ensemble, lambda points: [(-z, u, v) for z, u, v in points])
    with pytest.raises(AccuracyError, match="not positive"):
        enclose_edges(mirrored, 20)


def test_a_root_on_the_cut_of_the_logarithm_is_rejected():
    """With log|1 - 2 v| in its averages, s = uniform(0,2) seems to have a lower edge above 0."""

    def add_false_edge(points):
        def mean(v):
            return -MP.log(abs(1 - 2 * v)) / (2 * v)

        alpha = MP.mpf(6) / 5
        v = MP.findroot(lambda v: 1 / (1 - 2 * v) - 2 * mean(v) + 1 - alpha, 14)
        z = (alpha + mean(v) - 1) / v
        assert z > 0
        return [(z, (mean(v) - 1) / (v * z), v), *points]

    with pytest.raises(AccuracyError, match="on the support of a law"):
        enclose_edges(with_candidates(Ensemble("6/5", "uniform(0,2)"), add_false_edge), 20)


@pytest.mark.parametrize(
    ("alpha", "s", "t", "first"),
    [
        (10, "atoms(1,3,10)", 1, 1),
        (10, "atoms(1,3,10)", 1, 3),
        ("1/20", "uniform(1,1.1)", "atoms(1,3,10)", 1),
        (1, "atoms(1,100)", "atoms(1:9,50:1)", 0),
        (1, "atoms(1,100)", "atoms(1:9,50:1)", 2),
        (CUSP + Fraction(1, 10**20), "atoms(1,8)", 1, 1),
        (1, "atoms(1:99,1000:1)", "atoms(1:99,1000:1)", 0),
    ],
)
def test_a_withheld_gap_is_noticed(alpha, s, t, first):
    fewer = with_candidates(Ensemble(alpha, s, t), lambda points: points[:first] + points[first + 2 :])
    with pytest.raises(AccuracyError, match="a gap is open"):
        enclose_edges(fewer, 10)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda points: points[1:], "missing"),
        (lambda points: points[:-1], "missing"),
        (lambda points: points[:2] + points[4:], "missing"),
        (lambda points: [], "missing"),
        (lambda points: points[:2] + points[1:2] + points[3:], "told apart"),
        (lambda points: [(MP.nan, MP.one, MP.one)], "not finite"),
    ],
)
def test_a_withheld_or_repeated_edge_is_noticed(change, cause):
    with pytest.raises(AccuracyError, match=cause):
        enclose_edges(with_candidates(Ensemble(10, "atoms(1,3,10)"), change), 10)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ("beta(1,4,1,2)", "constant, atomic, uniform and ar1"),
        ("exponential(1)", "constant, atomic, uniform and ar1"),
        (np.array([[2.0, 1.0], [1.0, 3.0]]), "covariance matrix"),
        (np.arange(1.0, 100_002), "100,000 atoms"),
    ],
)
@pytest.mark.parametrize("name", ["s", "t"])
def test_other_laws_are_refused(name, law, cause):
    with pytest.raises(ValueError, match=cause):
        Ensemble(4, **{name: law}).certify(5)


def test_too_many_edges_among_too_many_atoms_are_refused(monkeypatch):
    monkeypatch.setattr("solvers.wishart.certify.enclosures.MAX_WORK", 20)
    assert len(Ensemble("1/2", "atoms(1,3,10)").certify(5)) == 2
    with pytest.raises(ValueError, match="at most 20"):
        Ensemble(10, "atoms(1,3,10)").certify(5)


def test_global_precisions_neither_matter_nor_change():
    def certify(digits):
        return Ensemble(10, "atoms(1,3,10)", "uniform(1,1.5)").certify(digits)

    expected = [certify(digits) for digits in (10, 200, 40, 90)]
    with ctx.workprec(7), mpmath.workdps(5), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(certify, (10, 200, 40, 90))) == expected
        with pytest.raises(AccuracyError):
            enclose_edges(with_candidates(Ensemble(4), lambda points: []), 10)
        assert (ctx.prec, mpmath.mp.dps) == (7, 5)
