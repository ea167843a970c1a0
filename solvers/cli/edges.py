"""Print the edges of the spectrum, and how the density behaves at each."""

import argparse
import math
from fractions import Fraction

from solvers import Edge
from solvers.cli.options import add_ensemble_options, json_number, print_json, print_table, read_ensemble
from solvers.display.text import number_text, short_text
from solvers.numerics import exact

EXAMPLE = "wishart edges --alpha 4 --s 'uniform(1,5)' --digits 50"
_CERTIFIED_BY_DEFAULT = 15


def configure(parser: argparse.ArgumentParser) -> None:
    add_ensemble_options(parser)
    parser.add_argument("--certify", action="store_true", help="also print a proved enclosure of each edge")


def run(arguments: argparse.Namespace) -> int:
    ensemble, digits = read_ensemble(arguments), arguments.digits
    enclosures = []
    if arguments.certify:
        certified = _CERTIFIED_BY_DEFAULT if digits is None else digits
        enclosures = [_rounded_outwards(*pair, certified) for pair in ensemble.certify(certified)]
    edges, support, cusps = ensemble.edges(digits), ensemble.support(digits), ensemble.cusps(digits)
    if arguments.json:
        rows = [{name: json_number(value, digits) for name, value in vars(edge).items()} for edge in edges]
        for row, enclosure in zip(rows, enclosures, strict=False):
            row["enclosure"] = enclosure
        bands = [[json_number(end, digits) for end in band] for band in support]
        print_json(
            arguments,
            ensemble,
            {"support": bands, "edges": rows, "cusps": [json_number(x, digits) for x in cusps]},
        )
        return 0
    table = [_row(index, edge, digits) for index, edge in enumerate(edges)]
    if len(edges) % 2:
        table.append((str(len(support)), "upper", "inf", "", ""))
    print_table(("band", "edge", "lambda", "exponent", "coefficient"), table)
    for cusp in cusps:
        print(f"cusp at {number_text(cusp, digits)}")
    if ensemble.zero_mass:
        print(f"atom at 0 of weight {number_text(ensemble.cdf(0, digits), digits)}")
    if enclosures:
        print("\nproved enclosures")
        print(*(f"[{low}, {high}]" for low, high in enclosures), sep="\n")
    return 0


def _row(index: int, edge: Edge, digits: int | None) -> tuple[str, ...]:
    shape = (
        "-" if part is None else short_text(part, min(10, digits or 10))
        for part in (edge.exponent, edge.coefficient)
    )
    return str(index // 2 + 1), ("lower", "upper")[index % 2], number_text(edge.value, digits), *shape


def _rounded_outwards(low: Fraction, high: Fraction, digits: int) -> list[str]:
    """As decimals, with places enough to keep the width under 10^-digits and thin gaps apart."""
    if low == high:
        return [exact.show(low)] * 2
    spare = min(high - low, (low / 10**digits - (high - low)) / 4)
    unit = Fraction(10) ** math.floor(exact.log2(spare) / math.log2(10))
    return [exact.show(math.floor(low / unit) * unit), exact.show(math.ceil(high / unit) * unit)]
