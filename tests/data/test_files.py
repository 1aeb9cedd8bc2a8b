"""One small table, saved in every way that people save it."""

import codecs
import io
import locale
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import bayescop as bc
from bayescop.tables.files import splitting
from bayescop.tables.reading import read_table
from tests.tables import read
from tests.targets import observe

CLEAN = pd.DataFrame(
    {
        "dégâts": [1234.5, 24, -45.75, 1250000.2, 77.125, 5100, 860.4],
        "ratio": [0.12, 0.5, 0.731, 0.2, 0.07, 0.9, 0.33],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
NAMES, BODY = TEXT.split("\n", 1)
SWAPPED = str.maketrans(",.", ".,")


def written(amount, ratio=str, sep=";"):
    rows = [f"{amount(a)}{sep}{ratio(b)}" for a, b in CLEAN.to_numpy().tolist()]
    return "\n".join([NAMES.replace(",", sep), *rows])


def comma(number):
    return f"{number:,}".translate(SWAPPED)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


ROWS = [list(CLEAN), *CLEAN.to_numpy().tolist()]
FORMS = {
    "clean": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16, big end": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16, no mark": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "cp1252": TEXT.encode("cp1252"),
    "separate accents": TEXT.replace("é", "e\u0301"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "crcrlf": TEXT.replace("\n", "\r\r\n"),
    "mixed line ends": TEXT.replace("\n", "\r\n", 3),
    "end-of-file mark": TEXT + "\x1a",
    **{f"separator {sep!r}": written(str, sep=sep) for sep in (";", "\t", "|", "  ", ", ", " ; ")},
    "declared separator": "sep=~\n" + written(str, sep="~"),
    "all quoted": written('"{}"'.format, '"{}"'.format, ", "),
    "decimal comma": written(lambda x: str(x).replace(".", ","), comma),
    "quoted decimal comma": written(lambda x: f'"{comma(x)}"', lambda x: f'"{comma(x)}"', ","),
    "thousands commas": written('"{:,}"'.format, sep=","),
    "thousands points": written(comma, comma),
    "thousands spaces": written(lambda x: comma(x).replace(".", "\u202f"), comma),
    "thousands apostrophes": written(lambda x: f"CHF {x:,}".replace(",", "'")),
    "lakhs": written("Rs.{:,}".format).replace("1,250,000", "12,50,000"),
    "dollars": written(lambda x: f"-${-x:,}" if x < 0 else f"${x:,}"),
    "euros in cp1252": written(lambda x: f"{comma(x)} €", comma).encode("cp1252"),
    "whole amounts with a dash": written(lambda x: comma(x).replace(",0", ",-"), comma),
    "brackets": written(lambda x: f" $({-x:,})" if x < 0 else f" ${x:,} "),
    "trailing minus": written(lambda x: f"{-x}-" if x < 0 else x),
    "typographic minus": TEXT.replace("-", "−"),
    "full-width digits": TEXT.replace("24", "２４"),
    "exponents": written("{:.8E}".format),
    "percent": written(str, "{:.1%}".format),
    "title": f"Claims, 2024\n\n{TEXT}",
    "padded title": f"Claims,\n,\n{TEXT}",
    "export details": f"Source,Policy system\nRows,7\n{TEXT}",
    "group names": f"Gross,Gross\n{TEXT}",
    "units": f"{NAMES}\nEUR,%\n{BODY}",
    "footnotes": f"{TEXT}\nSource: claims, by cover, unaudited\n(7 rows affected)\n",
    "empty rows": TEXT.replace("\n", "\n,\n \n", 3) + ",\n,\n",
    "empty columns": "\n".join(f",{line.replace(',', ',,')}," for line in TEXT.splitlines()),
    "spaces in names": f" dégâts\xa0, ratio \n{BODY}",
    "row numbers": CLEAN.to_csv(),
    "labelled total": CLEAN.assign(line="fire").to_csv(index=False) + "1257250.475,,Total\n",
    "total in a column": f"{TEXT}Total,2.851\n",
    "parquet": CLEAN.to_parquet(),
    "parquet with an index": CLEAN.set_axis(list("abcdefg")).to_parquet(),
    "xlsx": workbook(a=ROWS),
    "xlsx with a cover": workbook(
        cover=[["Read me"]], a=[["Claims"], [], *([None, *r] for r in ROWS)]
    ),
    "xlsx with text": workbook(a=[ROWS[0], ["1.234,5", "0,12"], *ROWS[2:]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(form):
    columns, warnings, _ = read(FORMS[form])
    assert_frame_equal(columns, CLEAN, check_exact=True)
    assert warnings == ""


def test_a_path_given_to_an_analysis_reads_back_to_the_last_digit(tmp_path, losses):
    losses.to_csv(tmp_path / "losses.txt", index=False, sep=";", decimal=",", encoding="utf-16")
    found = observe(tmp_path / "losses.txt", [" FIRE", "Wind"])
    assert (found.columns, found.source, found.warnings) == (("fire", "wind"), "losses.txt", ())
    assert_array_equal(found.values, observe(losses).values)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS["xlsx"])))
    table = read_table("-")
    assert table.source == "standard input"
    assert_array_equal(table.frame, CLEAN)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Größe,Schäden", "cp1252"),
        ("Сумма убытка,Расходы на урегулирование", "cp1251"),
        ("支払った保険金,損害の調査にかかった費用", "cp932"),
    ],
)
def test_code_pages(names, encoding):
    columns, _, notes = read(f"{names}\n{BODY}".encode(encoding))
    assert ",".join(columns) == names
    assert f"read as {encoding}" in notes


def test_a_word_or_two_take_the_code_page_of_the_machine(monkeypatch):
    content = f"損害額,費用\n{BODY}".encode("cp932")
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1251")
    with pytest.raises(bc.InputError, match=r"Unknown column.*--encoding"):
        read(content, columns=["損害額", "費用"])
    monkeypatch.setattr(locale, "getencoding", lambda: "cp932")
    assert list(read(content).columns) == ["損害額", "費用"]


def test_a_given_encoding_is_used():
    assert list(read(f"Łódź,č\n{BODY}".encode("cp1250"), encoding="cp1250").columns) == [
        "Łódź",
        "č",
    ]


@pytest.mark.parametrize(
    "gap",
    ["", " ", "NA", "n/a", "#N/A", "NaN", "NULL", "None", ".", "\\N", "#DIV/0!", "-", "-99.0"],
)
def test_missing_values(gap):
    columns = read(TEXT.replace("24.0", gap), na_values=[-99]).columns
    assert_frame_equal(columns, CLEAN.replace(24, np.nan))


def test_a_dash_may_be_zero():
    text = TEXT.replace("24.0", "-")
    assert "(--dash)" in read(text).warnings
    assert read(text, dash="missing").warnings == ""
    assert read(text, dash="zero").columns.iloc[1, 0] == 0
    assert read(TEXT.replace("24.0", " $ -  ")).columns.iloc[1, 0] == 0


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("a;b\n1,234;5\n987;9\n", 1234, 1.234),
        ("a;b\n1.234;5\n987;9\n", 1.234, 1234),
        ("a\tb\n1,234\t5\n2,500\t9\n", 1234, 1.234),
        ('a,b\n"$1,234",5\n$987,9\n', 1234, 1.234),
    ],
)
def test_an_ambiguous_number_is_refused_until_settled(text, point, comma):
    with pytest.raises(bc.InputError, match=r"'a', row 1 \(line 2 .* is ambiguous.*--decimal"):
        read(text)
    assert read(text, decimal=".").columns.a[0] == point
    assert read(text, decimal="comma").columns.a[0] == comma


