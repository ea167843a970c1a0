"""A table of numbers that remembers where each came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.numerics.types import Doubles, Indices, Mask
from solvers.tables.grid import quoted


@dataclass
class Table:
    """Numbers, NaN where one is missing, with what is needed to point at a cell of their source.

    Where the source was transposed, a row here is a column there, and messages speak of the source.
    """

    values: Doubles
    row_numbers: Indices
    column_numbers: Indices
    names: list[str]  # "" for a column without one
    notes: list[str] = field(default_factory=list)
    labels: list[str] | None = None  # of the rows
    is_chosen: bool = False  # whether the user named the columns
    is_transposed: bool = False

    @property
    def row_noun(self) -> str:
        return "column" if self.is_transposed else "row"

    @property
    def column_noun(self) -> str:
        return "row" if self.is_transposed else "column"

    def row(self, index: int | np.integer) -> str:
        """The row's number in the source, and its label."""
        return numbered(self.row_numbers[index], self.labels[index] if self.labels else "")

    def column(self, index: int | np.integer) -> str:
        """The column's number in the source, and its name."""
        return numbered(self.column_numbers[index], self.names[index])

    def cell(self, row: int | np.integer, column: int | np.integer) -> str:
        return f"{self.row_noun} {self.row_numbers[row]}, {self.column_noun} {self.column(column)}"

    def with_rows(self, kept: Indices) -> "Table":
        labels = self.labels and [self.labels[index] for index in kept]
        return replace(self, values=self.values[kept], row_numbers=self.row_numbers[kept], labels=labels)

    def without_rows(self, unwanted: Mask) -> "Table":
        return self.with_rows(np.flatnonzero(~unwanted))

    def without_columns(self, unwanted: Mask) -> "Table":
        kept = np.flatnonzero(~unwanted)
        names = [self.names[index] for index in kept]
        return replace(
            self, values=self.values[:, kept], column_numbers=self.column_numbers[kept], names=names
        )

    def transposed(self) -> "Table":
        names = self.labels or [""] * len(self.values)
        return Table(
            self.values.T, self.column_numbers, self.row_numbers, names, self.notes, self.names, False, True
        )


def numbered(number: int | np.integer, name: str) -> str:
    return f"{number} ({quoted(name)})" if name else str(number)


def listing(noun: str, items: Sequence[object], most: int = 10) -> str:
    """As in "rows 3, 5 and 12 more"."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return f"{noun}{'s' * (len(items) > 1)} {', '.join(map(str, items[:most]))}{rest}"
