"""Files in the shapes that data services, statistics programs and spreadsheets give them."""

import io
import struct

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import bayescop as bc
from tests.data.test_files import workbook
from tests.tables import read

CLEAN = pd.DataFrame({"loss": [10.0, 25, 14, 40, 18], "alae": [3.0, 9, 2, 11, 6]})
NAMES = "year,loss,alae\n"
BODY = "2019,10,3\n2020,25,9\n2021,14,2\n2022,40,11\n2023,18,6\n"
TABLE = NAMES + BODY
UNDATED = CLEAN.to_csv(index=False)
TABS = TABLE.replace(",", "\t")
PROSE = "This file was made from the 2024 database, as revised, by the office.\nSee the notes.\n\n"
ANNUAL = " Annual figures: January-December \n,loss,alae\n2020,13.2,-46.6\n2021,8,1\n"


SHAPES = [
    (f"{TABLE}Mean,21.4,6.2\nStd Dev,11.78,3.83\n", "line 7 of the file, a summary"),
    (f"{TABLE}\nØ,21.4,6.2\nσ,10.5,3.4\nSkew,1.1,0.2\n", "and 2 more"),
    (f"{TABLE}Min,10,2\nMedian,18,6\nMax,40,11\nN,5,5\n", "and 3 more"),
    (f"{TABLE}2019-2023,107,31\n", "a summary"),
    (f"{TABLE},107,31\n,21.4,6.2\n", "and 1 more"),
    (f"{UNDATED}107,31\n21.4,6.2\n", "and 1 more"),
    (f"{UNDATED}21.4,6.2\n11.781,3.834\n", "and 1 more"),
    (f"{NAMES}All claims,107,31\n{BODY}", "line 2 of the file, a summary"),
    (f"{NAMES}Book,107,31\n{BODY}Average,21.4,6.2\n", "line 2 of the file, a summary"),
    (f"{PROSE}{TABLE}\n{ANNUAL}\nCopyright 2024\n", "header_line=12"),
    (f"{TABLE}{ANNUAL}", "another table starts at line 7"),
    ("# some words\n" * 40 + TABS, "and 39 more"),
    ('# a "quote, never closed\n' * 400 + "#\n" + TABS, "and 400 more"),
    ("Some words of warning\n" * 120 + TABS, "and 119 more"),
    (f"# note\n# {TABLE}", "'# note'"),
    (TABS.replace("alae\n", "alae\n4s\t14n\t10n\n"), "Skipped line 2"),
    (f"{NAMES}year,EUR m,USD thousands\n{BODY}", "Skipped line 2"),
    (f"{NAMES}UTC,m3/s,degree_C\n{BODY}", "Skipped line 2"),
    (f"{NAMES}UTC,m s-1,1\n{BODY}", "Skipped line 2"),
    (f"{NAMES},$000,£'000\n{BODY}", "Skipped line 2"),
    (f"{NAMES}YYYY,kEUR,TEUR\n{BODY}", "Skipped line 2"),
    (f"{NAMES}year,1000 USD,1000 USD\n{BODY}", "Skipped line 2"),
    (f"#{NAMES}#yr,m/s,m\n{BODY}".replace(",", " "), "Skipped line 2"),
    (f"{NAMES}Multiplier:,1,1\n{BODY}", "Skipped line 2"),
    (f"{NAMES}Unit,USD,USD\nScale,1000,1\n{BODY}", "and 1 more"),
    (f"About,Paid,Spent\nUnit:,USD,USD\nMultiplier:,1,1\nCurrency:,NA,NA\n{TABLE}", "3 more"),
    ('"loss" "alae"\n"7" 10 3\n"2" 25 9\n"30" 14 2\n"4" 40 11\n"9" 18 6\n', "as R writes"),
    ("loss\talae\n1\t10\t3\n2\t25\t9\n3\t14\t2\n4\t40\t11\n5\t18\t6\n", "as R writes"),
    (f"{NAMES},000,000\n{BODY}", "Skipped line 2"),
    (f"{NAMES}(1),(2),(3) = (2) x 0.3\n{BODY}", "Skipped line 2"),
    (f"{NAMES}Released,12-05-2023,12-05-2023\n{BODY}", "Skipped line 2"),
    (f"{TABLE}Highest,40,11\nLowest,10,2\n", "a summary"),
    ("Amounts are in thousands and a star marks an estimate\n" + TABLE.replace(",", " "), "line 1"),
    (TABLE.replace(",", " ") + "Version 3.4 of the office's file\n", "Skipped line 7"),
    (CLEAN.set_axis(pd.RangeIndex(70, 20, -10, name="depth")).to_parquet(), "labels"),
    ("# loss alae\n10 3\n25 9\n14 2\n40 11\n18 6\n", ""),
    (CLEAN.to_string(), ""),
    (CLEAN.set_axis(pd.Index([0.5, 0.1, 0.9, 0.3, 0.2], name="key2")).to_parquet(), "labels"),
]


