"""Count the signals in a table: the directions that vary more than its noise explains."""

import argparse
import sys

from solvers.cli.reading import add_reading_options, reading_options

EXAMPLE = "wishart analyze returns.csv --plot spectrum.png"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, whitespace-separated text, .xlsx or .npy, a row for each observation",
    )
    parser.add_argument("--json", action="store_true", help="print the report as a JSON object")
    parser.add_argument(
        "--plot", metavar="F", help="draw the histogram against the noise density (.png, .pdf, .svg)"
    )
    parser.add_argument(
        "--level", default="0.05", metavar="P", help="the probability of a false alarm (default 0.05)"
    )
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from solvers.analysis.analysis import analyze
    from solvers.output import printable

    report = analyze(arguments.file, level=arguments.level, **vars(reading_options(arguments)))
    if arguments.plot is not None:
        from matplotlib.figure import Figure

        from solvers.display.plots import save_figure

        figure = Figure(figsize=(7, 4.5), layout="constrained")
        report.plot(figure.subplots())
        save_figure(figure, arguments.plot)
    if arguments.json:
        for note in report.notes:
            print(printable(note), file=sys.stderr)
    print(report.to_json() if arguments.json else report)
    return 0
