"""Tables of numbers from files, arrays and DataFrames."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from solvers.output import printable
from solvers.tables.files import Grid, check_size, grid_of, read_file
from solvers.tables.layout import Table, find_table


def read_table(source: Any, decimal: str | None = None, sheet: str | None = None) -> Table:
    """The numeric columns of a file, an array, nested lists or a DataFrame. Missing values are NaN."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    if isinstance(source, str | os.PathLike):
        with _naming(source):
            content = read_file(source, sheet)
            if isinstance(content, Grid):
                return _without_infinities(find_table(content, decimal))
            return _without_infinities(_from_array(content, decimal))
    if sheet is not None:
        raise ValueError("only an .xlsx workbook has sheets")
    return _without_infinities(_from_array(source, decimal))


def read_numbers(path: str | os.PathLike[str]) -> np.ndarray:
    """A column or row of eigenvalues as a 1-D array, or a square matrix as a 2-D one.

    Titles, labels and an index column are passed over with a warning. A missing value is refused.
    """
    with _naming(path):
        content = read_file(path)
        if isinstance(content, Grid):
            if content.other_sheets:
                raise ValueError(
                    f"several sheets hold numbers, {content.other_sheets[0]!r} too; keep only one"
                )
            table = _law_table(content)
        else:
            table = _from_array(content[:, None] if content.ndim == 1 else content, None)
        for row, column in np.argwhere(np.isnan(table.values))[:1]:
            raise ValueError(f"{table.cell(row, column)} has no value")
        rows, columns = _without_infinities(table).values.shape
        if min(rows, columns) != 1 and (rows != columns or not rows):
            raise ValueError(
                "expected one column of eigenvalues or a square covariance matrix, "
                f"but found {rows} x {columns} numbers"
            )
    if table.notes:
        warnings.warn(printable(f"{os.fspath(path)}: {'; '.join(table.notes)}"), stacklevel=2)
    return table.values.ravel() if min(rows, columns) == 1 else table.values


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(printable(f"{os.fspath(path)}: {error}")) from error


def _law_table(grid: Grid) -> Table:
    table = find_table(_with_decimal_commas(grid), complete=True)
    rows, columns = table.values.shape
    if not columns:
        return table
    is_labelled = columns > 1 and not table.names[0] and all(table.names[1:])
    if rows == 1:
        return _without_labels(table, 0) if is_labelled else table
    counts = np.isin(table.values[0], (0, 1)) & np.all(np.diff(table.values, axis=0) == 1, axis=0)
    if columns == 1:
        if counts[0] and table.column_numbers[0] == 1 and any(cell != "" for cell in grid.rows[-1][1:]):
            raise ValueError("column 1 only counts the rows, and no other column holds numbers")
        if grid.rows[0] == ["0"] and all("." in str(row[0]) for row in grid.rows[1:]):
            raise ValueError("the 0 in row 1 may be a value or a header; write it as 0.0, or name the column")
        return table
    is_matrix = rows == columns and np.allclose(table.values, table.values.T, rtol=1e-3, atol=0)
    is_labelled |= table.names[1:] == [f"{label:.0f}" for label in table.values[:, 0]]
    if (counts.any() or is_labelled) and not is_matrix and columns in (2, rows + 1):
        return _without_labels(table, 0 if is_labelled else int(counts.argmax()))
    if rows == columns == len(set(table.names)):
        _order_rows_as_columns(table, grid)
    return table


def _without_labels(table: Table, column: int) -> Table:
    table.notes.append(f"dropped column {table.column(column)}: it labels the rows")
    return table.without_columns(np.arange(len(table.names)) == column)


def _order_rows_as_columns(table: Table, grid: Grid) -> None:
    """Where the rows of a matrix bear the names of its columns, put them in the same order."""
    cells = dict(zip(grid.row_numbers, grid.rows, strict=True))
    for labels in zip(*(cells[number] for number in table.row_numbers), strict=False):
        if set(labels) == set(table.names):
            order = [labels.index(name) for name in table.names]
            table.values, table.row_numbers = table.values[order], table.row_numbers[order]
            return


def _with_decimal_commas(grid: Grid) -> Grid:
    """Rejoin a single column such as 1,5 / 2,25, which was split at its decimal commas."""
    if grid.delimiter != ",":
        return grid
    lines = [",".join(map(str, row)) for row in grid.rows]
    numeric = [bool(re.fullmatch(r"-?\d[\d.]*(,\d+([eE][-+]?\d+)?)?", line)) for line in lines]
    start = numeric.index(True) if any(numeric) else len(lines)
    body = grid.rows[start:]
    if len(body) < 2 or not all(numeric[start:]) or (start and len(grid.rows[start - 1]) > 1):
        return grid
    if len(body) == len(body[0]) == len(body[1]) == 2 and body[0][1] == body[1][0]:  # a 2 x 2 matrix
        return grid
    if [str(row[0]) for row in body] in ([str(k + base) for k in range(len(body))] for base in (0, 1)):
        raise ValueError(
            f"row {grid.row_numbers[start]} holds {lines[start]!r}, which may be one number or an index "
            "and a value; use decimal points, or name both columns"
        )
    if any("." in line for line in lines[start:]) and not re.search(r"\.\d{3},", "".join(lines[start:])):
        return grid
    return Grid([[line] for line in lines], grid.row_numbers)


def _from_array(source: Any, decimal: str | None) -> Table:
    names = [str(name) for name in source.columns] if hasattr(source, "columns") else None
    if np.ma.isMaskedArray(source) and source.dtype.kind in "iuf":
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        array = np.asarray(source)
    except ValueError as error:
        raise ValueError("the rows of the table differ in length") from error
    check_size(array.size)
    if array.dtype.names:
        names = list(array.dtype.names)
        array = np.array(array.ravel().tolist(), dtype=object)
    if array.ndim != 2:
        kind = f"{array.ndim}-D" if array.ndim else f"a {type(source).__name__}"
        raise ValueError(f"the table must have rows and columns, but it is {kind}")
    rows, columns = array.shape
    if not array.size:
        raise ValueError(f"the table is empty ({rows} x {columns})")
    if array.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            values = array.astype(float)
        return Table(values, np.arange(1, rows + 1), np.arange(1, columns + 1), names or [""] * columns)
    if array.dtype.kind not in "OU" or any(isinstance(cell, complex) for cell in array[0]):
        raise ValueError(f"the table must hold real numbers, not {type(array.flat[0]).__name__} values")
    return find_table(grid_of(enumerate(array.tolist(), 1)), decimal, names)


def _without_infinities(table: Table) -> Table:
    for row, column in np.argwhere(np.isinf(table.values))[:1]:
        raise ValueError(f"{table.cell(row, column)} is infinite")
    return table
