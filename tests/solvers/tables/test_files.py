"""Archives, code pages, delimiters inside cells, and formulas."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import openpyxl
import pytest

from solvers.tables import ReadingOptions, grid, read_numbers, read_table

CLEAN = b"a,b\n1.5,2\n3,4.25\n5,6\n"
VALUES = [[1.5, 2], [3, 4.25], [5, 6]]


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(rows, stored=None):
    """openpyxl stores no value for a formula; `stored` puts one in, as other programs do."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if stored is not None:
        sheet = parts["xl/worksheets/sheet1.xml"].replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
        parts["xl/worksheets/sheet1.xml"] = sheet.replace(b"<v/>", b"<v>%d</v>" % stored)
    return zipped(parts)


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"d/": "", "d/x.csv": data, "README.txt": "1", "__MACOSX/d/._x.csv": "?"}),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_archives(save, monkeypatch, packer):
    pack = PACKERS[packer]
    for content in (CLEAN, workbook(VALUES)):
        assert read_table(save(pack(content))).values.tolist() == VALUES
    with pytest.raises(ValueError, match="no readable"):
        read_table(save(pack(CLEAN * 50)[:-12]))
    monkeypatch.setattr(grid, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="unpacks to more"):
        read_table(save(pack(CLEAN * 1000)))


def test_archives_of_several_files(save):
    path = save(zipped({"one.csv": "1,2\n3,4\n", "two.csv": CLEAN}))
    with pytest.raises(ValueError, match=r"2 files \('one.csv', 'two.csv'\)"):
        read_table(path)
    assert read_table(path, ReadingOptions(sheet="two.csv")).values.tolist() == VALUES
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("one.csv"))
    with pytest.raises(ValueError, match="tar archive"):
        read_table(save(buffer.getvalue()))


@pytest.mark.parametrize(
    ("page", "form", "name"),
    [
        ("cp1252", "£{}", "price"),
        ("cp1252", "¥{}", "Größe"),
        ("cp1252", "{} €", "coût"),
        ("cp1251", "€{}", "доходность"),
        ("cp1255", "₪{}", "price"),
        ("utf-8", "₹{}", "price"),
    ],
)
def test_currency_signs(save, page, form, name):
    content = f"{name},b\n" + "".join(f"{form.format(a)},{b}\n" for a, b in VALUES)
    table = read_table(save(content.encode(page)))
    assert (table.values.tolist(), table.names) == (VALUES, [name, "b"])


@pytest.mark.parametrize(("outer", "inner"), [("\t", ";"), ("\t", ","), ("\t", "|"), (",", ";"), (";", "|")])
def test_a_delimiter_inside_cells(save, outer, inner):
    rows = [["g", inner.join(["22"] * (2 + 3 * k)), f"{k}.5", f"{k * k}.25"] for k in range(12)]
    content = "\n".join(map(outer.join, [["gene", "Chr", "a", "b"], *rows]))
    assert read_table(save(content)).values.tolist() == [[k + 0.5, k * k + 0.25] for k in range(12)]


def test_a_formula_without_a_value(save, inputs):
    with pytest.raises(ValueError, match="cell A3 .* formula with no stored value"):
        read_numbers(inputs / "formula.xlsx")
    with pytest.raises(ValueError, match="cell A1 "):
        read_numbers(save(workbook([["=1+2"], [2], [3]])))
    rows = [["a", "b"], [1.5, 2], ["=1+2", 4.25], [5, 6]]
    for placeholder in (None, 0):
        with pytest.raises(ValueError, match="cell A3 "):
            read_table(save(workbook(rows, placeholder)))
    assert read_table(save(workbook(rows, 3))).values.tolist() == VALUES


def test_a_formula_that_is_not_needed(save):
    labelled = [["day", "a", "b"], *(["x", *row] for row in VALUES)]
    assert read_table(save(workbook([*labelled, ["Total", "=B2", "=C2"]]))).values.tolist() == VALUES
    path = save(workbook([[*row, "=1+2"] for row in VALUES]))
    assert read_table(path, ReadingOptions(columns="1-2")).values.tolist() == VALUES
