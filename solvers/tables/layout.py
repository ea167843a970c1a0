"""Find the block of numbers in a grid of cells: below titles and a header, beside labels, above footnotes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.tables.cells import Cells, quoted
from solvers.tables.files import Grid


@dataclass
class Table:
    """Numbers, NaN where one is missing, with what is needed to point at a cell of their source."""

    values: np.ndarray
    row_numbers: np.ndarray
    column_numbers: np.ndarray
    names: list[str]  # "" for a column without one
    notes: list[str] = field(default_factory=list)

    def column(self, index: int | np.integer) -> str:
        return column_title(self.column_numbers[index], self.names[index])

    def cell(self, row: int, column: int) -> str:
        return f"row {self.row_numbers[row]}, column {self.column(column)}"

    def without_rows(self, unwanted: np.ndarray) -> "Table":
        kept = ~unwanted
        return Table(self.values[kept], self.row_numbers[kept], self.column_numbers, self.names, self.notes)

    def without_columns(self, unwanted: np.ndarray) -> "Table":
        kept = np.flatnonzero(~unwanted)
        names = [self.names[index] for index in kept]
        return Table(self.values[:, kept], self.row_numbers, self.column_numbers[kept], names, self.notes)


def column_title(number: int | np.integer, name: str) -> str:
    return f"{number} ({quoted(name)})" if name else str(number)


def listing(noun: str, items: Sequence[object], most: int = 10) -> str:
    """As in "rows 3, 5 and 12 more"."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return f"{noun}{'s' * (len(items) > 1)} {', '.join(map(str, items[:most]))}{rest}"


def _row_title(grid: Grid, row: int) -> str:
    text = " ".join(str(cell) for cell in grid.rows[row][:40] if cell != "")
    return f"{grid.row_numbers[row]} ({quoted(text)})"


def find_table(
    grid: Grid, decimal: str | None = None, names: list[str] | None = None, complete: bool = False
) -> Table:
    """The numbers of `grid`. Given `names`, every row is data. If `complete`, no value may be left out."""
    cells = Cells(grid, decimal)
    notes = list(grid.notes)
    rows = np.arange(len(grid.rows))
    if names is None:
        header, start = cells.find_header(complete)
        names = cells.names(header)
        above = [_row_title(grid, row) for row in range(start) if row != header]
        if above:
            notes.append(f"skipped {listing('row', above, 3)} above the numbers")
        if header is not None and cells.is_number[header].any():
            notes.append(f"took row {grid.row_numbers[header]} as the header, although it holds numbers")
        rows = cells.data_rows(start, header, complete)
        left_out = [_row_title(grid, row) for row in np.setdiff1d(np.arange(start, len(grid.rows)), rows)]
        if left_out:
            notes.append(f"skipped {listing('row', left_out)}: text or a summary, not an observation")
    if not len(rows):
        raise ValueError("there are no rows of numbers")
    cells.check_widths(rows)

    numbers, texts = (mask[rows, : cells.width].sum(axis=0) for mask in (cells.is_number, cells.is_text))
    named = np.array([bool(name) for name in names])
    is_label = texts > numbers
    columns = np.flatnonzero(~is_label & (named | cells.is_filled[rows, : cells.width].any(axis=0)))
    if is_label.any():
        titles = [column_title(index + 1, names[index]) for index in np.flatnonzero(is_label)]
        notes.append(f"dropped {listing('column', titles)}: dates or text")
    block = np.ix_(rows, columns)
    row_numbers = np.array(grid.row_numbers)[rows]
    table = Table(cells.values[block], row_numbers, columns + 1, [names[index] for index in columns], notes)
    for row, column in np.argwhere(cells.is_text[block])[:1]:
        cell = grid.rows[rows[row]][columns[column]]
        raise ValueError(f"{table.cell(row, column)} holds {quoted(cell)}, which is not a number")
    return table
