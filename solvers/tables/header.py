"""Which row of a table names its columns, and where its data begin."""

import re

import numpy as np

from solvers.tables.cells import INTEGER, Cells
from solvers.tables.grid import quoted

_DAMAGED = re.compile(r"(?!1/)[-+]?[\d.,]+\S{0,2}|[^\d=]{0,6}\d+[.,]\d+\D{0,6}")  # 1/s is a unit
_DATE = re.compile(r"\d{4,14}|\d+[-/.: ]?(\d+|[^\W\d]{1,9})[-/.: ]?\d.*|[^\W\d]{3,9}\.?[- ]\d.*\d{4}")
_ROWS_COMPARED = 50
_FEWEST_ROWS_COMPARED = 8  # fewer do not show what the data look like
_MOST_CODE_ROWS = 3


def find_header(cells: Cells, stated: list[int] | bool | None, complete: bool) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row of data.

    If `complete`, a doubtful row counts as data, so that it is refused rather than lost.
    """
    if stated is not None:
        return _stated_header(cells, stated)
    header, start = _guessed_header(cells, complete)
    if header is not None and not complete:
        for _ in range(_MOST_CODE_ROWS):
            start += _is_unlike_the_data(cells, start, may_be_names=False)
    return header, start


def _stated_header(cells: Cells, stated: list[int] | bool) -> tuple[int | None, int]:
    numbers = cells.grid.row_numbers
    header, start = (0, 1) if stated else (None, 0)
    if isinstance(stated, list):
        if stated[0] not in numbers:
            raise ValueError(f"row {stated[0]} is empty or outside the table, so it cannot be the header")
        header, start = numbers.index(stated[0]), int(np.searchsorted(numbers, stated[-1], side="right"))
    while start < len(numbers) and not cells.is_number[start].any() and not _is_sparse_data(cells, start):
        start += 1
    return header, start


def _guessed_header(cells: Cells, complete: bool) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row of data."""
    numbers, texts = (mask[:, cells.numeric].sum(axis=1) for mask in (cells.is_number, cells.is_text))
    size = len(cells.numeric)
    first = int(np.argmax(2 * numbers > size))
    for row in range(first, min(first + 20, len(numbers) - 1)):
        # Short rows of metadata, such as "samples,40", can precede the header.
        if cells.lengths[row] == cells.width and 2 * numbers[row] > size:
            break
        if texts[row] == size and cells.lengths[row] == cells.width > cells.lengths[first]:
            first = row + 1
            break
    words = cells.is_text[:first].sum(axis=1)
    worded = ((2 * texts[:first] >= size) | (2 * words >= cells.width)) & (texts >= numbers)[:first]
    worded &= (texts[:first] > 0) | ~cells.is_filled[:first, cells.numeric].any(axis=1)
    fitting = [row for row in np.flatnonzero(worded).tolist() if _fits_as_header(cells, row)]
    if not fitting and _is_numeric_header(cells, first, complete):
        return first, first + 1
    if not fitting and first and cells.grid.rows[first - 1] == ["", "0"]:  # how pandas saves a Series
        return first - 1, first
    start = first
    while start and _is_sparse_data(cells, start - 1):
        start -= 1
    if not fitting:
        # Without a header, a row that mixes numbers and text is damaged data, not a title.
        while start and numbers[start - 1] and cells.lengths[start - 1] == cells.width:
            start -= 1
        return None, start
    # Of a group row, a row of names and a row of units, the names differ the most.
    variety = {row: len(set(cells.grid.rows[row]) - {""}) - numbers[row] for row in fitting}
    header = fitting[-1] if cells.width == 1 else max(fitting, key=variety.__getitem__)
    damaged = [
        row
        for row in range(header + 1, start)
        if (numbers[row] and cells.lengths[row] == cells.width)
        or (complete and cells.is_number[row].any() and words[row] < 2)  # "about 1.5", but not "in 1000 EUR"
    ]
    return header, min([start, *damaged])


