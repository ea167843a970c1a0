"""Headers, codes, ids and several tables, as they are guessed and as the user states them."""

import numpy as np
import pandas as pd
import pytest

from solvers.tables import ReadingOptions, clean, read_table

RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=(30, 3)).round(3)
OTHER = RNG.normal(size=(12, 3)).round(3)
COUNTS = RNG.poisson(50, size=(30, 3))
DATES = pd.date_range("2024", periods=30)
LABELS = {
    "ISO": DATES.strftime("%Y-%m-%d"),
    "US": DATES.strftime("%m/%d/%Y"),
    "packed": DATES.strftime("%Y%m%d"),
    "words": DATES.strftime("%d %b %Y"),
    "quarters": [f"{1990 + k // 4}Q{k % 4 + 1}" for k in range(30)],
    "genes": [f"g{k}" for k in range(30)],
}


def text(values, *heads, labels=None, delimiter=","):
    rows = [list(map(str, row)) for row in values]
    if labels is not None:
        rows = [[str(label), *row] for label, row in zip(labels, rows, strict=False)]
    return "".join(f"{line}\n" for line in (*heads, *map(delimiter.join, rows)))


def read(source, **options):
    return clean(read_table(source, ReadingOptions(**options)))


@pytest.mark.parametrize(
    ("name", "shape", "note"),
    [
        ("numeric-header.csv", (60, 4), "took row 1 as the header"),
        ("numeric-ids.csv", (60, 4), "dropped column 1 ('PERMNO')"),
        ("code-row.csv", (60, 4), "skipped row 2 ('Transform: 5 5 2 1')"),
        ("two-tables.csv", (48, 4), "table 2 from row 54 ('Yearly'); choose one with --table"),
        ("two-tables-padded.csv", (40, 4), "table 2 from row 44 ('Volumes'); choose one with --table"),
        ("semicolons-in-cells.tsv", (12, 3), "2 ('Chr')"),
        ("pounds-cp1252.csv", (60, 4), "cp1252"),
    ],
)
def test_sample_files(inputs, name, shape, note):
    table = read(inputs / name)
    assert table.values.shape == shape and note in "; ".join(table.notes)


@pytest.mark.parametrize("values", [VALUES, COUNTS], ids=["fractions", "counts"])
@pytest.mark.parametrize("labels", [*LABELS, None])
def test_a_header_of_tickers(save, labels, values):
    head = "Date," * bool(labels) + "7203,6758,9984"
    table = read(save(text(values, head, labels=LABELS.get(labels))))
    assert np.array_equal(table.values, values) and table.names == ["7203", "6758", "9984"]


@pytest.mark.parametrize("codes", [["Transform:,5,5,2"], ["factors,1,1,1", "transform,5,2,5"]])
@pytest.mark.parametrize("labels", ["ISO", "US", "packed", "words", "quarters"])
def test_rows_of_codes(save, labels, codes):
    table = read(save(text(VALUES, "date,a,b,c", *codes, labels=LABELS[labels])))
    assert np.array_equal(table.values, VALUES) and "codes below the header" in table.notes[0]


@pytest.mark.parametrize("first", [[100, 100, 100], [1, 2, 5]])
def test_a_dated_row_of_whole_numbers_is_an_observation(save, first):
    table = read(save(text([first, *VALUES[1:]], "date,a,b,c", labels=LABELS["ISO"])))
    assert table.values.tolist() == [first, *VALUES[1:].tolist()]


def test_a_table_without_a_header_loses_no_row(save):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        counts = rng.poisson(rng.uniform(1, 500), size=(rng.integers(10, 60), rng.integers(2, 7)))
        assert np.array_equal(read_table(save(text(counts))).values, counts)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("PERMNO", np.repeat([10107, 14593, 93436], 10)),
        ("customerId", RNG.integers(1, 10**6, 30)),
        ("firm", RNG.choice(np.arange(10000, 99999), 30, replace=False)),
        ("pupil", RNG.permutation(30)),
        ("", RNG.choice(5000, 30, replace=False)),
    ],
)
def test_ids_are_dropped_unless_chosen(save, name, column):
    path = save(text(VALUES, f"{name},a,b,c", labels=column))
    assert np.array_equal(read(path).values, VALUES) and "dropped column 1" in read(path).notes[0]
    assert np.array_equal(read(path, columns="1-4").values[:, 0], column)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("volume", RNG.lognormal(12, 2, 30).astype(int)),
        ("salary", 100 * RNG.choice(np.arange(300, 900), 30, replace=False)),
        ("age", RNG.integers(20, 40, 30)),
        ("lipid", RNG.integers(1, 9, 30)),
    ],
)
def test_whole_measurements_are_kept(save, name, column):
    assert read(save(text(VALUES, f"{name},a,b,c", labels=column))).names == [name, *"abc"]


