"""The claims on eqs. 30-84 rest on the actions: a flipped sign fails them, but not those of other cases."""

from dataclasses import replace

import pytest

from derivations import LogDet
from derivations.claims import Models
from derivations.paper import claims
from derivations.symbols import z

PAPER = Models.of_paper()
CHECKED = {
    claim.id: claim
    for claim in claims()
    if claim.check and "eq030" <= claim.check.__module__.split(".")[-1] < "eq085"
}
ALL_THREE = {"q-zero-does-not-follow", "case3-contains-cases-1-and-2"}
DEPENDENT = {
    "case1": {"case1-free-energy", "case1-feynman", "edge-condition"},
    "case2": {"case2-feynman"},
    "case3": {"case1-feynman", "case2-feynman", "edge-condition", "partition-function-fluctuates"},
}


def flipped(case, term):
    model = getattr(PAPER, case)
    return PAPER._replace(**{case: replace(model, action=model.action - 2 * term)})


@pytest.mark.parametrize(
    ("case", "term"),
    [(case, term) for case in Models._fields for term in getattr(PAPER, case).action.args],
    ids=str,
)
def test_each_sign_in_an_action_matters_to_its_saddle_point(case, term):
    failure = CHECKED[f"{case}-saddle-point"].verify(models=flipped(case, term)).failure
    assert failure and "raised" not in failure


@pytest.mark.parametrize("case", Models._fields)
def test_a_flipped_sign_fails_exactly_the_claims_that_depend_on_it(case):
    (term,) = (term for term in getattr(PAPER, case).action.args if term.has(LogDet) and term.has(z))
    models = flipped(case, term)
    failed = {name for name, claim in CHECKED.items() if not claim.verify(models=models).passed}
    own = {f"{case}-{step}" for step in ("saddle-point", "replica-symmetric", "q-zero")}
    assert failed == own | DEPENDENT[case] | ALL_THREE
