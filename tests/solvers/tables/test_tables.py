import datetime
import io
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest

from solvers.tables import ReadingOptions, grid, read_numbers, read_table

pytestmark = pytest.mark.filterwarnings("ignore:.*data. (skipped|dropped|took)")

CLEAN = "a,b,c\n1.5,-2.25,1200.5\n0.5,4,3\n-7,8.5,0.125\n2,1,6\n"
VALUES = [[1.5, -2.25, 1200.5], [0.5, 4, 3], [-7, 8.5, 0.125], [2, 1, 6]]
HEADER, *BODY = CLEAN.splitlines()
FRAME = pd.DataFrame(VALUES, columns=list("abc"))
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
EIGENVALUES = [1.5, 2.25, 3, 0.125]
MATRIX = [[2, -0.5, 0], [-0.5, 1, 0.25], [0, 0.25, 3]]


def lines(*rows):
    return "\n".join(rows) + "\n"


def labelled(label, delimiter=","):
    rows = ["when," + HEADER, *(f"{label.format(day)},{row}" for day, row in enumerate(BODY, 1))]
    return lines(*rows).replace(",", delimiter)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


SAME_TABLE = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "tabs and spaces": CLEAN.replace(",", " \t", 5).replace(",", " "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "thousands": EUROPEAN.replace("1200", "1.200"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Results, 2024\n\n" + CLEAN,
    "padded title": "Results,,\n,,\n" + CLEAN,
    "metadata": "operator,Kim\nsamples,4\n" + CLEAN,
    "group row": "left,,right\n" + CLEAN,
    "units row": lines(HEADER, "m,m,kg", *BODY),
    "comments": lines("# 1 2 3", HEADER, BODY[0], "# recalibrated", *BODY[1:]),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "repeated header": lines(HEADER, *BODY[:2], HEADER, *BODY[2:]),
    "footnote": CLEAN + "\nSource: our survey\n",
    "total": labelled("day {}") + "Total,-3,11.25,1209.625\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "dates": labelled("2020-01-0{}"),
    "dates with spaces": labelled("{} Jan 2020", "\t"),
    "dates with points": labelled("0{}.01.2020", ";"),
    "R": lines('"a" "b" "c"', *(f'"row {i}" ' + row.replace(",", " ") for i, row in enumerate(BODY))),
    "workbook": workbook(data=[list("abc"), *VALUES]),
    "workbook as people make it": workbook(
        cover=[["Made in", 2024]],
        data=[
            ["Title"],
            [],
            [None, "day", *"abc"],
            *([None, datetime.date(2020, 1, 1), *row] for row in VALUES),
        ],
    ),
    "workbook of text": workbook(data=[row.split(";") for row in EUROPEAN.splitlines()]),
    "records": npy(FRAME.to_records(index=False)),
}


def short_id(content):
    """A workbook's bytes hold the time, and parallel workers must agree on the names of the tests."""
    return "bytes" if isinstance(content, bytes) else repr(content[:24])


@pytest.mark.parametrize("form", SAME_TABLE)
def test_a_saved_file_reads_as_the_clean_one(save, form):
    table = read_table(save(SAME_TABLE[form]))
    assert table.values.tolist() == VALUES
    assert table.names == list("abc")


@pytest.mark.parametrize(
    "content",
    [
        lines(*BODY),
        "A title\n" + lines(*BODY),
        lines("0,1,2", *BODY),
        lines("2019,2020,2021", *BODY),
        npy(VALUES),
    ],
)
def test_without_names(save, content):
    assert read_table(save(content)).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("cp1252", ["Größe", "café", "año"]),
        ("cp1251", ["доходность", "цена", "объём"]),
        ("cp932", ["売上高", "りんごの価格", "数量"]),
    ],
)
def test_legacy_code_pages(save, code, names):
    table = read_table(save(lines(",".join(names), *BODY).encode(code)))
    assert (table.values.tolist(), table.names) == (VALUES, names)
    assert code in table.notes[0]


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("title", "skipped row 1 ('Results 2024') above"),
        ("dates", "dropped column 1 ('when')"),
        ("total", "skipped row 6"),
        ("comments", "skipped 2 comment"),
        ("workbook as people make it", "read sheet 'data'"),
    ],
)
def test_what_is_left_out_is_noted(save, form, note):
    assert any(note in each for each in read_table(save(SAME_TABLE[form])).notes)