@pytest.mark.parametrize(
    ("text", "value", "where"),
    [
        ("a;b\n1.234;5,5\n987;9\n", 1234, "notes"),
        ("a;b\n1.234;5,5\n2.500;9\n", 1234, "notes"),
        ("a;b\n1,234;5.5\n987;9\n", 1234, "notes"),
        ("a;b\n1.234;5\n2.500;9\n", 1.234, "notes"),
        ("a,b\n1.234,5\n987,9\n", 1.234, "warnings"),
        ("a;b\n1,234;5\n0.987;9\n1.512;7\n", 1234, "warnings"),
    ],
)
def test_a_number_settled_by_its_neighbours_is_mentioned(text, value, where):
    found = read(text)
    assert found.columns.a[0] == value
    assert "--decimal" in getattr(found, where)


def test_doubt_about_an_unused_column_is_no_obstacle():
    found = read("a;b;c;d\n1;5;1,234;x\n4;9;987;3\n", columns=["a", "b"])
    assert (list(found.columns), found.warnings, found.notes) == (["a", "b"], "", "")


def test_a_cell_that_is_a_number_ignores_the_decimal_mark():
    book = workbook(a=[["a", "b"], [1.234, 5], ["2.500", 9]])
    assert read(book, decimal=",").columns.a.tolist() == [1.234, 2500]
    with pytest.raises(bc.InputError, match="is ambiguous"):
        read(book)


