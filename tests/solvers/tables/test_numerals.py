import math

import pytest

from solvers.tables.numerals import evident_decimal_mark, parse_number


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("-1.5e-3", ".", -0.0015),
        ("1,5E+02", ",", 150),
        ("1.5D+02", ".", 150),
        ("1,234,567.5", ".", 1234567.5),
        ("1.234,5", ",", 1234.5),
        ("1\u00a0234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("\u22122.5", ".", -2.5),
        ("(2.5)", ".", -2.5),
        ("2.5-", ".", -2.5),
        ("-$1,200", ".", -1200),
        ("3,5 €", ",", 3.5),
        ("1.1%", ".", 0.011),
        ("１２．５", ".", 12.5),
    ],
)
def test_spellings(text, mark, value):
    assert parse_number(text, mark) == value


@pytest.mark.parametrize(
    "text", ["1_000", "10²", "1,5", "0,123", "12,34.5", "2020-01-02", "1/2", "(-2)", "e5", "$"]
)
def test_text_is_not_taken_for_a_number(text):
    assert parse_number(text, ".") is None


@pytest.mark.parametrize("text", ["", "NA", "n/a", "NaN", "#DIV/0!", "#N/A", "-", "NULL"])
def test_missing_values(text):
    assert math.isnan(parse_number(text, "."))


@pytest.mark.parametrize(
    ("texts", "mark"), [(["1,234", "0,125"], ","), (["1,234", "2.5"], "."), (["1,234", "7", "a.b"], None)]
)
def test_decimal_mark(texts, mark):
    assert evident_decimal_mark(texts) == mark
