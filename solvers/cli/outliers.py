"""Print the eigenvalues that one extra direction puts outside the bands, or what caused an observed one."""

import argparse
import math

from solvers.cli.options import add_ensemble_options, json_number, print_json, print_table, read_ensemble
from solvers.display.text import number_text
from solvers.wishart.outliers import Source

EXAMPLE = "wishart outliers --alpha 4 --s 'uniform(1,5)' --strength 12"
_CAUSES: dict[Source, str] = {"s": "an eigenvalue of M", "t": "an eigenvalue of Theta", "signal": "a signal"}


def configure(parser: argparse.ArgumentParser) -> None:
    add_ensemble_options(parser)
    parser.add_argument(
        "--of",
        choices=list(_CAUSES),
        default="s",
        help="the cause: one more eigenvalue of M (s, the default) or of Theta (t), or a signal added to X",
    )
    known = parser.add_mutually_exclusive_group()
    known.add_argument("--strength", metavar="X", help="that eigenvalue, or the signal's squared length")
    known.add_argument("--observed", metavar="X", help="an outlier, whose strength is wanted")


def run(arguments: argparse.Namespace) -> int:
    ensemble, digits, of = read_ensemble(arguments), arguments.digits, arguments.of
    strength, results = arguments.strength, {"of": of}
    if arguments.observed is not None:
        strength = ensemble.outlier_strength(arguments.observed, of, digits)
    is_bounded = ensemble.support()[-1][1] < math.inf
    critical = ensemble.critical_strength(of, digits) if is_bounded else None
    outliers = [] if strength is None else ensemble.outliers(**{of: strength}, digits=digits)
    if arguments.json:
        results["critical_strength"] = json_number(critical, digits)
        results["strength"] = strength if arguments.observed is None else json_number(strength, digits)
        results["outliers"] = [
            {k: json_number(x, digits) for k, x in vars(each).items()} for each in outliers
        ]
        print_json(arguments, ensemble, results)
        return 0
    if arguments.observed is not None:
        print(f"it comes from {_CAUSES[of]} of strength {number_text(strength, digits)}")
    if outliers:
        rows = [(number_text(each.value, digits), number_text(each.overlap, digits)) for each in outliers]
        print_table(("outlier", "squared overlap"), rows)
    elif strength is not None:
        print("no outlier: the bands absorb it")
    if critical is None:
        print("the spectrum is unbounded, so no outlier lies above it")
    else:
        print(f"{_CAUSES[of]} shows above the spectrum once it exceeds {number_text(critical, digits)}")
    return 0
