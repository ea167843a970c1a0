import json
from dataclasses import replace
from pathlib import Path

import pytest

from derivations.claims import Models
from derivations.models import CASE3
from derivations.paper import claims
from derivations.paper.eq114_experiments import true_edges
from derivations.paper.experiments import EXPERIMENTS
from derivations.symbols import z

REFERENCE = json.loads((Path(__file__).parents[2] / "reference.json").read_text())["paper"]


@pytest.mark.parametrize(("experiment", "case"), list(zip(EXPERIMENTS, REFERENCE, strict=True)))
def test_the_edges_that_refute_the_captions_are_the_reference_edges(experiment, case):
    assert (experiment.name, str(experiment.alpha)) == (case["name"], case["alpha"])
    assert (experiment.s, experiment.t) == (case["s"], case["t"])
    expected = [float(edge["value"]) for edge in case["edges"]]
    assert true_edges(experiment, CASE3) == pytest.approx(expected, rel=1e-11)


def test_right_captions_would_not_be_refuted():
    (claim,) = claims("caption-edges")
    values = [round(float(edge["value"]), 3) for case in REFERENCE for edge in case["edges"]]
    pairs = zip(claim.printed.items(), values, strict=True)
    assert not claim.verify({label: old.func(old.lhs, value) for (label, old), value in pairs}).passed


def test_the_right_limit_at_infinity_would_not_be_refuted():
    (claim,) = claims("chi-s-at-infinity")
    old = claim.printed["121"]
    assert "agree" in claim.verify({"121": old.func(old.lhs, 0, evaluate=False)}).failure


@pytest.mark.parametrize(
    ("case", "name"),
    [
        ("case1", "limits-of-chi-s"),
        ("case1", "inverse-moments"),
        ("case1", "portfolio"),
        ("case1", "inverse-moment-integrand"),
        ("case1", "contour-closes"),
        ("case1", "chi-s-at-infinity"),
        ("case3", "inverse-moments-need-conditions"),
        ("case3", "marchenko-pastur-with-variance"),
        ("case3", "caption-edges"),
    ],
)
def test_each_claim_rests_on_the_action(case, name):
    models = Models.of_paper()
    model = getattr(models, case)
    term = next(term for term in model.action.args if term.has(z))
    flipped = models._replace(**{case: replace(model, action=model.action - 2 * term)})
    (claim,) = claims(name)
    assert not claim.verify(models=flipped).passed
