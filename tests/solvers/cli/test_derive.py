import re

import pytest

from derivations.models import MODELS
from solvers.cli import main


def test_case3_reads_as_the_paper(capsys):
    assert main(["derive", "case3"]) == 0
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    start = lines.index("5.  Scalar equations (eqs. 81-84)") + 3
    assert lines[start : start + 4] == [
        "chi_w = <1/(z + alpha*s*chi_t)>_s",
        "chi_s = <s/(z + alpha*s*chi_t)>_s",
        "chi_u = <1/(t*chi_s - 1)>_t",
        "chi_t = <t/(t*chi_s - 1)>_t",
    ]
    assert "Qtilde_s = alpha*Q_t" in lines
    assert "G = chi_w" in lines
    assert "Lambda = alpha*<s^2/(z + alpha*s*chi_t)^2>_s*<t^2/(t*chi_s - 1)^2>_t" in lines


@pytest.mark.parametrize("name", MODELS)
def test_text_and_latex_have_the_same_steps(name, capsys):
    assert main(["derive", name]) == 0
    plain = capsys.readouterr().out
    assert main(["derive", name, "--latex"]) == 0
    latex = capsys.readouterr().out
    titles = re.findall(r"^\d+\. +(.*)", plain, re.MULTILINE)
    assert len(titles) >= 10 and titles == re.findall(r"\\subsection\*\{(.*)\}", latex)
    assert {f"{title} ({where})" for title, where in MODELS[name].references.items()} <= set(titles)
    assert plain.isascii() and not re.search(r"[$\\]", plain)
    assert latex.startswith(r"\documentclass") and latex.endswith("\\end{document}\n")


def test_an_unknown_model_gets_one_line(capsys):
    assert main(["derive", "case4"]) == 2
    output = capsys.readouterr()
    assert not output.out and output.err.count("\n") == 1 and "case1, case2, case3" in output.err


def test_the_help_names_every_model(capsys):
    with pytest.raises(SystemExit):
        main(["derive", "--help"])
    words = re.findall(r"[\w-]+", capsys.readouterr().out)
    assert set(MODELS) <= set(words)