def _fits_as_header(cells: Cells, row: int) -> bool:
    line = cells.grid.rows[row]
    if (
        cells.numeric[-1] < len(line)
        and len(cells.numeric) == 1
        and _DAMAGED.fullmatch(str(line[cells.numeric[0]]))
    ):
        raise ValueError(
            f"row {cells.grid.row_numbers[row]}, column {cells.numeric[0] + 1} holds "
            f"{quoted(line[cells.numeric[0]])}, which is neither a number nor a name"
        )
    return len(line) >= cells.width - 1 and not cells.is_filled[row, cells.width :].any()


def _is_sparse_data(cells: Cells, row: int) -> bool:
    """Whether a row with few numbers or none is an observation with missing values."""
    filled, text = cells.is_filled[row, cells.numeric], cells.is_text[row, cells.numeric]
    return bool(cells.lengths[row] == cells.width and filled.any() and not text.any())


def _is_numeric_header(cells: Cells, row: int, complete: bool) -> bool:
    """Whether a row of numbers names the columns, as 0, 1, 2 or years or wavelengths do."""
    line = cells.grid.rows[row]
    labels = cells.values[row][cells.is_number[row]]
    below = cells.values[row + 1 : row + 51, cells.numeric]
    if not len(below):
        return False
    if not complete and _is_unlike_the_data(cells, row, may_be_names=True):
        return True
    rising = bool(np.all(np.diff(labels) > 0))
    whole = all(INTEGER.fullmatch(str(line[index])) for index in np.flatnonzero(cells.is_number[row]))
    counting = whole and np.array_equal(labels, np.arange(len(labels)))
    first_column = cells.values[row + 1 :, 0]
    if whole and np.array_equal(labels, first_column) and len(labels) == cells.width - 1:  # a labelled matrix
        return True
    if len(line) == cells.width - 1:
        return whole and rising
    if line[0] == "" and cells.is_filled[row + 1 :, 0].all() and whole and rising:
        return True
    if complete:
        return counting and len(labels) > 1 and len(cells.values) - row - 1 in (1, len(labels))
    if len(labels) < 2 or not rising:
        return False
    fractional = np.mean(below % 1 > 0)
    consecutive = len(labels) > 2 and bool(np.all(np.diff(labels) == 1))
    if whole and (fractional > 0.5 or (consecutive and fractional) or (counting and len(labels) > 3)):
        return True
    return len(labels) >= 8 and not np.all(np.diff(below) > 0, axis=1).any()


def _is_unlike_the_data(cells: Cells, row: int, may_be_names: bool) -> bool:
    """Whether a row of numbers holds tickers or codes, and is no observation.

    It has a word where the rows below have dates, or whole numbers where they have fractions. Names may
    also show by lying far outside the range of every column.
    """
    below = np.arange(row + 1, min(row + 1 + _ROWS_COMPARED, len(cells.values)))
    below = below[cells.is_number[below].any(axis=1)]
    if len(below) < 3:
        return False
    label, *labels = (str(cells.grid.rows[index][0]) for index in (row, *below))
    dated = np.mean([bool(_DATE.fullmatch(text)) for text in labels]) >= 0.9  # a row of codes may follow
    if dated and cells.is_text[row, 0] and not re.search(r"\d", label):
        return True
    if dated and _DATE.fullmatch(label) and not INTEGER.fullmatch(label):
        return False
    columns = [column for column in cells.numeric if cells.is_number[row, column]]
    written = [str(cells.grid.rows[row][column]) for column in columns]
    if len(below) < _FEWEST_ROWS_COMPARED or len(set(written)) < 2 or not all(map(str.isdigit, written)):
        return False
    values, data = cells.values[row, columns], cells.values[np.ix_(below, columns)]
    known = ~np.isnan(data)
    if not known.any(axis=0).all():
        return False
    with np.errstate(invalid="ignore"):
        if np.mean(data[known] % 1 > 0) >= 0.9:
            return True
        low, high = np.nanmin(data, axis=0), np.nanmax(data, axis=0)
        far = (values > high + (high - low)) | (values < low - (high - low))
    return may_be_names and len(set(written)) == len(written) and bool(far.all())