@pytest.mark.parametrize(
    ("text", "note"),
    SHAPES,
    ids=lambda value: repr(value)[-30:],
)
def test_each_shape_gives_the_clean_table(text, note):
    columns, warnings, notes = read(text)
    assert_frame_equal(columns, CLEAN)
    assert warnings == ""
    assert note in notes


@pytest.mark.parametrize(
    ("text", "rows", "warning"),
    [
        (f"{TABLE}Weighted average,27.7,8.1\n", 5, "labelled as a summary"),
        (f"{TABLE}Outlook,27.7,8.1\n", 6, "Kept line 7 of the file, which has no date"),
        (f"{NAMES}All claims,170,51\n{BODY}", 6, "Kept line 2 of the file, which is the largest"),
        ("land,a,b\nPeru,10,3\nUSA,25,9\nWorld,89,25\nYemen,14,2\nZambia,40,11\n", 4, "line 4"),
        (f"{TABLE}VaR 95%,37,10.6\n", 6, "Kept line 7 of the file, which has no date"),
        (f"{NAMES}Latitude,5.4,5.2\n{BODY}", 6, "Kept line 2 of the file, which has no date"),
        ("id,a,b\nMean,7,4\nP,10,3\nQ,25,9\nR,14,2\nS,40,11\n", 5, "labelled like a summary"),
        ("a,b\n10,3\n25,19\n14,2\n40,11\n18,6\n40,19\n", 6, "line 7 of the file, which repeats"),
        (f"lat,lon,height\n52.5,13.4,38\n\n{TABLE}", 5, "line 4 of the file, 'year loss alae'"),
        (f"{TABLE}\n{TABLE}", 5, "If it is the same table going on"),
        ("a b\nu 10 3\nv 25 9\nw 14 2\n", 3, "the last name that is missing"),
    ],
)
def test_a_guess_is_warned_of(text, rows, warning):
    found = read(text)
    assert len(found.columns) == rows
    assert warning in found.warnings


def test_data_that_only_resemble_summaries_are_kept():
    rng = np.random.default_rng(0)
    for _ in range(40):
        shape = rng.integers(5, 30), rng.integers(2, 6)
        frame = pd.DataFrame(rng.poisson(rng.choice([3, 20, 500]), shape)).add_prefix("c")
        assert len(bc.read_table(io.StringIO(frame.to_csv(index=False))).frame) == len(frame)
    states = "state,a,b\nAL,1,0\nNY,3,1\nOH,2,1\nRI,2,0\nSC,1,1\nSD,3,1\nTX,2,0\n"
    assert len(bc.read_table(io.StringIO(states)).frame) == 7
    sections = f"{NAMES}{BODY}\nSouth,,\n{BODY}"
    assert len(read(sections, columns=["loss", "alae"]).columns.dropna()) == 10


MONTHLY = pd.DataFrame(
    np.random.default_rng(3).lognormal(5, 1, (36, 2)).round(2),
    pd.period_range("2020-01", periods=36, freq="M"),
    ["fire", "wind"],
)


def by_year(statistic, label, is_above=False):
    parts = []
    for year, months in MONTHLY.groupby(MONTHLY.index.year):
        own = months.set_axis(months.index.strftime("%Y%m"))
        summary = own.agg([statistic]).round(2).set_axis([label.format(year)])
        parts += [summary, own] if is_above else [own, summary]
    return pd.concat(parts).to_csv(index_label="month")


@pytest.mark.parametrize(
    "layout",
    [("sum", "{}13"), ("sum", ""), ("sum", "{}", True), ("mean", "Average"), ("mean", "Annual")],
    ids=str,
)
def test_summaries_of_groups_are_left_out(layout):
    found = read(by_year(*layout), columns=["fire", "wind"])
    assert_array_equal(found.columns, MONTHLY)
    assert "and 2 more like it" in found.warnings + found.notes
    assert len(read(by_year(*layout), columns=["fire", "wind"], keep_totals=True).columns) == 39


def test_chance_sums_of_small_counts_are_kept():
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(np.ceil(20 * rng.pareto(1.5, (3000, 1)) * rng.uniform(0.9, 1, (3000, 2))))
    assert len(read(counts.add_prefix("c").to_csv(index=False)).columns) == 3000


def test_a_region_above_some_of_its_countries_is_warned_of():
    countries = MONTHLY.set_axis([f"Land {chr(65 + k % 26) * (1 + k // 26)}" for k in range(36)])
    table = pd.concat([(0.8 * countries.agg(["sum"])).set_axis(["Union"]), countries])
    assert "line 2 of the file, which dwarfs" in read(table.to_csv()).warnings
    assert "dwarfs" not in read(table.sort_values("fire", ascending=False).to_csv()).warnings


