from derivations.wishart.generate import generated_files
from solvers.cli import generate, main


def test_the_committed_code_is_what_the_derivations_generate():
    committed = {path.name: path.read_text() for path in generate.FOLDER.glob("*.py")}
    assert committed == generated_files(), "run `wishart generate`"


def test_a_stale_file_is_reported_and_rewritten(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(generate, "FOLDER", tmp_path)
    assert main(["generate"]) == main(["generate", "--check"]) == 0
    path = tmp_path / "curve.py"
    fresh = path.read_text()
    path.write_text(fresh.replace("S1/z", "-S1/z"))
    assert main(["generate", "--check"]) == 1
    assert "curve.py is out of date" in capsys.readouterr().err and path.read_text() != fresh
    assert main(["generate"]) == 0 and path.read_text() == fresh