@pytest.mark.parametrize(
    ("text", "options", "names", "warning"),
    [
        (BODY, {}, ["x1", "x2"], "was read as data"),
        (BODY.replace(",", ";").replace(".", ","), {}, ["x1", "x2"], "was read as data"),
        (f"Claims\n\n{BODY}", {}, ["x1", "x2"], "was read as data"),
        (f"Claims\n{BODY}", {"header_line": 0}, ["x1", "x2"], ""),
        (f"2023,2024\n{BODY}", {}, ["2023", "2024"], "as column names, which is a guess"),
        (f"0,1\n{BODY}", {}, ["0", "1"], "as column names, which is a guess"),
        (f"loss,95\n{BODY}", {}, ["loss", "95"], "as column names, which is a guess"),
        (f'"10","95"\n{BODY}', {}, ["10", "95"], ""),
        (f"Claims\n10,95\n{BODY}", {"header_line": 2}, ["10", "95"], ""),
        (f"NA,EU\n{BODY}", {}, ["NA", "EU"], ""),
        (f'"a, USD";"b\nnet"\n{BODY.replace(",", ";")}', {}, ["a, USD", "b net"], ""),
    ],
)
def test_first_lines(text, options, names, warning):
    found = read(text, **options)
    assert_frame_equal(found.columns, CLEAN.set_axis(names, axis=1))
    assert warning in found.warnings if warning else not found.warnings


def test_a_first_row_with_a_gap_is_data():
    assert len(read(f"NA,3.5\n{BODY}").columns) == 8
    assert len(read(f"{NAMES}\nNA,NA\n{BODY}").columns) == 8


def test_totals():
    unlabelled = f"{TEXT}1257251,2.85\n"
    found = read(unlabelled)
    assert_frame_equal(found.columns, CLEAN)
    assert "line 9 of the file, which is the sum" in found.warnings
    assert len(read(unlabelled, keep_totals=True).columns) == 8
    assert "last row is the sum" in read(pd.read_csv(io.StringIO(unlabelled))).warnings

    rows = ["k,a,b", "x,1,7", "x,5,2", "x Total,6,9", "y,9,4", "y,3,8", "y Total,12,12"]
    assert read("\n".join([*rows, "Grand Total,18,21"])).columns.a.tolist() == [1, 5, 9, 3]
    kinds = "kind,a,b\nPartial,1,7\nTotal,5,2\nPartial,9,4\nPartial,3,8\nTotal,70,3\n"
    assert len(read(kinds).columns) == 5
    names = "name,a,b\nAda,1,7\nBo,5,2\nCy,9,4\nDi,2,8\n"
    assert len(read(f"{names}Max,3,5\n").columns) == 5
    assert len(read(f"{names}Mean,4.25,5.25\nMax,9,8\n").columns) == 4
    assert "labelled as a total" in read(f"{names}Total,99,99\n").warnings


