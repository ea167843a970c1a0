import json
from dataclasses import replace

import pytest

from derivations import paper
from solvers.cli import main


@pytest.fixture
def few_claims(monkeypatch):
    chosen = list(paper.claims(24, 25, 28))
    monkeypatch.setattr(paper, "_all_claims", lambda: chosen)
    return chosen


def test_one_equation_is_shown_in_full(capsys):
    assert main(["verify", "121"]) == 0
    shown = capsys.readouterr().out
    for part in ("refuted", "Statement", "Counterexample", "Correction", "Method", "Evidence"):
        assert part in shown


def test_json_has_the_fixed_keys_and_stdout_holds_nothing_else(capsys):
    assert main(["verify", "--json", "B1"]) == 0
    out, err = capsys.readouterr()
    rows = json.loads(out)
    assert [list(row) for row in rows] == [
        ["id", "equations", "statement", "status", "kind", "method"]
    ] * len(rows)
    assert rows and all("B1" in row["equations"] for row in rows)
    assert "verifying" in err


def test_a_run_of_equations_is_read_as_the_table_writes_it(capsys):
    assert main(["verify", "--json", "b14-B16"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [row["id"] for row in rows] == [claim.id for claim in paper.claims("B14", "B15", "B16")]


def test_the_table_has_a_line_for_each_claim(few_claims, capsys):
    assert main(["verify"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[:2] for line in lines[1:-2]] == [[claim.status, claim.id] for claim in few_claims]


@pytest.mark.parametrize("options", [[], ["--json"], ["28"]])
def test_a_claim_that_ends_otherwise_than_recorded_exits_with_1(options, few_claims, capsys):
    few_claims[-1] = replace(few_claims[-1], check=lambda printed, models: [])
    assert main(["verify", *options]) == 1
    out, err = capsys.readouterr()
    assert "failed" in out
    assert "compared nothing" in out + err


@pytest.mark.parametrize("name", ["128", "D1", "9-6", "126-128", "", "\x1b[2J"])
def test_an_unknown_equation_gets_one_line(name, capsys):
    assert main(["verify", "28", name]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert "unknown equation" in err
    assert err[:-1].isprintable()
