import re
import subprocess
import sys
from pathlib import Path

from derivations.paper import claims
from derivations.paper.pages import pages

ROOT = Path(__file__).parents[3]


def test_the_committed_pages_are_current():
    for name, text in pages().items():
        committed = (ROOT / "docs" / name).read_text(encoding="utf-8")
        assert committed == text, f"docs/{name} is stale: run `python -m derivations.paper.pages docs`"


def test_every_claim_is_listed_and_the_faults_come_by_weight():
    listing, text = pages()["claims.md"], pages()["faults.md"]
    for claim in claims():
        assert f"| `{claim.id}` | {claim.status}" in listing
        assert (f"### {claim.id}\n" in text) == (claim.kind is not None)
    kinds = [claims(name)[0].kind for name in re.findall(r"^### (.+)", text, re.MULTILINE)]
    assert kinds == sorted(kinds, key=["error", "gap", "loose", "misprint"].index)
    assert kinds.count("error") == 2


def test_the_command_writes_the_same_pages_in_a_new_process(tmp_path):
    subprocess.run([sys.executable, "-m", "derivations.paper.pages", tmp_path], check=True, cwd=ROOT)
    assert {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()} == pages()
