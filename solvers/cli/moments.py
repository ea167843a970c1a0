"""Print moments <lambda^k> of the spectrum, for any integers k."""

import argparse

from solvers.cli.options import add_ensemble_options, json_number, print_json, print_table, read_ensemble
from solvers.display.text import number_text

EXAMPLE = "wishart moments --alpha 4 --s 'uniform(1,5)' --orders -2 -1 1 2 --digits 40"


def configure(parser: argparse.ArgumentParser) -> None:
    add_ensemble_options(parser)
    parser.add_argument(
        "--orders",
        nargs="+",
        type=int,
        default=[-2, -1, 1, 2],
        metavar="K",
        help="the orders (default -2 -1 1 2)",
    )


def run(arguments: argparse.Namespace) -> int:
    ensemble, digits = read_ensemble(arguments), arguments.digits
    moments = {str(k): ensemble.moment(k, digits) for k in arguments.orders}
    if arguments.json:
        print_json(
            arguments, ensemble, {"moments": {k: json_number(value, digits) for k, value in moments.items()}}
        )
    else:
        print_table(("k", "<lambda^k>"), [(k, number_text(value, digits)) for k, value in moments.items()])
    return 0
