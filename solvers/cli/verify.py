"""Check the paper's equations, and say of each claim whether it is proved, checked, assumed or refuted."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from derivations.claims.record import Claim, Report

EXAMPLE = "wishart verify 121"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "equations",
        nargs="*",
        metavar="EQ",
        help="equations (121, B1, 6-9) or a claim's id, to show in full; by default, a table of all",
    )
    parser.add_argument("--json", action="store_true", help="print the claims as a JSON list")


def run(arguments: argparse.Namespace) -> int:
    report = verified(arguments.equations)
    if arguments.json:
        _print_json(report)
    elif not arguments.equations:
        print(report)
    else:
        print(*report, sep="\n\n")
    return 0 if report.passed else 1


def verified(equations: Sequence[str]) -> "Report":
    from derivations.paper import verify

    return verify(*(name for word in equations for name in _names(word)), progress=_progress)


def _names(word: str) -> Sequence[str]:
    """What a word stands for. It may be a run of equations, as the table writes them: 6-9, B1-B3."""
    from derivations.claims.record import EQUATIONS

    first, _, last = word.upper().partition("-")
    if first in EQUATIONS and last in EQUATIONS:
        return EQUATIONS[EQUATIONS.index(first) : EQUATIONS.index(last) + 1] or [word]
    return [word]


def _progress(claims: Sequence["Claim"]) -> Iterator["Claim"]:
    from tqdm import tqdm

    on_terminal = sys.stderr.isatty()  # a log gets a line now and then, not a bar redrawn
    with tqdm(claims, desc="verifying", unit="claim", leave=False, disable=not on_terminal) as bar:
        for done, claim in enumerate(bar):
            bar.set_postfix_str(claim.id)
            if not on_terminal and done % 10 == 0:
                print(f"verifying claim {done + 1} of {len(claims)}", file=sys.stderr, flush=True)
            yield claim


def _print_json(report: "Report") -> None:
    rows = [
        {
            "id": result.claim.id,
            "equations": list(result.claim.equations),
            "statement": result.claim.statement,
            "status": result.status,
            "kind": result.claim.kind,
            "method": result.claim.method,
        }
        for result in report
    ]
    print(json.dumps(rows, indent=2))
    for result in report:
        if not result.passed:
            print(f"{result.claim.id} failed: {result.failure}", file=sys.stderr)