@pytest.mark.parametrize("first", ["NA,NA,NA", ",,3.5", ",2.5,3.5"])
def test_a_first_row_with_gaps_is_data(save, first):
    table = read_table(save(lines(first, *BODY)))
    assert np.isnan(table.values[0, 0]) and table.values[1:].tolist() == VALUES


def test_decimal_mark_and_sheet_can_be_stated(save):
    path = save("a;b\n1,234;5\n987;6\n")
    with pytest.raises(ValueError, match="row 2, column 1 holds '1,234'.*decimals or thousands"):
        read_table(path)
    assert [read_table(path, ReadingOptions(decimal=mark)).values[0, 0] for mark in ".,"] == [1234, 1.234]
    path = save(workbook(big=VALUES, small=MATRIX))
    assert read_table(path, ReadingOptions(sheet="small")).values.tolist() == MATRIX
    with pytest.raises(ValueError, match="no sheet 'other', only 'big', 'small'"):
        read_table(path, ReadingOptions(sheet="other"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("8.5", "oops"), r"row 4, column 2 \('b'\) holds 'oops'"),
        (lines("1.5,oops,2.5", *BODY), "row 1, column 2 holds 'oops'"),
        (lines(HEADER, "oops,oops,2.5", *BODY), "row 2, column 1 .* holds 'oops'"),
        (EUROPEAN.replace("8,5", "8.5"), "row 4, column 2 .* holds '8.5'"),
        (CLEAN.replace("8.5", "inf"), "row 4, column 2 .* is infinite"),
        (CLEAN.replace("8.5,", ""), "row 4 .* has 2 cell"),
        (CLEAN.replace("8.5", "8,5"), "row 4 .* has 4 cell"),
        (CLEAN + "Annual figures\n" + lines(*BODY), "row 6 .*'Annual figures'"),
        (CLEAN.replace("0.5,4", '"0.5,4'), "row 3 .* not closed"),
        (CLEAN.replace("8.5", "\x1b[2J"), r"holds '\\x1b\[2J'"),
        ("", "nothing"),
        (HEADER, "no numbers"),
        (pickle.dumps(FRAME), "binary"),
        (npy(np.array([[{}]], dtype=object)), "pickled"),
        (npy(VALUES)[:-5], "damaged"),
        (npy(np.zeros((2, 2, 2))), "3-D"),
        (npy(np.eye(2) * 1j), "real numbers"),
        (workbook(data=VALUES)[:900], "no readable .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals_name_the_cause(save, content, cause):
    with pytest.raises(ValueError, match=f"data: .*{cause}"):
        read_table(save(content))


def test_missing_file_and_limits(save, tmp_path, monkeypatch):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(ValueError, match="cannot read"):
            read_table(path)
    monkeypatch.setattr(grid, "MAX_CELLS", 10)
    for content in (CLEAN, npy(VALUES), workbook(data=VALUES)):
        with pytest.raises(ValueError, match="more than 10 cells"):
            read_table(save(content))
    monkeypatch.setattr(grid, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="larger than"):
        read_table(save(CLEAN * 1000))
    with pytest.raises(ValueError, match="unpacks to more"):
        read_table(save(workbook(data=[["x" * 30_000]])))


def test_dataframes_lose_only_their_labels():
    frame = FRAME.assign(day=pd.date_range("2020", periods=4), kind=list("wxyz")).convert_dtypes()
    frame.loc[1, "b"] = pd.NA
    table = read_table(frame)
    expected = np.array(VALUES)
    expected[1, 1] = np.nan
    np.testing.assert_array_equal(table.values, expected)
    assert table.notes == ["dropped columns 4 ('day'), 5 ('kind'): dates or text"]


def test_masked_entries_are_missing():
    assert np.isnan(read_table(np.ma.masked_equal(VALUES, 4)).values[1, 1])


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n2.25\n3\n0.125\n",
        "1.5, 2.25, 3, 0.125",
        "1.5 2.25 3 0.125",
        "1,5;2,25;3;0,125",
        "1,5\n2,25\n3\n0,125\n",
        "Eigenwert\n1,50\n2,25\n3,00\n0,125\n",
        "Spectrum of run 7\n\neigenvalue\n1.5\n2.25\n3\n0.125\n",
        "PC1,1.5\nPC2,2.25\nPC3,3\nPC4,0.125\n",
        "1 1.5\n2 2.25\n3 3\n4 0.125\n",
        "value,k\n1.5,1\n2.25,2\n3,3\n0.125,4\n",
        pd.Series(EIGENVALUES).to_csv(),
        pd.Series(EIGENVALUES, [9, 4, 7, 2], name="s").to_csv(),
        pd.DataFrame([EIGENVALUES]).to_csv(),
        pd.DataFrame([EIGENVALUES]).to_csv(index=False),
        npy(EIGENVALUES),
        workbook(data=[["s"], *([value] for value in EIGENVALUES)]),
    ],
    ids=short_id,
)
def test_eigenvalues(save, content):
    assert read_numbers(save(content)).tolist() == EIGENVALUES


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame(MATRIX).to_csv(),
        pd.DataFrame(MATRIX).to_csv(index=False),
        pd.DataFrame(MATRIX).to_csv(header=False),
        pd.DataFrame(MATRIX).to_csv(index=False, header=False),
        pd.DataFrame(MATRIX).to_string(),
        pd.DataFrame(MATRIX, list("xyz"), list("xyz")).to_csv(sep=";", decimal=","),
        pd.DataFrame(MATRIX, list("xyz"), list("xyz")).iloc[::-1].to_csv(),
        pd.DataFrame(MATRIX, [7203, 6758, 9984], [7203, 6758, 9984]).to_csv(index_label="ticker"),
        npy(MATRIX),
    ],
    ids=short_id,
)
def test_covariance_matrices(save, content):
    assert read_numbers(save(content)).tolist() == MATRIX


