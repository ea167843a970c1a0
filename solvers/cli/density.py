"""Print the eigenvalue density, or write it as a CSV file or a plot."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any, TextIO

from solvers.cli.options import add_ensemble_options, json_number, print_json, print_table, read_ensemble
from solvers.display.grid import covering_grid
from solvers.display.text import number_text
from solvers.numerics import exact, limits
from solvers.output import write_atomically

EXAMPLE = "wishart density --alpha 10 --s 'atoms(1,3,10)' --points 500 --csv rho.csv --plot rho.png"
_POINTS_BY_DEFAULT = 200


def configure(parser: argparse.ArgumentParser) -> None:
    add_ensemble_options(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--at", nargs="+", action="extend", metavar="X", help="the points, each read exactly")
    where.add_argument(
        "--points",
        type=int,
        metavar="K",
        help=f"how many points to spread over the bands (default {_POINTS_BY_DEFAULT})",
    )
    parser.add_argument("--csv", metavar="F", help="write the values to this file")
    parser.add_argument("--plot", metavar="F", help="draw the density (.png, .pdf, .svg)")


def run(arguments: argparse.Namespace) -> int:
    ensemble, digits = read_ensemble(arguments), arguments.digits
    if arguments.plot is not None:
        from matplotlib.figure import Figure

        from solvers.display.plots import check_figure_path, save_figure

        check_figure_path(arguments.plot)
    x: Any = arguments.at
    if x:
        labels = [exact.show(exact.point(text, "a point")) for text in x]
    else:
        count = _POINTS_BY_DEFAULT if arguments.points is None else arguments.points
        limit = limits.POINTS_PRINTED if digits is None else limits.POINTS_WITH_DIGITS
        x = covering_grid(ensemble, exact.whole_number(count, "--points", 1, limit))
        labels = list(map(repr, x.tolist()))
    # With digits, a point must be the very decimal that is printed.
    rho = ensemble.pdf(x if digits is None else labels, digits)
    rows = [(label, number_text(value, digits)) for label, value in zip(labels, rho, strict=True)]
    if arguments.csv is not None:
        with write_atomically(arguments.csv) as draft, draft.open("w", encoding="utf-8") as file:
            _write_csv(file, rows)
        print(f"wrote {len(rows):,} points", file=sys.stderr)
    if arguments.plot is not None:
        figure = Figure(layout="constrained")
        ensemble.plot(figure.subplots())
        save_figure(figure, arguments.plot)
    if arguments.json:
        points = labels if digits else [_plain(label) for label in labels]
        print_json(arguments, ensemble, {"x": points, "pdf": [json_number(value, digits) for value in rho]})
    elif arguments.at or (arguments.csv is None and arguments.plot is None):
        print_table(("lambda", "density"), rows)
    return 0


def _write_csv(file: TextIO, rows: Iterable[tuple[str, str]]) -> None:
    file.write("lambda,density\n")
    file.writelines(f"{_plain(x) if '/' in x else x},{rho}\n" for x, rho in rows)


def _plain(label: str) -> float | str:
    """The nearest double, or the text itself where there is none."""
    value = exact.point(label, "a point")
    return float(value) if not value or 1e-300 < abs(value) < 1e300 else label
