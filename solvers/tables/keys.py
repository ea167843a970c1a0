"""Columns of numbers that name, count or date the rows, and measure nothing."""

import re

import numpy as np

from solvers.numerics.types import Doubles, Mask
from solvers.tables.table import Table

_IDENTIFIER = re.compile(
    r"(.*[ _.-])?(id|code|key)|id[ _.-].*|(?-i:.*[a-z](Id|ID))|(user|subject|patient|sample)id|unnamed: \d+"
    r"|permno|permco|gvkey|cusip|cik|ticker|fips|zip|subject|participant|patient",
    re.IGNORECASE,
)
_SERIAL_NUMBER = re.compile(r"(.*[ _.])?(index|no\.?|nr\.?)|#|row|obs|sample|case", re.IGNORECASE)
_CLOCK = re.compile(r"(.*[ _.])?(date|datum|datetime|time|timestamp|year|month|week|day)s?|t", re.IGNORECASE)
_CALENDAR = re.compile(r"(.*[ _.])?(date|datum|datetime|timestamp)s?|year", re.IGNORECASE)
_FEWEST_VALUES = 10  # chance puts so many in order once in two million times


def key_columns(table: Table) -> Mask:
    found = np.array([_is_key(table, index) for index in range(len(table.names))], bool)
    return found if 2 * found.sum() <= len(found) else np.zeros_like(found)  # if most are, they are the data


def _is_key(table: Table, index: int) -> bool:
    name, column = table.names[index], table.values[:, index]
    whole = np.array_equal(column, np.round(column), equal_nan=True)
    if not whole and not name:
        return False
    column = column[~np.isnan(column)]
    rises, falls = column[1:] > column[:-1], column[1:] < column[:-1]
    if len(column) < 3 or not (rises.any() or falls.any()):
        return False
    if _CLOCK.fullmatch(name) and not (rises.any() and falls.any()):
        return True
    if _CALENDAR.fullmatch(name) and column.min() > 1000:
        return True
    if not whole:
        return False
    if _IDENTIFIER.fullmatch(name) or (len(column) >= _FEWEST_VALUES and (rises.all() or falls.all())):
        return True
    if len(np.unique(column)) < len(column):
        return False
    is_first = index == 0 and all(table.names[1:])
    return bool(_SERIAL_NUMBER.fullmatch(name)) or (is_first and (not name or _looks_like_ids(column, table)))


def _looks_like_ids(column: Doubles, table: Table) -> bool:
    """Whether distinct whole numbers beside fractions have one length or few gaps, as amounts seldom do."""
    if len(column) < _FEWEST_VALUES or not 0 <= column.min() <= column.max() < 2**53:
        return False
    one_length = len(f"{column.min():.0f}") == len(f"{column.max():.0f}")
    few_gaps = np.ptp(column) < 2 * len(column)
    is_round = np.gcd.reduce(column.astype(np.int64)) > 1
    are_fractional = np.any(table.values[:, 1:] % 1 > 0, axis=0)
    return bool((one_length or few_gaps) and not is_round and are_fractional.size and are_fractional.all())
