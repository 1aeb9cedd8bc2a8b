"""Log changes run forwards in time, or a warning says that they may not."""

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from numpy.testing import assert_allclose, assert_array_equal

import bayescop as bc
from bayescop.tables.dates import dates_by_row
from tests.tables import read

ROWS = 60
PRICES = pd.DataFrame(
    100 * np.exp(np.random.default_rng(2).normal(0, 0.02, (ROWS, 2)).cumsum(axis=0)),
    columns=["a", "b"],
)
CHANGES = np.log(PRICES).diff()[1:]
DAYS = pd.bdate_range("1999-11-22", periods=ROWS)
WEEKS = pd.date_range("2019-09-02", periods=ROWS, freq="7D")
MONTHS = pd.date_range("1997-03-01", periods=ROWS, freq="MS")
QUARTERS = pd.date_range("1992-01-01", periods=ROWS, freq="QS")
HOURS = pd.date_range("2023-12-31", periods=ROWS, freq="h")
YEARS = range(1955, 1955 + ROWS)


def local(times, form, language):
    return [format_date(time, form, language) for time in times]


SPELLINGS = [
    *(DAYS.strftime(form) for form in ("%A, %B %d, %Y", "%Y年%m月%d日", "%d.%m.%y", "%m/%d/%y")),
    *(DAYS.strftime(form) for form in ("%d%b%Y", "%d%m%Y", "%y%m%d", "%Y-%j", "%Y. %m. %d.")),
    *(MONTHS.strftime(form) for form in ("%YM%m", "%b-%y", "%m.%Y", "%Y.%m", "%Y %B", "%m/%y")),
    *(HOURS.strftime(form) for form in ("%m/%d/%Y %I:%M %p", "%a %b %d %H:%M:%S %Y")),
    *(local(DAYS, "full", code) for code in ("de", "fr", "es", "pl", "ru", "fi", "hu", "ko", "tr")),
    *(local(MONTHS, "d. MMM y", code) for code in ("de", "nl", "it", "pt", "cs", "hr", "el")),
    *(local(QUARTERS, form, "en") for form in ("QQQ y", "y'Q'Q", "Q'Q'yy", "QQQQ y", "'T'Q y")),
    WEEKS.strftime("%G-W%V"),
    [f"{day:%Y/%m/%d}".translate({48 + k: 0x660 + k for k in range(10)}) for day in DAYS],
    [f"{day.month}{day:%d%y}" for day in pd.bdate_range("2023-11-20", periods=ROWS)],
    [f"{year}/{(year + 1) % 100:02}" for year in YEARS],
    [f"{year}-{year + 1}" for year in YEARS],
    [f"FY{year % 100:02}" for year in YEARS],
    [f"H{1 + k % 2} {2000 + k // 2}" for k in range(ROWS)],
    [f"{day:%Y-%m-%d}" if day.day < 13 else f"{day:%d/%m/%Y}" for day in DAYS],
]


@pytest.mark.parametrize("labels", SPELLINGS, ids=lambda labels: labels[1])
def test_either_order_gives_the_changes_forwards(labels):
    table = PRICES.assign(Date=list(labels))
    for rows in (table, table[::-1]):
        changes, warnings, _ = read(rows.to_csv(index=False), returns=True)
        assert_allclose(changes, CHANGES, atol=1e-12)
        assert warnings == ""


def test_dates_in_parts_and_in_an_index():
    parts = PRICES.assign(day=DAYS.day, month=DAYS.strftime("%b"), year=DAYS.year)
    for rows in (parts, PRICES.set_axis(QUARTERS.to_period())):
        changes, warnings, _ = read(rows[::-1], returns=True)
        assert_allclose(changes, CHANGES, atol=1e-12)
        assert warnings == ""


def test_a_buoys_columns_of_time():
    times = pd.date_range("2025-04-29 09:00", periods=ROWS, freq="50min")
    parts = {"#YY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"}
    table = pd.DataFrame({name: times.strftime(form) for name, form in parts.items()}).join(PRICES)
    changes, warnings, _ = read(table[::-1].to_csv(sep=" ", index=False), returns=True)
    assert_allclose(changes, CHANGES, atol=1e-12)
    assert warnings == ""
    rain = PRICES.assign(mm=np.random.default_rng(1).poisson(20, ROWS))
    assert "mm" in read(rain).columns


def test_years_as_the_range_index_of_a_parquet_file():
    table = PRICES[::-1].set_axis(pd.RangeIndex(2019, 2019 - ROWS, -1, name="year"))
    assert_allclose(read(table.to_parquet(), returns=True).columns, CHANGES, atol=1e-12)


SEASONS = ["Winter", "Spring", "Summer", "Autumn"]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ({"when": [f"{ROWS - k} weeks ago" for k in range(ROWS)]}, "cannot be told from 'when'"),
        ({"when": [f"{ROWS - k} days ago" for k in range(ROWS)]}, "cannot be told from 'when'"),
        ({"days_ago": range(ROWS, 0, -1)}, "cannot be told from 'days_ago'"),
        ({"when": 2459000.5 + np.arange(ROWS)}, "cannot be told from 'when'"),
        ({"when": [f"lot {k}" for k in range(ROWS)]}, "cannot be told from 'when'"),
        ({"when": range(45000, 45000 + ROWS)}, "cannot be told from 'when'"),
        (
            {"when": [f"{SEASONS[k % 4]} {1990 + k // 4}" for k in range(ROWS)]},
            "all the rows apart",
        ),
        ({"when": DAYS, "due": DAYS[::-1]}, "run the other way"),
        ({"year": MONTHS.year, "month": 13 - MONTHS.month}, "not in order"),
    ],
)
def test_an_order_in_doubt_is_warned_of_until_it_is_settled(labels, cause):
    text = PRICES.assign(**labels)[::-1].to_csv(index=False)
    warnings = read(text, returns=True).warnings
    assert cause in warnings
    assert "--newest" in warnings
    changes, warnings, _ = read(text, returns=True, newest="first")
    assert_allclose(changes, CHANGES, atol=1e-12)
    assert warnings == ""


def test_one_row_out_of_place_does_not_turn_the_rest_round():
    table = PRICES.assign(when=[*DAYS[:20], DAYS[0], *DAYS[21:]])[::-1]
    changes, warnings, _ = read(table, returns=True)
    assert_allclose(changes, CHANGES, atol=1e-12)
    assert "not in order" in warnings


def test_what_labels_no_time_gives_no_warning():
    for rows in (PRICES.assign(market="NYSE").to_csv(), PRICES[::-1], PRICES.to_numpy()):
        assert read(rows, returns=True).warnings == ""
    with pytest.raises(bc.InputError, match="only with returns"):
        read(PRICES, newest="first")


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (DAYS, DAYS),
        (DAYS.strftime("%Y%m%d").astype(int), DAYS),
        (MONTHS.strftime("%m/%d/%Y"), MONTHS),
        (local(QUARTERS, "QQQ y", "en"), QUARTERS),
        (HOURS.strftime("%d %b %Y %H:%M"), HOURS),
        (YEARS, YEARS),
    ],
)
def test_each_rows_time(labels, times):
    assert_array_equal(dates_by_row(bc.read_table(PRICES.assign(when=labels))), np.array(times))


@pytest.mark.parametrize("labels", [DAYS.strftime("%Y-%m-%d"), local(DAYS, "full", "de")])
def test_a_named_column_of_dates_is_called_so(labels):
    with pytest.raises(bc.InputError, match="'when' holds dates"):
        read(PRICES.assign(when=labels).to_csv(index=False), columns=["when", "a"])
