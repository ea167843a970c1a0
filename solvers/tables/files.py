"""From the bytes of a file to rows of cells, or to an array. The content decides the format, not the name."""

import codecs
import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvers.tables.numerals import is_number

MAX_BYTES = 300_000_000
MAX_CELLS = 10_000_000

_MARKS = {  # the UTF-32 marks begin like the UTF-16 ones, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gbk", "cp949", "cp950"),
]
_FORMATS = "CSV, TSV, whitespace-separated text, .xlsx or .npy"

Cell = str | float


@dataclass
class Grid:
    """The rows that hold anything, each with its number in the file."""

    rows: list[list[Cell]]
    row_numbers: list[int]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    other_sheets: list[str] = field(default_factory=list)


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise ValueError(f"the table has more than {MAX_CELLS:,} cells, which is the limit")


def read_file(path: str | os.PathLike[str], sheet: str | None = None) -> Grid | np.ndarray:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read the file: {error.strerror or error}") from error
    if too_large or len(data) > MAX_BYTES:
        raise ValueError(f"the file is larger than {MAX_BYTES // 10**6} MB, which is the limit")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an .xls or a password-protected workbook; save it as a plain .xlsx")
    if sheet is not None:
        raise ValueError("only an .xlsx workbook has sheets")
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return _read_array(data)
    return _read_text(data)


def grid_of(rows: Iterable[tuple[int, Iterable[Any]]]) -> Grid:
    """Collect numbered rows of Python values. What is no number, such as a date, becomes text."""
    grid, cells = Grid([], []), 0
    for number, values in rows:
        row = [value.strip() if type(value) is str else _cell(value) for value in values]
        cells += len(row) or 1
        check_size(cells)
        if any(cell != "" for cell in row):
            grid.rows.append(row)
            grid.row_numbers.append(number)
    return grid


def _cell(value: Any) -> Cell:
    if isinstance(value, float | np.floating):
        return float(value)
    return "" if value is None else str(value).strip()


def _read_array(data: bytes) -> np.ndarray:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        if "allow_pickle" in str(error):
            raise ValueError("the .npy file holds pickled objects, which are never loaded") from error
        raise ValueError(f"the .npy file is damaged ({error})") from error


def _read_workbook(data: bytes, sheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            grids = _sheets(data, sheet)
    except ValueError:
        raise
    except Exception as error:  # whatever the zip and XML parsers raise
        raise ValueError(f"this is no readable .xlsx workbook ({error}); use {_FORMATS}") from error
    counts = {
        name: sum(is_number(str(cell)) for row in grid.rows[:1000] for cell in row[:100])
        for name, grid in grids.items()
    }
    if not counts:
        raise ValueError("the workbook has no visible sheet")
    name = max(counts, key=counts.__getitem__)
    grid = grids[name]
    grid.other_sheets = [other for other, count in counts.items() if count and other != name]
    if len(grids) > 1:
        grid.notes.append(f"read sheet {name!r}, the fullest of {len(grids)}")
    width = max(map(len, grid.rows), default=0)
    check_size(width * len(grid.rows))
    for row in grid.rows:  # a workbook leaves out the empty cells that end a row
        row.extend([""] * (width - len(row)))
    return grid


def _sheets(data: bytes, wanted: str | None) -> dict[str, Grid]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"the workbook unpacks to more than {MAX_BYTES // 10**6} MB, which is the limit")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if wanted is not None and wanted not in book.sheetnames:
        raise ValueError(f"there is no sheet {wanted!r}, only {', '.join(map(repr, book.sheetnames))}")
    grids, cells = {}, 0
    for sheet in book.worksheets:
        if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs record too small a range
            grids[sheet.title] = grid_of(enumerate(sheet.iter_rows(values_only=True), 1))
            cells += sum(map(len, grids[sheet.title].rows))
            check_size(cells)
    return grids


def _read_text(data: bytes) -> Grid:
    text, notes = _decode(data)
    head = text[:10_000]
    if len(re.findall("[\x00-\x08]", head)) > len(head) / 50:
        raise ValueError(f"the file holds binary data; use {_FORMATS}")
    check_size(max(map(text.count, ",;\t\r\n")) // 2)  # before the work of splitting it
    lines = io.StringIO(text.rstrip("\x1a"), newline=None).readlines()
    declared = re.fullmatch(r'"?sep=([,;|\t ])"?\s*', lines[0]) if lines else None
    comments = [index for index, line in enumerate(lines) if re.match(r"\s*#+\s", line)]
    if comments:
        notes.append(f"skipped {len(comments)} comment line(s), the first in row {comments[0] + 1}")
    for index in comments + ([0] if declared else []):
        lines[index] = "\n"
    delimiter = declared[1] if declared else _find_delimiter(lines)
    if delimiter == " ":  # in a single column, this is how an empty cell differs from an empty row
        lines = ["NaN\n" if line.strip() == '""' else line for line in lines]
    grid = grid_of(_split(lines, delimiter, strict=True))
    grid.delimiter, grid.notes = delimiter, notes
    return grid


def _decode(data: bytes) -> tuple[str, list[str]]:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:1000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8-sig"), []
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(f"the file is binary, or damaged {encoding} text; use {_FORMATS}") from error

    from charset_normalizer import from_bytes

    # Digits are the same in every code page, so a wrong guess can garble only names.
    data = data.removeprefix(codecs.BOM_UTF8)
    words = b" ".join(word for word in re.split(rb"[\s,;]+", data[:100_000]) if not word.isascii())
    guesses = from_bytes(words, cp_isolation=_CODE_PAGES)
    best = guesses.best()
    western = best is None or any(
        "cp1252" in guess.could_be_from_charset and guess.chaos <= best.chaos for guess in guesses
    )
    encoding = "cp1252" if western or best is None else best.encoding
    return data.decode(encoding, errors="replace"), [f"the text is not UTF-8; read its names as {encoding}"]


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            # An unclosed quote would swallow the rows after it.
            if strict and reader.line_num > start and any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ValueError(f"row {start} cannot be split into cells: {error}") from error


def _holds_rows(cell: str, delimiter: str) -> bool:
    pieces = [piece for line in cell.splitlines()[1:] for piece in line.split(delimiter)]
    return 2 * sum(map(is_number, pieces)) > len(pieces)


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that splits most rows and leaves the least text that is no number."""
    filled = [line for line in lines if line.strip()]
    middle = max(0, len(filled) // 2 - 25)  # away from titles and footnotes
    sample = [line[:2000] for line in filled[middle : middle + 50]]
    unread = {}
    for delimiter in "\t;|, ":
        rows = [row for _, row in _split(sample, delimiter) if any(map(is_number, row))]
        if delimiter == " " or 2 * sum(len(row) > 1 for row in rows) > len(rows):
            cells = (cell.strip() for _, row in _split(sample, delimiter) for cell in row)
            unread[delimiter] = [cell for cell in cells if cell and not is_number(cell)]
    size = {delimiter: sum(map(len, cells)) for delimiter, cells in unread.items()}
    best = min(size.keys() - {" "}, key=lambda mark: (size[mark], "\t;|,".index(mark)), default=" ")
    # Spaces also stand inside labels, so they win only where they part numbers.
    joined = any(all(map(is_number, cell.split())) for cell in unread[best])
    return " " if joined and size[" "] < size[best] else best
