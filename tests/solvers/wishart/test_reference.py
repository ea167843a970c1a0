"""Every value of reference.json, which a separate solver computed at 130 digits."""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from mpmath import mpf

from solvers import Ensemble

REFERENCE = json.loads((Path(__file__).parents[2] / "reference.json").read_text())
CASES = REFERENCE["paper"] + REFERENCE["hard"]
pytestmark = [
    pytest.mark.usefixtures("precise"),
    pytest.mark.parametrize("case", CASES, ids=lambda c: c["name"]),
]


def ensemble(case):
    return Ensemble(case["alpha"], case["s"], case["t"])


def matches(value, text, digits):
    """To one unit in the last of the reference's digits, which may be off."""
    return abs(value - mpf(text)) <= mpf(10) ** (Decimal(text).adjusted() + 1 - digits) * (float(text) != 0)


def finite_edges(case):
    return [edge for edge in case["edges"] if edge["value"] != "inf"]


def test_edges(case):
    for edge, expected in zip(ensemble(case).edges(52), finite_edges(case), strict=True):
        assert matches(edge.value, expected["value"], 50)
        assert "exponent" not in expected or edge.exponent == float(Fraction(expected["exponent"]))
        assert "coefficient" not in expected or matches(edge.coefficient, expected["coefficient"], 20)


def test_edges_in_doubles(case):
    ends = [end for band in ensemble(case).support() for end in band]
    assert ends == pytest.approx([float(edge["value"]) for edge in case["edges"]], rel=1e-14, abs=0)
    for edge, expected in zip(ensemble(case).edges(), finite_edges(case), strict=True):
        if "coefficient" in expected:
            assert edge.coefficient == pytest.approx(float(expected["coefficient"]), rel=1e-12, abs=0)


def test_zero_mass(case):
    assert ensemble(case).zero_mass == float(case["zero_mass"])


def test_density(case):
    points, expected = zip(*case["pdf"].items(), strict=True)
    for rho, text in zip(ensemble(case).pdf(points, 32), expected, strict=True):
        assert matches(rho, text, 30)
    assert ensemble(case).pdf(points) == pytest.approx([float(text) for text in expected], rel=1e-11, abs=0)


def test_moments(case):
    for k, text in case["moments"].items():
        assert matches(ensemble(case).moment(int(k), 32), text, 30)
        assert ensemble(case).moment(int(k)) == pytest.approx(float(text), rel=1e-15, abs=0)