def test_sheets():
    book = workbook(Gross=ROWS, Net=[ROWS[0], *ROWS[:0:-1]])
    assert "numbers in 'Net' too" in read(book).warnings
    for sheet in ("net", 2, "2"):
        assert_array_equal(read(book, sheet=sheet).columns, CLEAN[::-1])
    with pytest.raises(bc.InputError, match="Did you mean 'Gross'"):
        read(book, sheet="Gros")
    with pytest.raises(bc.InputError, match=r"row 2 \(row 5 of the sheet\): 'x'"):
        read(workbook(a=[[], [], *ROWS[:2], ["x", 1], *ROWS[2:]]))


def test_lines_of_another_length_are_warned_of():
    assert "Line 3 of the file has 1 cells" in read(TEXT.replace("24.0,", "")).warnings
    shifted = "a,b,remark\n1,5,\n1,234,6,\n7,2,\n9,4,\n"
    assert "Line 3 of the file has 4 cells" in read(shifted, columns=["a", "b"]).warnings


@pytest.mark.parametrize("block", [1, 7, 30])
def test_blocks_may_end_anywhere(monkeypatch, block):
    monkeypatch.setattr(splitting, "_BLOCK", block)
    text = (
        'Title\r\n\r\na,b,c\r\n1,"2",x\r\n\r\n3,4,"y\r\n5,6,z"\r\n7,8,"u,""v"""\r\n9,1,5" pipe\r\n'
    )
    assert read_table(io.StringIO(text, newline="")).frame.T.to_dict("list") == {
        4: [1, 2, "x"],
        6: [3, 4, "y\r\n5,6,z"],
        8: [7, 8, 'u,"v"'],
        9: [9, 1, '5" pipe'],
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b",,\n,,\n", "is empty"),
        ("a,b\n1,2\n\n3,x\n5,7\n", r"'b', row 2 \(line 4 of the file\): 'x' is not a number"),
        (TEXT.replace("1234.5", "12o"), r"row 1 \(line 2 of the file\): '12o' is not a number"),
        (TEXT.replace("24.0", "2\x004"), "is not a number"),
        (TEXT.replace("24.0", "10²"), "is not a number"),
        (TEXT.replace("24.0", "24k"), "is not a number"),
        (TEXT.replace("24.0", "(-24)"), "is not a number"),
        (TEXT.replace("24.0", "-inf"), "'dégâts', row 2 .* is infinite"),
        (TEXT.replace("24.0", "1e999"), "is infinite"),
        (TEXT.replace("24.0", '"24,5"'), "'24,5' is not a number with a decimal point"),
        (TEXT.replace("24.0", "$24").replace("860.4", "€8"), r"'€8' is not in \$"),
        (TEXT.replace("0.5", "50%"), "'0.12' is not in %"),
        (TEXT.replace("24.0", '"24'), "Line 3 has a quotation mark"),
        (TEXT.replace("5100", "5,100"), "Line 7 of the file has 3 cells.*quotes round"),
        (TEXT.replace(".", ","), "Line 2 of the file has 4 cells"),
        ("loss\n1,5\n2,25\n7,75\n", "Line 2 of the file has 2 cells"),
        (TEXT + TEXT, "'dégâts' is not a number"),
        (f"a,a\n{BODY}", "more than one column named 'a'"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (FORMS["xlsx"][:-99], "damaged"),
        (FORMS["parquet"][:-9], "damaged"),
        (b"\x1f\x8b\x08", "compressed"),
        ("<html><table>", "HTML"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_bad_files(content, message):
    with pytest.raises(bc.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "a"}, "not a workbook"),
        ({"decimal": "dot"}, "Unknown decimal mark"),
        ({"dash": "0"}, "Unknown meaning of a dash"),
        ({"separator": ";;"}, "one character"),
        ({"encoding": "ansi-9"}, "Unknown encoding"),
        ({"encoding": "ascii"}, "not ascii text"),
        ({"header_line": 99}, "no names in line 99"),
        ({"decimal": "comma"}, "'1234.5' is not a number with a decimal comma"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(bc.InputError, match=message):
        read(TEXT, **options)


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, "a\0b"):
        with pytest.raises(bc.InputError, match="Cannot read"):
            read_table(path)
