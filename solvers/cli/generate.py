"""Rewrite solvers/generated from the derivations."""

import argparse
import sys
from pathlib import Path

from solvers.output import write_atomically

EXAMPLE = "wishart generate --check"

FOLDER = Path(__file__).parent.parent / "generated"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="write nothing; exit 1 if a file is out of date")


def run(arguments: argparse.Namespace) -> int:
    from derivations.wishart.generate import generated_files

    stale = {
        name: text
        for name, text in generated_files().items()
        if not (FOLDER / name).is_file() or (FOLDER / name).read_text(encoding="utf-8") != text
    }
    for name, text in stale.items():
        if arguments.check:
            print(f"solvers/generated/{name} is out of date", file=sys.stderr)
        else:
            with write_atomically(FOLDER / name) as draft:
                draft.write_text(text, encoding="utf-8", newline="\n")
            print(f"wrote solvers/generated/{name}")
    if not stale:
        print("solvers/generated is up to date")
    return int(arguments.check and bool(stale))
