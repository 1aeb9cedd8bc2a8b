import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bayescop as bc
from tests.targets import observe, placed

TABLE = pd.DataFrame({"a": [3.0, 1, 4, 1.5, 9, 2.6], "b": [2.0, 7, 2, 8, 3, 1]})


def in_input_order(margins):
    return margins.points.value[margins.observations.input_order]


def test_ranks_average_their_ties():
    ranks = np.array([[4, 2.5], [1, 5], [5, 2.5], [2, 6], [6, 4], [3, 1]])
    assert_allclose(in_input_order(placed(TABLE)), ranks / 7)
    assert_allclose(in_input_order(placed(TABLE, positions="midpoint")), (2 * ranks - 1) / 12)
    points = placed(TABLE, positions="midpoint").points
    assert_allclose(points.value + points.complement, 1)


@given(order=st.permutations(range(6)))
def test_the_order_of_rows_leaves_no_trace(order):
    assert_array_equal(placed(TABLE.iloc[order]).points.value, placed(TABLE).points.value)


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA, "", " NA "])
def test_a_missing_value_is_never_ranked(missing):
    gap = pd.DataFrame({"a": [missing], "b": [100.0]}, dtype=object)
    margins = placed(pd.concat([TABLE[:2], gap, TABLE[2:]]))
    observations = margins.observations
    assert_array_equal(in_input_order(margins), in_input_order(placed(TABLE)))
    assert sorted(observations.input_rows) == [0, 1, 3, 4, 5, 6]
    assert "Dropped 1 of 7 rows for missing values in 'a'." in observations.warnings


def test_a_masked_value_is_missing():
    masked = np.ma.masked_equal(np.vstack([TABLE, [-99, 5]]), -99)
    assert observe(masked).dropped == 1


def test_names_of_columns():
    assert observe(TABLE.to_numpy()).columns == ("x1", "x2")
    assert observe(TABLE.set_axis([0, 1], axis=1), [1, 0]).columns == ("1", "0")
    labelled = observe(TABLE.assign(day=pd.date_range("2020", periods=6), name=list("uvwxyz")))
    assert labelled.columns == ("a", "b")
    assert "'day'" in labelled.notes[0]


def test_few_rows_and_heavy_ties_are_warned_of(losses):
    assert observe(losses).warnings == ()
    assert "only 49 rows" in observe(losses[:49]).warnings[0]
    zeros = losses.assign(wind=losses.wind.where(np.arange(300) >= 60, 0))
    assert "'wind' has heavy ties: 20% of its values are 0" in observe(zeros).warnings[0]


def test_shares_that_are_not_uniform_are_warned_of():
    rng = np.random.default_rng(1)
    shares = np.column_stack([rng.random(300), rng.beta(2, 30, 300)])
    (warning,) = observe(shares, margins="uniform").warnings
    assert "'x2' is far from uniform" in warning


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (TABLE.assign(c=5), {}, "'c' is constant"),
        (TABLE.assign(c=TABLE.a), {}, "'a' and 'c' are identical"),
        (TABLE.assign(c=np.log(TABLE.a)), {}, "'a' and 'c' rank the rows in exactly the same"),
        (TABLE.assign(c=-TABLE.b), {}, "'b' and 'c' rank the rows in exactly the opposite"),
        (TABLE.assign(c=[1, 2, "3 m", 4, 5, 6]), {}, "'c', row 2: '3 m' is not a number"),
        (TABLE.assign(c=list("uvwxyz")), {"columns": ["a", "c"]}, "'u' is not a number, and 5"),
        (TABLE.assign(c=[1, 2, 3, np.inf, 5, 6]), {}, "'c', row 3: 'inf' is infinite"),
        (TABLE, {"columns": ["a", "bb"]}, "Unknown column 'bb'. Did you mean 'b'"),
        (TABLE, {"columns": ["a", "a"]}, "named twice"),
        (TABLE, {"columns": "a"}, "at least two columns"),
        (TABLE.set_axis(["a", "a"], axis=1), {}, "more than one column named 'a'"),
        (TABLE[:4], {}, "at least 5 complete rows, and there are 4"),
        (TABLE[:0], {}, "there are 0"),
        (TABLE.where(TABLE < 7), {}, "there are 3. Dropped 3 of 6"),
        (np.random.default_rng(1).random((8, 8)), {}, "8 columns need at least 9"),
        (np.random.default_rng(1).random((60, 51)), {}, "the limit is 50"),
        (np.zeros((1_000_001, 2)), {}, "the limit is 1,000,000"),
        (np.arange(10), {}, "must be a table"),
        ([[1, 2], [3]], {}, "not a table"),
        (TABLE.rank() / 6, {"margins": "uniform"}, "'a', row 4: 1 is not strictly.*'ranks'"),
        (TABLE, {"margins": "rank"}, "Did you mean 'ranks'"),
        (TABLE, {"positions": "middle"}, "Unknown kind of positions"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(bc.InputError, match=message):
        observe(data, **options)
