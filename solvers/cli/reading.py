"""The options with which a user has the last word on how a table is read."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solvers.tables import ReadingOptions


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file", "Rows, columns and tables count from 1.").add_argument
    add("--header", metavar="ROW", help="the row that names the columns, rows such as 1-2, or none")
    add("--delimiter", metavar="MARK", help="what parts the cells: a character, tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add("--columns", metavar="LIST", help="the columns to read, such as price,cost or 2-5,8")
    add(
        "--missing",
        metavar="CODE",
        action="append",
        help="a number or word that stands for a missing value, such as -99.99; may be repeated",
    )
    add("--table", metavar="N", type=int, help="which of several tables in the file (default: the first)")
    add("--sheet", metavar="NAME", help="a workbook's sheet (default: the fullest), or a file in a zip")
    add("--transpose", action="store_true", help="each row is a variable, and each column an observation")


def reading_options(arguments: argparse.Namespace) -> "ReadingOptions":
    from solvers.tables import ReadingOptions

    return ReadingOptions(
        decimal=arguments.decimal,
        sheet=arguments.sheet,
        header=arguments.header,
        delimiter=arguments.delimiter,
        columns=arguments.columns,
        missing=arguments.missing,
        table_number=arguments.table,
        transpose=arguments.transpose,
    )
