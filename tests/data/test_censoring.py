"""Left and interval censoring."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.cli import main
from bayescop.data.censoring import Bounds
from bayescop.data.turnbull import ranks_of
from tests.inference.test_intervals import QUIET, TRUTH, censor, tau
from tests.targets import observe, placed, target_of


def inspected(x, rng, exact=0.0):
    """Return the ends of what two inspections at random times show of each value."""
    first, second = np.sort(rng.choice(x, (2, len(x))).round(2) + 0.005, axis=0)
    lower = np.select([x < first, x < second], [-np.inf, first], second)
    upper = np.select([x < first, x < second], [first, second], np.inf)
    return Bounds(*np.where(rng.random(len(x)) < exact, x, [lower, upper]))


def as_options(bounds, others):
    lower = np.where(bounds.is_left, np.nan, bounds.lower)
    return {"data": np.column_stack([lower, others]), "censored": {"x1": {"upper": bounds.upper}}}


def test_left_censored_ranks_are_kaplan_meiers_from_the_top():
    rng = np.random.default_rng(1)
    x, flags = rng.integers(1, 40, 200) * 1.0, rng.random(200) < 0.4
    expected = stats.ecdf(stats.CensoredData.right_censored(-x, flags)).sf.probabilities[::-1]
    assert_allclose(ranks_of(x, Bounds.of(x, left=flags)).below[:-1] / 200, expected, atol=1e-5)


@pytest.mark.parametrize("exact", [0, 0.4])
def test_no_distribution_is_likelier_than_the_estimate(exact):
    rng = np.random.default_rng(1)
    bounds = inspected(rng.random(40), rng, exact)
    ranks = ranks_of(bounds.values, bounds)
    places = np.concatenate([[-1], ranks.distinct, [2]])
    lower, upper = (end[:, None] for end in bounds)
    holds = ((lower < places) & (places < upper)) | ((lower == places) & (upper == places))
    masses = np.diff(ranks.below, prepend=0, append=40) / 40
    # The log-likelihood is concave: it is highest if moving mass to any place lowers it.
    assert masses.min() >= 0
    assert (holds.T @ (1 / (holds @ masses))).max() == pytest.approx(40, rel=1e-6)


def test_a_rows_influence_is_the_effect_of_more_weight_on_it():
    rng = np.random.default_rng(1)
    bounds = inspected(rng.random(80), rng, 0.5)
    ranks = ranks_of(bounds.values, bounds)
    slopes = rng.random((1, len(ranks.below)))
    moved = [ranks.reweighted(1 + 0.01 * (np.arange(80) == row)).below for row in range(12)]
    expected = (moved - ranks.below) @ slopes[0] / 0.01
    assert_allclose(ranks.influence(slopes)[0, :12], expected, atol=0.02 * expected.std())


def test_a_margin_is_judged_fairly_by_intervals():
    rng = np.random.default_rng(1)
    bounds = inspected(rng.random(5000), rng)
    ranks = ranks_of(bounds.values, bounds)
    right, wrong = (ranks.distance_from(ranks.distinct**power) for power in (1, 1.3))
    assert right < 1.36 / np.sqrt(5000) < wrong


def test_a_detection_limit_biases_unless_it_is_declared():
    rng = np.random.default_rng(1)
    x, flags = censor(1 - TRUTH.rvs(2000, rng), rng)
    found = tau(-x, censored={"x1": {"left": flags["x1"]}})
    assert found["mean"] == pytest.approx(0.5, abs=3 * found.sd)
    assert tau(-x)["mean"] < 0.5 - 4 * found.sd
    assert_allclose(found, tau(x, "gumbel180", censored=flags), atol=5e-4)


@pytest.mark.parametrize(
    "options",
    [{}, {"margins": "uniform"}, {"margins": "beta", "two_stage": True, "draws": 200}],
    ids=str,
)
def test_intervals_give_the_true_tau(options):
    rng = np.random.default_rng(1)
    u = TRUTH.rvs(600, rng)
    bounds = inspected(u[:, 0], rng)
    bounds = Bounds(np.clip(bounds.lower, 0, 0.999), np.minimum(bounds.upper, 1))
    found = tau(**as_options(bounds, u[:, 1]), **options)
    assert found["mean"] == pytest.approx(0.5, abs=3 * found.sd)
    assert found.sd < 0.04


def test_joint_margins_give_each_row_the_probability_of_its_bounds():
    x = np.array([[1, 2], [0.5, 0.3], [0, 1], [2, 0.7], [3, 4], [np.nan, 0.1], [0.2, 0.4]])
    upper = np.array([1, 0.9, 0.4, np.inf, 3.5, 0.6, 0.2])
    margins = placed(x, censored={"x1": {"upper": upper}}, margins="exponential")
    unknowns = {f"standard{k + 1}_rate": np.array(one.unit) for k, one in enumerate(margins.named)}
    likelihood = target_of("gumbel", margins, None, None, "full").likelihood
    found = likelihood.pointwise(TRUTH, unknowns)[margins.observations.input_order]

    def cdf(first, second):
        return TRUTH.cdf(-np.expm1(-np.column_stack([first, second])))

    is_exact, lower = upper == x[:, 0], np.nan_to_num(x[:, 0])
    upper = upper + 1e-4 * is_exact
    above, below = (cdf(upper, y) - cdf(lower, y) for y in (x[:, 1] + 1e-4, x[:, 1] - 1e-4))
    assert_allclose(found, np.log((above - below) / 2e-4 / 1e-4**is_exact), atol=1e-3)


TABLE = pd.DataFrame(
    {
        "a": [1, 2, None, 4, 5, 6, None, 8],
        "top": [1, 3, 2, None, 5, np.inf, None, 9],
        "b": [3, 1, 2, 5, 4, 7, 6, 8],
        "low": ["no"] * 7 + ["yes"],
    }
)


def test_ends_and_flags_are_read_and_their_columns_are_no_variables():
    found = observe(TABLE, censored={"a": {"upper": "top"}, "b": {"left": "low"}})
    lower, upper = found.bounds.at(found.input_order)
    assert found.columns == ("a", "b")
    assert lower.T.tolist() == [[1, 2, -np.inf, 4, 5, 6, 8], [3, 1, 2, 5, 4, 7, -np.inf]]
    assert upper.T.tolist() == [[1, 3, 2, np.inf, 5, np.inf, 9], [3, 1, 2, 5, 4, 7, 8]]
    assert "2 values of 'a' are censored: each counts as an interval." in found.notes


def test_the_command_and_a_saved_result_keep_both_kinds(tmp_path, capsys):
    TABLE.to_csv(table := tmp_path / "table.csv", index=False)
    options = "--interval-censored a=top --left-censored b=low --families frank --seed 1 --json -"
    files = ["--save", str(tmp_path / "fit.nc"), "--out", str(tmp_path / "fit.html")]
    assert main(["report", str(table), *options.split(), *files]) == 0
    printed, loaded = json.loads(capsys.readouterr().out), bc.load(tmp_path / "fit.nc").to_dict()
    assert printed["options"]["left_censored"] == {"a": 1, "b": 1}
    assert printed["options"]["interval_censored"] == {"a": 2}
    for key in ("pairs", "options", "checksum", "goodness_of_fit"):
        assert printed[key] == loaded[key]


@pytest.mark.parametrize(
    ("censored", "message"),
    [
        ({"lft": "low"}, "Unknown kind of censoring 'lft'. Did you mean 'left'"),
        ({"left": "low", "right": "low"}, "row 7, is flagged as censored on both sides"),
        ({"left": "top"}, "yes means that the real value is smaller"),
        ({"left": [1] * 8}, "Every value of 'b' is censored"),
        ({"upper": "top"}, "row 0: 1.0 lies below the column's value"),
        ({"upper": "low"}, "row 0: no is not a number"),
        ({"upper": [20] * 8}, "intervals of 'b' all overlap"),
    ],
)
def test_bad_censoring(censored, message):
    with pytest.raises(bc.InputError, match=message):
        bc.fit(TABLE, "gumbel", columns=["a", "b"], censored={"b": censored}, **QUIET)