def test_years_among_their_quarters_are_warned_of():
    years, quarters = (MONTHLY.groupby(MONTHLY.index.asfreq(x)).sum() for x in "YQ")
    assert "whole years, as in line 2" in read(pd.concat([years, quarters]).to_csv()).warnings
    assert "whole years" not in read(f"{TABLE}2024 (p),12,4\n").warnings


@pytest.mark.parametrize("cell", [">10000", "95.1 p", "91.0*"])
def test_a_last_row_of_marked_numbers_is_no_footnote(cell):
    with pytest.raises(bc.InputError, match=r"line 4 of the file.*is not a number"):
        read(f"claim,loss,alae\nA,10,3\nB,25,9\nC,{cell},{cell}\n")


def test_names_in_the_middle_are_called_so():
    with pytest.raises(bc.InputError, match="gives new ones"):
        read(f"{TABLE}month,hail,flood\n{BODY}")


def test_a_climate_index_between_its_years_and_its_code():
    values = np.random.default_rng(1).normal(26, 1, (20, 12)).round(2)
    values[0, :5] = -99.99
    rows = (f" {1990 + k}" + "".join(f"{x:7.2f}" for x in row) for k, row in enumerate(values))
    text = "\n".join(["   1990   2009", *rows, "  -99.99", "  Index 3.4 of the sea's warmth"])
    assert_array_equal(read(text).columns, values)
    assert "'x2', 'x3', 'x4', 'x5', 'x6' hold -99.99 in 5 of" in read(text).warnings


def test_minus_one_is_a_code_among_amounts_but_not_on_a_scale():
    assert "holds -1 in 2 of its rows" in read(f"{TABLE}2024,-1,1\n2025,-1,4\n").warnings
    assert read(f"{TABLE}2024,31,-1\n2025,7,-1\n").warnings == ""


def test_a_frame_keeps_its_summaries_and_is_warned():
    found = read(pd.concat([CLEAN, CLEAN.describe()]))
    assert len(found.columns) == 13
    assert "row count is a summary of other rows, and 7 more" in found.warnings


def test_the_second_table_can_be_chosen():
    text = f"{NAMES}{BODY * 80}\n{ANNUAL}\nMore\n{TABLE}"
    assert read(text, header_line=404).columns.loss.tolist() == [13.2, 8]
    book = workbook(a=[line.split(",") for line in text.splitlines()])
    assert len(read(book).columns) == 400
    assert read(book, header_line=404).columns.loss.tolist() == [13.2, 8]
    with pytest.raises(bc.InputError, match="repeats the column names"):
        read(TABLE * 2)


@pytest.mark.parametrize("code", ["-99.99", "9999.9", "-999", "-999.25", "-32768", "1e+20"])
def test_codes_for_a_gap(code):
    text = f"{TABLE}2024,-7,1\n2025,{code},4\n"
    assert f"holds {code} in 1 of its rows" in read(text).warnings
    found = read(text, na_values=[code])
    assert (found.columns.loss.count(), found.warnings) == (6, "")


@pytest.mark.parametrize("fields", [["Close"], ["Close", "Volume"]])
@pytest.mark.parametrize("tickers", [["AAA", "BBB"], ["AAA", "BBB", "3M"]])
def test_several_rows_of_names(fields, tickers):
    names = pd.MultiIndex.from_product([fields, tickers], names=["Price", "Ticker"])
    days = pd.date_range("2024-01-02", periods=8, name="Date")
    frame = pd.DataFrame(np.random.default_rng(1).random((8, len(names))).round(4), days, names)
    frame.to_excel(book := io.BytesIO())
    for content in (frame.to_csv(), book.getvalue()):
        columns, warnings, notes = read(content)
        assert list(columns) == [" ".join(name) for name in names]
        assert_array_equal(columns, frame)
        assert (warnings, "'Date' (dates)" in notes) == ("", True)


def test_groups_above_names_that_repeat():
    text = ",Gross,,Net,\nyear,paid,due,paid,due\n2019,1.5,7,3,9\n2020,4,2.5,8,1\n2021,9,9.5,2,5\n"
    assert list(read(text).columns) == ["Gross paid", "Gross due", "Net paid", "Net due"]


def amounts(*cells):
    return "a;b\n" + "".join(f"{cell};{k}.5\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["3.8K", "1.2M", "950", "2.01B"], [3800, 1.2e6, 950, 2.01e9]),
        (["$4.1m", "($0.3m)", "$2bn"], [4.1e6, -3e5, 2e9]),
        (["1,2 Mio. €", "350 Tsd. €", "-0,5 Mrd. €"], [1.2e6, 3.5e5, -5e8]),
        (["12", "1.1k", "970"], [12, 1100, 970]),
    ],
)
def test_amounts_with_a_multiplier(cells, values):
    found = read(amounts(*cells))
    assert (found.columns.a.tolist(), found.warnings) == (values, "")