@pytest.mark.parametrize(
    "between",
    [
        ("", "Annual", "t,a,b,c"),
        ("Annual", "t,a,b,c"),
        (",,,", "Annual,,,", "t,a,b,c"),
        ("", "t,x,y,z"),
        ("# annual", "t,a,b,c"),
        ("t,a,b,c",),
        ("", "Annual"),
        ("Source: our survey", "", "Table 2", "", "t,a,b,c"),
    ],
    ids=repr,
)
def test_two_tables(save, between):
    first, second = (
        text(values, *heads, labels=LABELS["ISO"])
        for values, heads in ((VALUES, ["Monthly", "t,a,b,c"]), (OTHER, between))
    )
    path = save(first + second)
    assert np.array_equal(read(path).values, VALUES) and "table 1 of 2" in "".join(read(path).notes)
    assert np.array_equal(read(path, table_number=2).values, OTHER)
    with pytest.raises(ValueError, match="no table 3, only 2"):
        read(path, table_number=3)


def test_tables_of_different_widths(save):
    path = save(text(OTHER[:, :2], "x,y") + text(VALUES, "", "More", "a,b,c"))
    assert np.array_equal(read(path).values, OTHER[:, :2])
    assert np.array_equal(read(path, header=16).values, VALUES)


@pytest.mark.parametrize("between", [("t,a,b,c",), ("", "2024-01-16,,,"), ("", "2024-01-16,NA,NA,NA"), ("",)])
def test_one_table_in_two_pieces(save, between):
    dates = LABELS["ISO"]
    content = text(VALUES[:15], "t,a,b,c", labels=dates) + text(VALUES[15:], *between, labels=dates[15:])
    assert np.array_equal(read(save(content)).values, VALUES)


def test_settings_above_a_table_are_no_table(save):
    table = read(save(text(VALUES, "samples,30", "rate,2.5", "gain,4", "", "a,b,c")))
    assert np.array_equal(table.values, VALUES) and table.names == list("abc")


def test_the_header_can_be_stated(save):
    path = save(text(VALUES, "0.5,0.25,2.5", "5,5,2"))
    assert [len(read(path, header=header).values) for header in (False, True, 1, "1-2")] == [32, 31, 31, 30]
    assert read(path, header=2).names == ["5", "5", "2"]
    assert len(read(save(text(VALUES, "7203,6758,9984")), header="none").values) == 31
    assert np.array_equal(read(np.vstack([[1, 5, 2], VALUES]), header=1).values, VALUES)


@pytest.mark.parametrize(("delimiter", "name"), [(":", ":"), ("\t", "tab"), ("~", "~"), (" ", "space")])
def test_the_delimiter_can_be_stated(save, delimiter, name):
    assert np.array_equal(read(save(text(VALUES, delimiter=delimiter)), delimiter=name).values, VALUES)


@pytest.mark.parametrize("columns", ["a,c", "2,4", ["c", "a"], [2, 4], "a, 4", range(2, 5, 2)], ids=repr)
def test_columns_can_be_chosen(save, columns):
    frame = pd.DataFrame(VALUES, DATES, list("abc")).reset_index()
    for source in (frame, frame.assign(index=1.5), save(frame.to_csv(index=False))):
        assert np.array_equal(read(source, columns=columns).values, VALUES[:, [0, 2]])


@pytest.mark.parametrize(("written", "code"), [("-99.99", -99.99), ("-99.990", "-99.99"), ("n.d.", ["n.d."])])
def test_codes_for_missing_values(save, written, code):
    table = read(save(text([[1.5, written, 2.5], *VALUES], "a,b,c")), missing=code)
    assert np.array_equal(table.values, VALUES) and "row 2, column 2 ('b')" in table.notes[0]


def test_a_code_in_an_array():
    values = np.vstack([[1, -99.99, 2], VALUES]).astype(np.float32)
    table = read(values, missing=[-99.99, 9999])
    assert len(table.values) == 30 and "9999 for a missing value occurs nowhere" in table.notes[0]
    assert values[0, 1] == np.float32(-99.99)


@pytest.mark.parametrize("labels", [["x", "y", "z"], ["17", "4", "99"]])
def test_transposing(save, labels):
    values = VALUES.T.copy()
    values[1, 4] = np.nan
    table = read(save(text(values, ",".join(["id", *LABELS["ISO"]]), labels=labels)), transpose=True)
    assert np.array_equal(table.values, np.delete(VALUES, 4, axis=0)) and table.names == labels
    assert f"1 column(s) with missing values: column 6, row 3 ({labels[1]!r})" in table.notes[-1]


def test_numbers_with_a_unit_are_pointed_out(save):
    table = read(save(text(VALUES, "mass,a,b,c", labels=[f"{count} kg" for count in COUNTS[:, 0]])))
    assert "remove their unit" in table.notes[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"header": 0}, "from 1"),
        ({"header": "first"}, "row's number"),
        ({"header": "1-999999999"}, "row's number"),
        ({"header": 99}, "row 99 is empty or outside"),
        ({"delimiter": "ab"}, "one character"),
        ({"columns": "a,d"}, "no column 'd'; choose from 't', 'a', 'b', 'c', 1-4"),
        ({"columns": [0, 1]}, "no column '0'"),
        ({"columns": []}, "no column is chosen"),
        ({"columns": "t,a"}, "row 2, column 1 .* not a number"),
        ({"missing": [None]}, "a number or text"),
        ({"table_number": 0}, "count from 1"),
        ({"transpose": "no"}, "True or False"),
    ],
)
def test_bad_options(save, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(save(text(VALUES, "t,a,b,c", labels=LABELS["ISO"])), **options)
