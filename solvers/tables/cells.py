"""Which cells of a grid are numbers, and which of its rows are the header and the data."""

import re
from collections import Counter
from itertools import chain

import numpy as np

from solvers.tables.files import Cell, Grid, check_size
from solvers.tables.numerals import evident_decimal_mark, parse_number

_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|median|std|st\.?dev", re.IGNORECASE
)
_RULE = re.compile(r"[-=_*+:~` ]*")
_DAMAGED = re.compile(r"[-+]?[\d.,]+\S{0,2}|[^\d=]{0,6}\d+[.,]\d+\D{0,6}")
_INTEGER = re.compile(r"[-+]?\d+")


def quoted(cell: Cell) -> str:
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _decimal_mark(grid: Grid) -> str:
    def marked(rows: list[list[Cell]], marks: str) -> list[str]:
        cells = chain.from_iterable(rows)
        return [cell for cell in cells if isinstance(cell, str) and (marks[0] in cell or marks[-1] in cell)]

    if grid.delimiter != ";" and not marked(grid.rows, ","):
        return "."
    if evident := evident_decimal_mark(marked(grid.rows, ".,")):
        return evident
    mark = "."
    for number, row in zip(grid.row_numbers, grid.rows, strict=True):
        for column, cell in enumerate(row):
            if not isinstance(cell, str) or not re.search(r"\d[.,]\d", cell) or not parse_number(cell, "."):
                continue
            mark = "," if "," in cell else "."
            if mark == "." and grid.delimiter != ";":
                continue
            # Thousands would sooner or later come with a value below 1000, which has no mark at all.
            unmarked = (
                _INTEGER.fullmatch(str(other[column])) for other in grid.rows[1:] if column < len(other)
            )
            if grid.delimiter not in (";", "\t") or any(unmarked):
                raise ValueError(
                    f"row {number}, column {column + 1} holds {quoted(cell)}, and nothing shows whether "
                    f"{mark!r} marks decimals or thousands; state the decimal mark, or save plain numbers"
                )
            return mark
    return "."