def test_what_only_resembles_a_multiplier():
    rates = "day,1M,3M\n2024-01-02,5.1,5.3\n2024-01-03,5.2,5.1\n2024-01-04,5.0,5.4\n"
    assert list(read(rates).columns) == ["1M", "3M"]
    with pytest.raises(bc.InputError, match="unless its suffix is a multiplier"):
        read(amounts("3 m", "5 m", "12 m"), columns=["a", "b"])


def test_credits_need_their_sign():
    text = amounts("3,811.47 CR", "12.50 DR", "7.25Cr")
    for options in ({}, {"columns": ["a", "b"]}):
        with pytest.raises(bc.InputError, match="--credit"):
            read(text, **options)
    assert read(text, credit="negative").columns.a.tolist() == [-3811.47, 12.5, -7.25]
    assert read(text, credit="positive").columns.a.tolist() == [3811.47, -12.5, 7.25]


LINED_UP = pd.DataFrame(
    {
        "home state": ["New York", "Ohio", "New South Wales", "Utah", "North Dakota"],
        "paid loss": [1234.5, 24, 45.75, 1250000.2, 77.5],
        "case reserve": [3.5, np.nan, 2.25, 11, 6],
    }
)


LINED_UP_TEXTS = [
    LINED_UP.to_string(),
    LINED_UP.to_string(index=False),
    LINED_UP.to_string(index=False, na_rep="", float_format="{:,.2f}".format),
    f"Claims of 2024\n\n{LINED_UP.to_string(index=False, col_space=18)}\n\nSource: accounts\n",
    LINED_UP.to_string(index=False).replace("\n", f"\n{'-' * 40}\n", 1),
    LINED_UP.to_csv(index=False, na_rep="NA").replace(",", "   "),
    "".join(f"{a:<20}{b!s:<12}{c}\n" for a, b, c in [LINED_UP, *LINED_UP.to_numpy()]),
]


@pytest.mark.parametrize(
    "text",
    LINED_UP_TEXTS,
    ids=range(7),
)
def test_columns_lined_up_with_spaces(text):
    columns, warnings, _ = read(text)
    assert_frame_equal(columns, LINED_UP.iloc[:, 1:])
    assert warnings == ""


def old_workbook(rows):
    """Return an xls file, with an error value for each None, in the smallest container."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def start(kind):
        return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 0, 0, 0))

    def cell(place, value):
        if value is None:
            return record(0x205, place + b"\x17\x01")
        if isinstance(value, str):
            return record(
                0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")
            )
        return record(0x203, place + struct.pack("<d", value))

    cells = (
        cell(struct.pack("<3H", i, j, 0), x)
        for i, row in enumerate(rows)
        for j, x in enumerate(row)
    )
    book = start(5) + record(0x85, struct.pack("<IBBBB", 37, 0, 0, 1, 0) + b"a") + record(10)
    stream = (book + start(16) + b"".join(cells) + record(10)).ljust(4096, b"\0")
    end, free = 2**32 - 2, 2**32 - 1

    def entry(name, kind, child, first, size):
        about = struct.pack(
            "<HBB3I36xIQ", 2 * len(name) + 2, kind, 1, free, free, child, first, size
        )
        return name.encode("utf-16-le").ljust(64, b"\0") + about

    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10I", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, end, 0, end, 0, 0
    )
    chain = struct.pack("<10I", end - 1, end, *range(3, 10), end)
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, 4096)
    sectors = header.ljust(512, b"\xff"), chain.ljust(512, b"\xff"), directory.ljust(512, b"\0")
    return b"".join([*sectors, stream])


def test_rows_of_errors_in_a_workbook_are_counted():
    rows, errors = CLEAN.to_numpy().tolist(), ["#REF!", "#REF!"]
    book = workbook(a=[list(CLEAN), errors, *rows[:2], [], errors, *rows[2:], errors])
    fit = bc.fit(io.BytesIO(book), "gumbel", draws=50, seed=1, progressbar=False)
    assert fit.record.observations.dropped == 3
    found = read(old_workbook([list(CLEAN), *rows[:2], [None, None], *rows[2:], [None, None]]))
    assert_frame_equal(found.columns, CLEAN)
    assert "row 4 of the sheet, which is empty or holds only errors" in found.warnings
    assert "and 1 more" in found.warnings


def test_names_with_a_nul_after_each_letter():
    names = ["l\0o\0s\0s\0", "a\0l\0a\0e"]
    assert_frame_equal(read(old_workbook([names, *CLEAN.to_numpy().tolist()])).columns, CLEAN)
