"""Whatever is in a file, it is read rightly or refused with a reason."""

import csv
import io
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import bayescop as bc
from bayescop.tables.output import csv_bytes
from bayescop.tables.reading import read_table
from tests.data.test_files import FORMS
from tests.tables import read

NAMES = ["loss", "a, net", "b;c", 'the "net"', "Schäden", "x|y/z", "=SUM(A1)", "<script>"]


@st.composite
def saved_tables(draw):
    """Return a table, its bytes in some dialect, and the decimal mark used."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    mark, rows = pick(".", ","), draw(st.integers(5, 9))
    thousands = pick("", "." if mark == "," else ",", " ", "\xa0", "'")
    negative = pick("-{}", "({})", "{}-")
    values, cells = {}, []
    for name in names:
        places, size = pick(0, 1, 2, 3, 3, 6), pick(10**3, 10**5, 10**9)
        unit = pick("{}", "${}", "{} €", "{}%")
        wholes = draw(st.lists(st.integers(-size, size), min_size=rows, max_size=rows))
        numbers = [Decimal(whole).scaleb(-places) for whole in wholes]
        marks = {ord(","): thousands, ord("."): mark}
        text = [unit.format(f"{abs(number):,f}".translate(marks)) for number in numbers]
        text = [negative.format(t) if n < 0 else t for t, n in zip(text, numbers, strict=True)]
        values[name] = [float(number / 100 if "%" in unit else number) for number in numbers]
        if name != names[0] and draw(st.booleans()):
            gap = draw(st.integers(0, rows - 1))
            values[name][gap], text[gap] = np.nan, pick("", "NA", "#N/A")
        cells.append(text)

    file, padding = io.StringIO(newline=""), pick([], [""])
    csv.writer(
        file,
        delimiter=pick(",", ";", "\t", "|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(
        [
            *pick([], [["Claims of 2024"]], [["Claims"], ["Rows:", "7"], []]),
            *([*padding, *row, *padding] for row in [names, *zip(*cells, strict=True)]),
            *pick([], [[], ["Source: accounts"]]),
        ]
    )
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
    return pd.DataFrame(values), file.getvalue().encode(encoding), mark


@settings(max_examples=50)
@given(saved_tables())
def test_any_dialect_reads_back_equal_or_names_the_option_that_makes_it(saved):
    table, content, mark = saved
    options = {"columns": list(table), "keep_totals": True}
    try:
        columns, warnings, notes = read(content, **options)
        said = warnings + notes
    except bc.InputError as error:
        columns, said = None, str(error)
    if not table.equals(columns):
        assert "--decimal" in said
        assert_array_equal(read(content, decimal=mark, **options).columns, table)


PIECES = [*",,,;\t\n\n\n\r\"'.-(%$ \x00", "1", "23", "456", "0", "1e308", "a", "date", "Total", "é"]


@st.composite
def damaged_files(draw):
    content = FORMS[draw(st.sampled_from(["clean", "utf-16", "brackets", "xlsx", "parquet"]))]
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        content[start : start + draw(st.integers(0, 3))] = draw(st.binary(max_size=3))
    return bytes(content)


@settings(max_examples=120)
@given(
    st.binary() | st.lists(st.sampled_from(PIECES), min_size=9).map("".join) | damaged_files(),
    st.booleans(),
)
def test_no_bytes_give_a_traceback(content, returns):
    with suppress(bc.InputError):
        columns = read(content, returns=returns).columns
        assert columns.shape[1] >= 2
        assert not np.isinf(columns).any(axis=None)


@given(
    names=st.lists(
        st.sampled_from([*NAMES, "+1", "-x", "@a", "'=b", "'c", "2024", "NA", "損害"]),
        min_size=2,
        max_size=4,
        unique=True,
    ),
    seed=st.integers(0, 99),
)
def test_our_own_csv_reads_back(names, seed):
    frame = pd.DataFrame(np.random.default_rng(seed).normal(size=(6, len(names))), columns=names)
    table = read_table(io.BytesIO(csv_bytes(frame)))
    assert list(table.frame) == names
    assert_array_equal(table.frame, frame)