class Cells:
    """A grid with each cell sorted into number, text or missing."""

    def __init__(self, grid: Grid, decimal: str | None) -> None:
        self.grid = grid
        self.lengths = np.array([len(row) for row in grid.rows], dtype=int)
        shape = len(grid.rows), int(self.lengths.max(initial=0))
        check_size(shape[0] * shape[1])
        decimal = decimal or _decimal_mark(grid)
        self.values = np.full(shape, np.nan)
        self.is_text, self.is_filled = np.zeros(shape, bool), np.zeros(shape, bool)
        for index, row in enumerate(grid.rows):
            parsed = [parse_number(cell, decimal) if isinstance(cell, str) else cell for cell in row]
            self.values[index, : len(row)] = parsed
            self.is_filled[index, : len(row)] = [cell != "" for cell in row]
            if None in parsed:
                self.is_text[index, : len(row)] = [value is None for value in parsed]
        self.is_number = ~np.isnan(self.values)
        counts = self.is_number.sum(axis=1)
        if not counts.any():
            raise ValueError("there are no numbers" if grid.rows else "there is nothing in it")
        weight: Counter[int] = Counter()
        for length, count in zip(self.lengths.tolist(), counts.tolist(), strict=True):
            weight[length] += count
        self.width = max(weight, key=lambda length: (weight[length], length))
        usual = (counts > 0) & (self.lengths == self.width)
        numbers, texts = self.is_number[usual].sum(axis=0), self.is_text[usual].sum(axis=0)
        self.numeric = np.flatnonzero((numbers >= texts) & (2 * numbers >= numbers.max()))
        if not len(self.numeric):
            raise ValueError("no column holds mostly numbers")

    def find_header(self, complete: bool) -> tuple[int | None, int]:
        """The index of the header, if there is one, and that of the first row of data."""
        numbers, texts = (mask[:, self.numeric].sum(axis=1) for mask in (self.is_number, self.is_text))
        size = len(self.numeric)
        first = int(np.argmax(2 * numbers > size))
        for row in range(first, min(first + 20, len(numbers) - 1)):
            # Short rows of metadata, such as "samples,40", can precede the header.
            if self.lengths[row] == self.width and 2 * numbers[row] > size:
                break
            if texts[row] == size and self.lengths[row] == self.width > self.lengths[first]:
                first = row + 1
                break
        words = self.is_text[:first].sum(axis=1)
        worded = ((2 * texts[:first] >= size) | (2 * words >= self.width)) & (texts >= numbers)[:first]
        worded &= (texts[:first] > 0) | ~self.is_filled[:first, self.numeric].any(axis=1)
        fitting = [row for row in np.flatnonzero(worded).tolist() if self._fits_as_header(row)]
        if not fitting and self._is_numeric_header(first, complete):
            return first, first + 1
        if not fitting and first and self.grid.rows[first - 1] == ["", "0"]:  # how pandas saves a Series
            return first - 1, first
        start = first
        while start and not texts[start - 1] and self._is_sparse_data(start - 1):
            start -= 1
        if not fitting:
            # Without a header, a row that mixes numbers and text is damaged data, not a title.
            while start and numbers[start - 1] and self.lengths[start - 1] == self.width:
                start -= 1
            return None, start
        # Of a group row, a row of names and a row of units, the names differ the most.
        variety = {row: len(set(self.grid.rows[row]) - {""}) - numbers[row] for row in fitting}
        header = fitting[-1] if self.width == 1 else max(fitting, key=variety.__getitem__)
        damaged = [
            row
            for row in range(header + 1, start)
            if (numbers[row] and self.lengths[row] == self.width) or (complete and self.is_number[row].any())
        ]
        return header, min([start, *damaged])

    def _fits_as_header(self, row: int) -> bool:
        cells = self.grid.rows[row]
        if (
            self.numeric[-1] < len(cells)
            and len(self.numeric) == 1
            and _DAMAGED.fullmatch(str(cells[self.numeric[0]]))
        ):
            raise ValueError(
                f"row {self.grid.row_numbers[row]}, column {self.numeric[0] + 1} holds "
                f"{quoted(cells[self.numeric[0]])}, which is neither a number nor a name"
            )
        return len(cells) >= self.width - 1 and not self.is_filled[row, self.width :].any()

    def _is_sparse_data(self, row: int) -> bool:
        """Whether a row with few numbers or none is an observation with missing values."""
        return self.lengths[row] == self.width and bool(self.is_filled[row, self.numeric].any())

    def _is_numeric_header(self, row: int, complete: bool) -> bool:
        """Whether a row of numbers names the columns, as 0, 1, 2 or years or wavelengths do."""
        cells = self.grid.rows[row]
        labels = self.values[row][self.is_number[row]]
        below = self.values[row + 1 : row + 51, self.numeric]
        if not len(below):
            return False
        rising = bool(np.all(np.diff(labels) > 0))
        whole = all(_INTEGER.fullmatch(str(cells[index])) for index in np.flatnonzero(self.is_number[row]))
        counting = whole and np.array_equal(labels, np.arange(len(labels)))
        first_column = self.values[row + 1 :, 0]
        if (
            whole and np.array_equal(labels, first_column) and len(labels) == self.width - 1
        ):  # a labelled matrix
            return True
        if len(cells) == self.width - 1:
            return whole and rising
        if cells[0] == "" and self.is_filled[row + 1 :, 0].all() and whole and rising:
            return True
        if complete:
            return counting and len(labels) > 1 and len(self.values) - row - 1 in (1, len(labels))
        if len(labels) < 2 or not rising:
            return False
        fractional = np.mean(below % 1 > 0)
        consecutive = len(labels) > 2 and bool(np.all(np.diff(labels) == 1))
        if whole and (fractional > 0.5 or (consecutive and fractional) or (counting and len(labels) > 3)):
            return True
        return len(labels) >= 8 and not np.all(np.diff(below) > 0, axis=1).any()

    def names(self, header: int | None) -> list[str]:
        cells = [] if header is None else [str(cell) for cell in self.grid.rows[header]]
        if len(cells) == self.width - 1 and self.is_filled[:, self.width - 1].any():
            cells.insert(0, "")  # R and pandas print no name above the row labels
        return (cells + [""] * self.width)[: self.width]

    def data_rows(self, start: int, header: int | None, complete: bool) -> np.ndarray:
        """The rows from `start` on, but for rules, repeated headers, and closing totals and footnotes."""
        rows = self.grid.rows
        wordy = ~self.is_number[:, self.numeric].any(axis=1) & self.is_text.any(axis=1)
        kept = np.arange(len(rows)) >= start
        for row in np.flatnonzero(wordy & kept).tolist():
            is_rule = all(_RULE.fullmatch(str(cell)) for cell in rows[row])
            kept[row] = not is_rule and (header is None or rows[row] != rows[header])
        for row in range(len(rows) - 1, start, -1):
            label = next((str(cell) for cell in rows[row] if cell != ""), "").rstrip(":")
            if _SUMMARY.fullmatch(label) and label not in self.names(header):
                if complete:
                    raise ValueError(
                        f"row {self.grid.row_numbers[row]} is a summary ({quoted(label)}); remove it"
                    )
            elif not wordy[row] or (complete and len(self.numeric) == 1):
                break
            kept[row] = False
        return np.flatnonzero(kept)

    def check_widths(self, rows: np.ndarray) -> None:
        """Refuse a row whose cells may have slipped into other columns."""
        used = int(np.flatnonzero(self.is_filled[rows, : self.width].any(axis=0)).max(initial=0)) + 1
        ragged = (self.lengths[rows] < used) | self.is_filled[rows, self.width :].any(axis=1)
        for row in rows[ragged][:1]:
            raise ValueError(
                f"row {self.grid.row_numbers[row]} (starting {quoted(self.grid.rows[row][0])}) has "
                f"{self.lengths[row]} cell(s), where the other rows have {self.width}"
            )
