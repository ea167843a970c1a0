"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable

_PLAIN_CHARACTERS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "\u200b\u200e\u200f\ufeff"
)
_MISSING = {
    "",
    "-",
    "--",
    "\u2014",
    ".",
    "..",
    "?",
    "na",
    "n/a",
    "n.a.",
    "<na>",
    "nan",
    "nat",
    "null",
    "none",
}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|nv|[a-z/0]+[!?])")
_RULE = re.compile(r"[-=_*+:~` ]*")
_SIGN = r"[$£¥฿\u20a0-\u20c0\uffe0\uffe1\uffe5\uffe6]"  # the range is Unicode's block of currency signs
_CURRENCY = re.compile(rf"^([-+(]?){_SIGN} ?| ?{_SIGN}(?=\)?$)")


def _numeral(mark: str, grouping: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?P<gap>[{grouping} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?\d)(?P<whole>{groups}|\d*)(?:[{mark}](?P<fraction>\d*))?"
        r"(?:(?:[eE]|[dD](?=[-+]))(?P<exponent>[-+]?\d{1,4}))?(?P<percent> ?%)?",
        re.ASCII,
    )


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}


def parse_number(text: str, decimal: str) -> float | None:
    """The value of `text` with this decimal mark: NaN for a missing value, None for what is no number."""
    if "_" not in text and (decimal == "." or "." not in text):
        try:
            return float(text if decimal == "." else text.replace(",", "."))
        except ValueError:
            pass
    text = text.translate(_PLAIN_CHARACTERS).strip()
    if text.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(text.lower()):
        return math.nan
    text = _CURRENCY.sub(r"\1", text)
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative number
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    match = _NUMERALS[decimal].fullmatch(text)
    if match is None:
        return None
    whole = match["whole"].replace(match["gap"] or " ", "")
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    return float(f"{match['sign']}{whole}.{match['fraction'] or 0}e{exponent}")


def is_number(text: str) -> bool:
    """Whether `text` is a number with either decimal mark."""
    values = (parse_number(text, mark) for mark in _NUMERALS)
    return any(value is not None and not math.isnan(value) for value in values)


def evident_decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that most of the texts need, or None if each reads both ways, as 1,234 does."""
    lead_of_point = evidence = 0
    for text in texts:
        vote = (parse_number(text, ",") is None) - (parse_number(text, ".") is None)
        lead_of_point += vote
        evidence += abs(vote)
        if abs(lead_of_point) > 1000:
            break
    if not evidence:
        return None
    return "." if lead_of_point >= 0 else ","


def is_rule(cells: Iterable[object]) -> bool:
    """Whether the cells only draw a line across a table."""
    return all(_RULE.fullmatch(str(cell)) for cell in cells)
