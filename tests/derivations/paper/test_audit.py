"""All claims together: they cover the paper, end as recorded, and depend on the actions."""

from dataclasses import replace

import pytest
import sympy as sp

from derivations import LogDet
from derivations.claims import Models, spot_check
from derivations.paper import claims, verify

LAST = {"": 127, "A": 3, "B": 16, "C": 5}


def test_each_of_the_151_equations_belongs_to_a_claim():
    numbers = {f"{part}{number}" for part, last in LAST.items() for number in range(1, last + 1)}
    assert len(numbers) == 151
    assert {number for claim in claims() for number in claim.equations} == numbers


def test_ids_are_unique():
    assert len({claim.id for claim in claims()}) == len(claims())


@pytest.mark.parametrize("claim", claims(), ids=lambda claim: claim.id)
def test_a_claim_ends_as_recorded_and_each_proof_is_spot_checked(claim, monkeypatch):
    points, unchecked = [], []
    new_point = spot_check._Point
    monkeypatch.setattr(spot_check, "_Point", lambda seed: points.append(seed) or new_point(seed))

    def watched(printed, models):
        for step in claim.check(printed, models):
            if step.kind == "symbolic" and not points:
                unchecked.append(step.text)
            points.clear()
            yield step

    result = replace(claim, check=claim.check and watched).verify()
    assert result.failure is None
    assert unchecked == []
    assert claim.statement in " ".join(str(result).split())
    assert result._repr_markdown_().count("$$") == 2 * len(claim.printed)


@pytest.mark.parametrize(
    ("where", "correction"),
    [
        (28, "continuation"),
        (103, "squares of the entries"),
        *((number, "tends to 0") for number in (121, 122, 123)),
        ("caption-edges", "[1.62358, 35.83581]"),
        ("swapped-references", "swapped"),
        ("summary-swaps-rows-and-columns", "each row"),
    ],
)
def test_the_known_faults_are_refuted_and_corrected(where, correction):
    assert any(claim.status == "refuted" and correction in claim.correction for claim in claims(where))


@pytest.mark.parametrize(
    "number", [4, 6, 20, 24, 46, 48, 49, 66, 68, 72, 81, 86, 96, 99, 124, 127, "A3", "B1", "B11"]
)
def test_sound_equations_are_shown_and_not_refuted(number):
    statuses = {claim.status for claim in claims(number)}
    assert statuses & {"proved", "checked"}
    assert "refuted" not in statuses


@pytest.mark.parametrize(
    ("case", "name"),
    [
        *((case, "replica-iterations") for case in Models._fields),
        *((case, "each-case-gives-marchenko-pastur") for case in Models._fields),
        ("case3", "replica-gives-feynman-matrices"),
        ("case3", "replica-gives-feynman-traces"),
        ("case3", "marchenko-pastur"),
        ("case3", "planar-diagrams-are-the-replica-solution"),
        ("case3", "averaged-belief-propagation"),
        ("case3", "partition-function-fluctuates"),
    ],
)
def test_a_flipped_sign_in_an_action_fails_the_claims_that_rest_on_it(case, name):
    models = Models.of_paper()
    model = getattr(models, case)
    term = next(term for term in model.action.args if term.has(sp.Symbol("z")))
    flipped = models._replace(**{case: replace(model, action=model.action - 2 * term)})
    (claim,) = claims(name)
    assert not claim.verify(models=flipped).passed


def test_the_cost_of_belief_propagation_is_no_fault():
    (claim,) = claims("belief-propagation-cost")
    assert (claim.status, claim.kind) == ("checked", None)


def test_the_proof_of_q_zero_needs_the_sign_of_s():
    model = Models.of_paper().case1
    s = sp.Symbol("s", real=True)
    reflected = model.action.replace(LogDet, lambda matrix: LogDet(matrix.xreplace({s: -s})))
    (claim,) = claims("case1-q-zero")
    result = claim.verify(models=Models.of_paper()._replace(case1=replace(model, action=reflected)))
    assert result.failure == "not shown: W > 0"


def test_claims_are_chosen_by_number_or_id_and_come_once():
    assert claims(28) == claims("28", " 28 ") == claims("gaussian-integral-diverges", 28)
    assert claims("b1") == claims("B1") != claims(1)


@pytest.mark.parametrize("name", [0, 128, "A4", "", "1.0", "no-such-claim", True, None])
def test_an_unknown_equation_is_refused(name):
    with pytest.raises(ValueError, match="unknown equation or claim"):
        verify(28, name)


def test_progress_sees_each_claim_before_it_is_checked():
    seen = []

    def progress(chosen):
        for claim in chosen:
            seen.append(claim)
            yield claim

    report = verify(24, 25, progress=progress)
    assert seen == [result.claim for result in report] == list(claims(24, 25))
    assert report.passed
