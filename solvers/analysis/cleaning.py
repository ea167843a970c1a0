"""From a table of numbers to complete, varying variables on one footing, with a note of each drop."""

import re

import numpy as np

from solvers.tables.layout import Table, listing

_KEY = re.compile(r"(.*[ _.])?(id|index)|no\.?|#|row|obs|unnamed: \d+", re.IGNORECASE)
_CLOCK = re.compile(r"(.*[ _.])?(date|datum|datetime|time|timestamp|year|month|week|day)s?|t", re.IGNORECASE)
_CALENDAR = re.compile(r"(.*[ _.])?(date|datum|datetime|timestamp)s?|year", re.IGNORECASE)
_MISSING_VALUE_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 999, 9999, 99999)


def clean(table: Table) -> Table:
    """Drop what cannot be analysed, and add each drop to the table's notes."""
    missing = np.isnan(table.values)
    table = _drop_columns(
        table, 2 * missing.sum(axis=0) > len(missing), "more than half the values are missing"
    )
    table = _drop_columns(table, _counters(table), "an index or a date, not a measurement")
    table = _drop_incomplete_rows(table)
    table = _drop_total(table)
    _require(table, len(table.values), 3, "observations (rows)")
    size = abs(table.values).max(axis=0)
    spread = np.ptp(table.values / np.where(size > 0, size, 1), axis=0)
    table = _drop_columns(table, spread <= 8 * np.finfo(float).eps, "constant")
    _require(table, table.values.shape[1], 2, "variables (columns)")
    _note_missing_value_codes(table)
    return table


def standardise(values: np.ndarray) -> np.ndarray:
    """Columns of mean 0 and norm 1."""
    # A power of two rescales without rounding, so that no square overflows or underflows.
    centred = np.ldexp(values, -np.frexp(abs(values).max(axis=0))[1])
    for _ in range(2):  # the second pass removes the rounding of a large mean
        centred -= centred.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0)


def _require(table: Table, count: int, least: int, what: str) -> None:
    if count < least:
        raise ValueError(
            "; ".join([f"at least {least} usable {what} are needed, but found {count}", *table.notes])
        )


def _drop_columns(table: Table, unwanted: np.ndarray, reason: str) -> Table:
    if not unwanted.any():
        return table
    titles = [table.column(index) for index in np.flatnonzero(unwanted)]
    table.notes.append(f"dropped {listing('column', titles)}: {reason}")
    return table.without_columns(unwanted)


def _counters(table: Table) -> np.ndarray:
    """Which columns number or date the rows. Chance puts 10 values in order once in two million times."""
    found = np.zeros(len(table.names), bool)
    for index, name in enumerate(table.names):
        column = table.values[:, index]
        whole = np.array_equal(column, np.round(column), equal_nan=True)
        if not whole and not name:
            continue
        column = column[~np.isnan(column)]
        if len(column) < 3:
            continue
        rises, falls = column[1:] > column[:-1], column[1:] < column[:-1]
        if not rises.any() and not falls.any():
            continue
        counts = whole and column[0] in (0, 1) and np.array_equal(column, column[0] + np.arange(len(column)))
        found[index] = bool(
            (whole and len(column) >= 10 and (rises.all() or falls.all()))
            or (counts and index == 0 and not name and all(table.names[1:]))
            or (whole and _KEY.fullmatch(name) and len(np.unique(column)) == len(column))
            or (_CLOCK.fullmatch(name) and not (rises.any() and falls.any()))
            or (_CALENDAR.fullmatch(name) and column.min() > 1000)
        )
    return found if 2 * found.sum() <= len(found) else np.zeros_like(found)  # if most do, they are the data


def _drop_incomplete_rows(table: Table) -> Table:
    missing = np.isnan(table.values)
    incomplete = missing.any(axis=1)
    if not incomplete.any():
        return table
    cells = "; ".join(table.cell(row, missing[row].argmax()) for row in np.flatnonzero(incomplete)[:5])
    cells += "; ..." * int(incomplete.sum() > 5)
    if 2 * incomplete.sum() > len(incomplete):
        worst = int(missing.sum(axis=0).argmax())
        raise ValueError(
            f"{incomplete.sum()} of {len(incomplete)} rows have missing values ({cells}), "
            f"most often in column {table.column(worst)}; fill them in, or remove such columns"
        )
    table.notes.append(f"dropped {incomplete.sum()} row(s) with missing values: {cells}")
    return table.without_rows(incomplete)


def _drop_total(table: Table) -> Table:
    """A last row that sums the others would pass for a strong factor."""
    values = table.values
    if len(values) < 4 or not values[-1].any():
        return table
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-6, atol=0):
            return table
    table.notes.append(f"dropped row {table.row_numbers[-1]}: it is the total of the others")
    return table.without_rows(np.arange(len(values)) == len(values) - 1)


def _note_missing_value_codes(table: Table) -> None:
    """Data sets write -99.99 or 9999 for a missing value. It may be a true one, so it is only noted."""
    suspect = np.isin(table.values, _MISSING_VALUE_CODES)
    suspect &= abs(table.values) / 1.5 > np.where(suspect, 0, abs(table.values)).max(axis=0)
    for row, column in np.argwhere(suspect)[:1]:
        table.notes.append(
            f"{suspect.sum()} outlying value(s) look like a code for a missing one, such as "
            f"{table.values[row, column]:g} in {table.cell(row, column)}; they were read as numbers"
        )
