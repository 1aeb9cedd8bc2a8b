import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import bayescop as bc
from tests.tables import read

X, Y = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 200).T
GRADE = np.digitize(Y, [-0.7, 0, 0.7])
BANDS = ["tin", "bronze", "silver", "gold"]


def graded(labels):
    return pd.DataFrame({"x": X, "y": pd.Categorical.from_codes(GRADE, labels, ordered=True)})


def test_a_declared_order_beats_the_labels():
    falling = bc.estimate(graded([4, 3, 2, 1]), "gaussian").copula.tau()
    assert falling == bc.estimate({"x": X, "y": GRADE}, "gaussian").copula.tau()
    assert falling == pytest.approx(2 / np.pi * np.arcsin(0.7), abs=0.08)


@pytest.mark.parametrize(
    "data",
    [
        graded(BANDS),
        graded(["4", "3", "2", "1"]),
        graded(["4", "3", "2", "1"]).to_parquet(),
        graded(pd.interval_range(0, 4)),
        pl.DataFrame({"x": X, "y": pl.Series(np.take(BANDS, GRADE), dtype=pl.Enum(BANDS))}),
        graded(["Low", "Medium", "High", "Very high"]).to_csv(index=False),
        graded(["none", "mild", "moderate", "severe"]).to_csv(index=False),
    ],
    ids=range(7),
)
def test_ordered_categories_count_from_the_lowest(data):
    columns, _, notes = read(data, columns=["x", "y"])
    assert_array_equal(columns.y, GRADE)
    assert "'y' holds categories in the order" in notes


def test_rising_numbers_keep_their_values():
    assert_array_equal(read(graded([0, 10, 20, 30])).columns.y, 10 * GRADE)


@pytest.mark.parametrize("kind", [bool, "boolean", object, str])
def test_booleans(kind):
    frame = pd.DataFrame({"x": X, "y": pd.Series(Y > 0).astype(kind)})
    assert_array_equal(read(frame, columns=["x", "y"]).columns.y, Y > 0)


def test_gaps_stay_gaps():
    frame = graded(BANDS)
    frame.loc[0, "y"] = np.nan
    expected = np.where((GRADE == 1) | (frame.index == 0), np.nan, GRADE - (GRADE > 1))
    assert_array_equal(read(frame, columns=["x", "y"], na_values="bronze").columns.y, expected)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (np.take(BANDS, GRADE), "is not a number.*ordered pandas Categorical"),
        (pd.date_range("2020-01-01", periods=200), "holds dates"),
    ],
)
def test_a_column_without_numbers_is_refused_with_the_cause(cells, cause):
    frame = pd.DataFrame({"x": X, "y": cells})
    for data in (frame, io.StringIO(frame.to_csv(index=False))):
        with pytest.raises(bc.InputError, match=cause):
            read(data, columns=["x", "y"])
