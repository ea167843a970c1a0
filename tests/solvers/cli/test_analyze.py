import json

import numpy as np
import pytest

from solvers.cli import main

RNG = np.random.default_rng(0)
TABLE = RNG.standard_normal((200, 3)) @ RNG.standard_normal((3, 20)) + RNG.standard_normal((200, 20))


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "data.csv"
    np.savetxt(path, np.column_stack([TABLE, np.ones(200)]), delimiter=",")
    return str(path)


def test_report(data, capsys):
    assert main(["analyze", data]) == 0
    lines = {line[:15].strip(): line[15:] for line in capsys.readouterr().out.splitlines()}
    assert (lines["signals"], lines["note"]) == ("3", "dropped column 21: constant")
    assert lines["eigenvalues"].count("*") == lines["equalised"].count("*") == 3
    assert {"null", "noise band", "threshold", "minimal risk", "concentration"} < lines.keys()


def test_json_alone_is_on_stdout(data, capsys):
    assert main(["analyze", data, "--json", "--level", "0.01"]) == 0
    out, err = capsys.readouterr()
    record = json.loads(out)
    assert [record[key] for key in ("observations", "variables", "signals", "level")] == [200, 20, 3, 0.01]
    assert record["eigenvalues"] == pytest.approx(np.linalg.eigvalsh(np.corrcoef(TABLE.T))[::-1])
    assert record["eigenvalues"][3] < record["threshold"] < record["eigenvalues"][2]
    assert "dropped column 21" in err


@pytest.mark.parametrize(("name", "start"), [("plot.png", b"\x89PNG"), ("plot.PDF", b"%PDF")])
def test_plot(data, tmp_path, name, start):
    assert main(["analyze", data, "--plot", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--plot", "plot.docx"], "docx"),
        (["--plot", "absent/plot.png"], "cannot write"),
        (["--level", "2"], "level"),
        (["--decimal", ";"], "decimal mark"),
        (["--sheet", "one"], "sheets"),
    ],
)
def test_bad_options_get_one_line_and_leave_nothing(data, tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["analyze", data, *options]) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_stray_text_is_refused_with_its_place(tmp_path, capsys):
    (tmp_path / "bad.csv").write_text("a,b\n1.5,2\n3,oops\n4,5\n0,1\n")
    assert main(["analyze", str(tmp_path / "bad.csv")]) == 2
    assert "row 3, column 2 ('b') holds 'oops'" in capsys.readouterr().err


def test_reading_options_reach_the_reader(tmp_path, capsys):
    rows = ["~".join(f"{value:.4f}" for value in row) for row in TABLE[:40, :4]]
    rows[7] = "-99~1~2~3"
    (tmp_path / "odd.txt").write_text("\n".join(["0.5~1.5~2.5~0.1", *rows]))
    options = ["--delimiter", "~", "--header", "1", "--columns", "1-3", "--missing=-99", "--table", "1"]
    assert main(["analyze", str(tmp_path / "odd.txt"), "--json", *options]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["observations"], record["columns"]) == (39, ["0.5", "1.5", "2.5"])


def test_transpose(tmp_path, capsys):
    np.savetxt(tmp_path / "wide.csv", TABLE.T, delimiter=",")
    assert main(["analyze", str(tmp_path / "wide.csv"), "--json", "--transpose"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert [record[key] for key in ("observations", "variables", "signals")] == [200, 20, 3]
