import json
from pathlib import Path

import numpy as np
import pytest

from solvers.cli import main

CASES = json.loads((Path(__file__).parents[2] / "reference.json").read_text())["paper"]


def test_the_main_job(tmp_path, capsys):
    assert main(["paper", "--out", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    assert all(edge["value"][:48] in out for case in CASES for edge in case["edges"])
    assert all(case["moments"][k][:28] in out for case in CASES for k in ("-1", "-2"))
    assert "were proved" in out and "Conclusion" in out and "case1-action" not in out
    assert "32.487" in out and out.count("agree to 40 digits") == 14 and "N = 250, 5 samples" in out
    for case in CASES:
        name, stem = case["name"], f"figure{case['name'][0]}"
        assert (tmp_path / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        curves, samples = (
            np.genfromtxt(tmp_path / f"{stem}{end}.csv", delimiter=",", names=True)
            for end in ("", "-samples")
        )
        for column in f"replica_{name}", "marchenko_pastur":
            assert np.trapezoid(curves[column] * curves["lambda"], curves["lambda"]) == pytest.approx(
                12, rel=1e-3
            )
        replica = np.interp(samples["lambda"], curves["lambda"], curves[f"replica_{name}"])
        for method in "belief_propagation", "eigenvalues":
            assert abs(samples[f"{method}_{name}"] - replica).sum() < 0.08