@pytest.mark.parametrize(
    ("content", "numbers"),
    [
        ("2,1\n1,2\n", [[2, 1], [1, 2]]),
        ("1,2\n2,5.5\n", [[1, 2], [2, 5.5]]),
        ("1\n2\n3\n", [1, 2, 3]),
        ("0\n0\n1.5\n", [0, 0, 1.5]),
        ("1,2,3", [1, 2, 3]),
        ("100 200 300", [100, 200, 300]),
        ("4", [4]),
    ],
)
def test_small_integers_are_not_taken_for_labels(save, content, numbers):
    assert read_numbers(save(content)).tolist() == numbers


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("s\n1.5\nNA\n2\n", "row 3, column 1 .* has no value"),
        ("NaN\n1.5\n2\n", "row 1, column 1 has no value"),
        ('s\n""\n1.5\n2\n', "row 2, column 1 .* has no value"),
        ("s\n1.5\n2\noops\n", "row 4, column 1 .* 'oops'"),
        ("s\nabout 1.5\n2\n3\n", "row 2 .starting 'about'"),
        ("1.5x\n2\n3\n", "row 1, column 1 holds '1.5x'"),
        (",s\n0,oops\n1,2.5\n2,3\n", "row 2, column 2 .* 'oops'"),
        (",s\n0,\n1,\n2,\n", "row 2, column 2 .* has no value"),
        ("k,s\n1,2 kg\n2,3 kg\n3,5 kg\n", "only counts the rows"),
        (",0.5,0.25\n0.5,1,0.1\n0.25,0.1,3\n", "row 1, column 1 has no value"),
        ("PC1,1.5\nPC2,2\nTotal,3.5\n", "row 3 is a summary"),
        ("0\n1.5\n2.0\n", "a value or a header"),
        ("1,5\n2,25\n3,5\n", "one number or an index"),
        ("1,234\n12,345\n", "decimals or thousands"),
        (CLEAN, "found 4 x 3"),
        (workbook(one=MATRIX, two=MATRIX), "several sheets"),
        (npy([1, np.nan]), "row 2, column 1 has no value"),
    ],
    ids=short_id,
)
def test_a_law_loses_no_value_silently(save, content, cause):
    with pytest.raises(ValueError, match=cause):
        read_numbers(save(content))


def test_a_law_warns_of_what_it_passes_over(save):
    with pytest.warns(UserWarning, match="skipped row 1 .*Run 7.* dropped column 1 .*labels the rows"):
        assert read_numbers(save("Run 7\nk,s\n1,1.5\n2,2.5\n3,4\n")).tolist() == [1.5, 2.5, 4]
