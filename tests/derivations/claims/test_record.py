import doctest

import pytest
import sympy as sp

import derivations.claims
from derivations.claims import Claim, equal, identical
from derivations.claims.display import ranges
from derivations.claims.record import Report
from derivations.symbols import chi_w, z


def make(status="checked", **fields):
    return Claim(**{"id": "sample", "statement": "<s>_s | t", "method": "By trial.", **fields}, status=status)


def sound(printed, models):
    yield identical(printed["2"].rhs * z, 1, "z G = 1")


def test_the_example_in_the_docstring_runs():
    failed, attempted = doctest.testmod(derivations.claims)
    assert attempted and not failed


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        (lambda printed, models: [], "compared nothing"),
        (lambda printed, models: [True], "no evidence"),
        (lambda printed, models: None, "TypeError"),
        (lambda printed, models: [1 / 0], "ZeroDivisionError"),
        (lambda printed, models: [equal(1, 2, "one")], "1 is not 2"),
        (lambda printed, models: [equal(1, 1, "one")], "no symbolic proof"),
    ],
)
def test_a_check_that_does_not_decide_has_failed(check, cause):
    result = make("proved", check=check).verify()
    assert (result.passed, bool(result), result.status) == (False, False, "failed")
    assert cause in result.failure
    assert cause in str(result)


def test_a_check_receives_the_printed_equations():
    claim = make("proved", printed={"2": sp.Eq(chi_w, 1 / z)}, check=sound)
    assert claim.verify().status == "proved"
    assert claim.verify(printed={"2": sp.Eq(chi_w, -1 / z)}).status == "failed"


def test_replacing_an_equation_that_the_claim_lacks_is_refused():
    with pytest.raises(ValueError, match="no printed equation"):
        make(printed={"2": sp.Eq(chi_w, 1 / z)}, check=sound).verify(printed={"3": z})


def test_equations_are_gathered_in_the_papers_order():
    claim = make("definition", equations=["B1", "10"], printed={"9 second line": z, "9": z, "Fig. 1": z})
    assert claim.equations == ("9", "10", "B1")


def test_an_equation_that_a_refutation_only_uses_is_not_listed_as_refuted():
    fields = {"printed": {"2": z}, "check": sound, "counterexample": "z = 1", "correction": "None."}
    fields |= {"kind": "error", "summary": "It is wrong."}
    assert make("refuted", **fields).equations == ()
    assert make("refuted", equations=["3"], **fields).equations == ("3",)


@pytest.mark.parametrize(
    ("status", "fields", "cause"),
    [
        ("assumed", {"id": "Two words"}, "lower-case"),
        ("likely", {}, "unknown status"),
        ("proved", {}, "needs a check"),
        ("refuted", {"check": sound, "counterexample": "z = 1"}, "a correction"),
        ("assumed", {"equations": ["128"]}, "paper lacks"),
        ("assumed", {"equations": "12"}, "one string"),
    ],
)
def test_a_malformed_claim_is_refused(status, fields, cause):
    with pytest.raises(ValueError, match=cause):
        make(status, **fields)


def test_runs_of_numbers_are_joined():
    assert ranges(["6", "7", "8", "10", "11", "127", "A1", "A2", "A3", "B4"]) == "6-8, 10, 11, 127, A1-A3, B4"


def test_a_report_shows_its_failures_and_keeps_prose_as_text():
    report = Report([make("assumed").verify(), make(check=lambda *_: []).verify()])
    assert not report.passed
    assert repr(report).endswith("sample failed: the check compared nothing\n2 claims: 1 assumed, 1 failed")
    assert r"| failed | \<s>\_s \| t |" in report._repr_markdown_()
    assert report._repr_markdown_().endswith("**Failure.** the check compared nothing")
