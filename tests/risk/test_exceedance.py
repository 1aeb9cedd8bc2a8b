"""Joint exceedances and return periods."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.risk.coupling import error_correlation
from tests.risk.results import QUIET, X, certain, known

LOPSIDED = bc.Vine({(0, 1): bc.Joe(2).rotate(90), (1, 2): bc.Clayton(1.5)})


@pytest.mark.parametrize("copula", [bc.Gumbel(1.6, 3), bc.StudentT(0.4, 3, 3), LOPSIDED], ids=str)
def test_any_corner_at_any_levels_against_simulation(copula):
    u, fit = copula.rvs(200_000, seed=1), certain(copula)
    passes = np.column_stack([u[:, 0] > 0.9, u[:, 1] <= 0.3, u[:, 2] <= 0.4])
    tails = ["upper", "lower", "lower"]
    table = bc.risk.joint_exceedance(fit, [0.9, 0.7, 0.6], tail=tails)
    shares = [passes[:, some].all(axis=1).mean() for some in ([0, 1], [0, 2], [1, 2], [0, 1, 2])]
    assert_allclose(table["mean"], shares, rtol=0.02, atol=3e-4)
    assert_allclose(table.independent, [0.03, 0.04, 0.12, 0.012])


def test_the_three_return_periods_of_a_gumbel_copula():
    """Its C is exp(-‖log u‖), and its K(t) is t - t log(t) / θ."""
    fit = known("gumbel", "exponential", theta=2, standard1_rate=1, standard2_rate=2)
    u, v = stats.expon.cdf([3, 4])
    both_below = np.exp(-np.hypot(np.log(u), np.log(v)))
    chances = {
        "and": (1 - u - v + both_below, (1 - u) * (1 - v)),
        "or": (1 - both_below, 1 - u * v),
        "kendall": (1 - both_below * (1 - np.log(both_below) / 2), 1 - u * v * (1 - np.log(u * v))),
    }
    for kind, expected in chances.items():
        row = bc.risk.return_period(fit, {"x2": 2, "x1": 3}, kind, per_year=4).loc["x1|x2"]
        assert_allclose(row[["median", "independent"]], 1 / np.array(expected) / 4, rtol=1e-4)
    count = np.sum((X[:, 0] > 3) | (X[:, 1] > 2))
    assert bc.risk.return_period(fit, {"x1": 3, "x2": 2}, "or").observed.item() == 100 / count


def test_any_of_three_against_the_distribution_function():
    copula, levels = bc.Clayton(2, 3), {"x1": 0.9, "x2": 0.95, "x3": "99%"}
    found = bc.risk.return_period(certain(copula), levels, "or")["median"]["all"]
    assert 1 / found == pytest.approx(1 - copula.cdf([0.9, 0.95, 0.99]))


def test_a_threshold_on_ranks_is_as_uncertain_as_its_count():
    fit, x = bc.fit(X, "gumbel", **QUIET), np.sort(X[:, 0])[-6]
    row = bc.risk.joint_exceedance(fit, thresholds={"x1": x}).loc["x1"]
    assert_allclose(row[["lower", "upper"]], stats.beta.ppf([0.05, 0.95], 5.5, 95.5), rtol=0.05)
    assert row.empirical == 0.05


def test_spliced_margins_reach_beyond_the_data():
    fit, beyond = bc.fit(X, "gumbel", **QUIET), {"x1": X.max() + 0.5, "x2": 3}
    with pytest.raises(bc.InputError, match="beyond what the margin of 'x1' can reach"):
        bc.risk.return_period(fit, beyond)
    row = bc.risk.return_period(fit.spliced(), beyond).iloc[0]
    assert row.lower < 1 / bc.Gumbel(2).sf(stats.expon.cdf(list(beyond.values()))) < row.upper
    assert (row["count"], row.observed) == (0, np.inf)


def test_a_level_inside_a_block_of_ties_is_warned_of():
    fit = bc.fit(np.where(X < 0.4, 0, X), "gumbel", **QUIET)
    with pytest.warns(bc.ResultWarning, match="hide the order of 'x1' at its 1% quantile"):
        bc.risk.joint_exceedance(fit, 0.99, tail="lower")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 0.01}, "give level=0.99 and tail='lower'"),
        ({"level": [0.9] * 3}, "one number, or 2"),
        ({}, "Give either"),
        ({"level": 0.9, "thresholds": {"x1": 1}}, "Give either"),
        ({"level": 0.9, "tail": "left"}, "Unknown tail"),
        ({"level": 0.9, "tail": ["upper"] * 3}, "one word, or 2"),
        ({"thresholds": {}}, "one or more columns"),
        ({"thresholds": {"x1": -1}, "tail": "lower"}, "smallest value in the data"),
    ],
)
def test_bad_questions(options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.risk.joint_exceedance(bc.fit(X, "gumbel", **QUIET), **options)


def test_a_pair_in_one_tail_allows_for_model_error():
    result = bc.average(bc.Gumbel(1.6).rvs(300, seed=2), ["gumbel"], model_error=True, **QUIET)
    columns = ["mean", "lower", "upper"]
    for tail, level in {"upper": 0.99, "lower": 0.01}.items():
        found = bc.risk.joint_exceedance(result, 0.99, tail=tail)[columns].to_numpy()
        assert_allclose(found, 0.01 * result.tail_function(f"{tail}_tail", level)[columns])
        nearly = bc.risk.joint_exceedance(result, [0.99, 0.99001], tail=tail)[columns]
        assert_allclose(nearly, found, rtol=0.01)
    unequal, periods = {"x1": "99%", "x2": "95%"}, {}
    for kind in ("or", "kendall", "and"):
        periods[kind], plain = (
            bc.risk.return_period(one, unequal, kind).iloc[0]
            for one in (result, result.within_families)
        )
        assert periods[kind].upper / periods[kind].lower > plain.upper / plain.lower
    assert (
        1 / 0.06 < periods["or"].lower < periods["kendall"]["median"] < 100 < periods["and"].lower
    )


def test_a_pair_among_several_columns_gets_its_own_average_and_tails():
    table = stats.expon.ppf(bc.Gumbel(1.6, 3).rvs(120, seed=1))
    result = bc.average(table, ["gumbel", "frank"], model_error=True, **QUIET)
    thresholds = {"x1": table[:, 0].max() + 0.1, "x3": 2}
    found, own = (
        bc.risk.return_period(one.spliced(), thresholds)
        for one in (result, result.pair("x1", "x3"))
    )
    assert found.equals(own)


@pytest.mark.parametrize("copula", [bc.Gumbel(2), bc.Independence()], ids=str)
def test_the_errors_of_the_margins_and_of_the_joint_count_go_together_as_in_repeated_samples(
    copula,
):
    samples = copula.rvs(500 * 600, seed=1).reshape(600, 500, 2)
    depths = stats.rankdata(-samples, axis=1) / 501
    heaviness = np.maximum(np.log(0.12 / (1 - samples)), 0).sum(axis=(1, 2))
    counts = sum((depths <= s).all(axis=2).sum(axis=1) / np.sqrt(s) for s in (0.2, 0.1, 0.05))
    found = np.mean([error_correlation(one) for one in depths[:50]])
    true = np.corrcoef(heaviness, counts)[0, 1]
    # Ranks hide the sizes of the largest values, so one sample shows only most of it.
    assert 0.6 * true - 0.05 < found < true + 0.05
