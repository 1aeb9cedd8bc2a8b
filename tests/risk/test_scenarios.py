"""Scenarios under conditions, stress tables, and the reordering of a user's own columns."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bayescop as bc
from bayescop.risk import conditional
from tests.families.test_given import CORR, SHOCKS, assert_alike
from tests.risk.results import QUIET, X, certain, changed, known

VINE = bc.Vine(
    {(0, 1): bc.Gumbel(2), (1, 2): bc.Clayton(1.5), (2, 3): bc.Frank(4), (0, 2, (1,)): bc.Joe(1.4)}
)
NORMALS = {"standard1_mu": 1, "standard1_sigma": 2, "standard2_mu": 5, "standard2_sigma": 1}


@pytest.mark.parametrize("is_exact", [True, False], ids=["exact", "tempered"])
@pytest.mark.parametrize(
    "copula", [bc.StudentT(CORR, 4), bc.MM2(0.6, *SHOCKS), VINE], ids=["t", "mm2", "vine"]
)
def test_ranges_against_filtered_simulation(copula, is_exact, monkeypatch):
    monkeypatch.setattr(conditional, "_LEAST_ACCEPTANCE", 0.01 if is_exact else 2)
    plain = copula.rvs(60_000, seed=1)
    is_inside = (plain[:, 0] > 0.8) & (plain[:, 2] > 0.1) & (plain[:, 2] <= 0.6)
    drawn = certain(copula).simulate(3000, 2, above={"x1": 0.8, "x3": "10%"}, below={"x3": 0.6})
    assert_alike(drawn.to_numpy(), plain[is_inside])


@pytest.mark.parametrize(
    "copula",
    [bc.IndividuatedT(CORR[:3, :3], [2, 4, 20]), bc.MM1(1.3, *SHOCKS), bc.Frank(4, 3)],
    ids=["individuated_t", "mm1", "frank"],
)
def test_two_given_values_against_the_density_along_the_third(copula):
    drawn = certain(copula).simulate(3000, 2, given={"x1": 0.999, "x3": 0.9})
    scores = np.linspace(-6, 6, 601)
    points = np.column_stack([np.full(601, 0.999), stats.norm.cdf(scores), np.full(601, 0.9)])
    cdf = np.cumsum(copula.pdf(points) * stats.norm.pdf(scores))
    levels = np.interp(stats.norm.ppf(drawn.x2), scores + 0.01, cdf / cdf[-1])
    assert stats.kstest(levels, "uniform").pvalue > 1e-4
    assert (drawn.x1 == 0.999).all()


def test_draws_count_by_the_chance_that_they_give_to_the_conditions():
    """Half of the draws have ρ = 0.8 and half 0; given two high columns, the former rule."""
    fit = certain(bc.Gaussian(0.8, 3))
    corr = np.array(fit.variables["corr"])
    corr[0] = np.eye(3)
    fit, strong = changed(fit, variables={"corr": corr}), bc.Gaussian(0.8)
    share = 1 / (1 + 1 / strong.pdf([0.9, 0.9]))
    scores = stats.norm.ppf(fit.simulate(20_000, 1, given={"x1": 0.9, "x2": 0.9}).x3)
    assert scores.mean() == pytest.approx(share * 2 * 0.8 / 1.8 * stats.norm.ppf(0.9), abs=0.02)


def test_draws_count_by_the_chance_that_their_margins_give_to_a_threshold():
    fit = known("independence", "exponential", standard1_rate=1, standard2_rate=1)
    rates = np.repeat([[1.0], [2.0]], 100, axis=1)
    fit = changed(fit, variables={"standard1_rate": rates, "standard2_rate": rates})
    for conditions, odds in (({"above": {"x1": 2}}, np.e**2), ({"given": {"x1": 2}}, np.e**2 / 2)):
        mean = fit.simulate(40_000, 1, **conditions).x2.mean()
        assert mean == pytest.approx((odds + 0.5) / (odds + 1), abs=0.015)


def test_families_count_by_the_chance_that_they_give_to_the_conditions():
    u = bc.Gumbel(1.15, 3).rvs(40, seed=3)
    result = bc.average(
        u, ["gumbel", "independence"], model_priors=[1, 50], margins="uniform", **QUIET
    )
    assert result.weights.min() > 0.1
    plain = result.simulate(400_000, 1)
    expected = plain[(plain.x1 > 0.95) & (plain.x2 > 0.95)].to_numpy()
    assert_alike(result.simulate(5000, 2, above={"x1": 0.95, "x2": 0.95}).to_numpy(), expected)


def test_a_value_that_many_rows_share_is_a_range():
    u = bc.Gaussian(0.7).rvs(400, seed=1)
    fit = bc.fit(np.where(u < [0.6, 0], 0, u), "gaussian", **QUIET)
    plain = fit.simulate(20_000, 1)
    assert_alike(fit.simulate(5000, 2, given={"x1": 0}).to_numpy(), plain[plain.x1 == 0].to_numpy())


def test_a_stress_table_against_the_normal_closed_form():
    fit = known("gaussian", "normal", corr=0.6, **NORMALS)
    table = bc.risk.stress(fit, given={"x1": 7}, weights=[1, 2])
    expected = 5 + 0.6 * 3 + 0.8 * stats.norm.ppf([0.5, 0.05, 0.5, 0.95])
    assert list(table.index) == ["x2", "total"]
    assert_allclose(table.iloc[:, :4], [expected, 7 + 2 * expected], atol=0.03)
    assert_allclose(table.unstressed, [5, 11], atol=1e-3)
    beyond = bc.risk.stress(fit, below={"x1": "0.1%"}, levels=0.5)["mean"]
    shortfall = stats.norm.pdf(stats.norm.ppf(0.001)) / 0.001
    assert_allclose(beyond, [5 - 0.6 * shortfall, 6 - 2.6 * shortfall], atol=0.02)


def test_a_stress_tables_interval_is_that_of_the_posterior():
    fit = known("gaussian", "normal", corr=0.6, **NORMALS)
    corr = np.linspace(0.2, 0.8, 200).reshape(2, 100)
    row = bc.risk.stress(changed(fit, variables=fit.variables | {"corr": corr}), given={"x1": 7})
    assert_allclose(row.loc["x2", ["mean_lower", "mean_upper"]], [5.69, 7.31], atol=0.06)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"above": {"x1": X[:, 0].max()}}, "beyond what the margin of 'x1' can reach.*spliced"),
        ({"given": {"x1": 50}}, "largest value in the data is"),
        ({"below": {"x2": -1}}, "smallest value in the data is"),
        ({"above": {"x3": 1}}, "Unknown column"),
        ({"above": {"x1": "high"}}, "such as '99%'"),
        ({"above": {"x1": np.nan}}, "finite number"),
        ({"above": 3}, "must map columns"),
        ({"above": {"x1": 2}, "below": {"x1": 1}}, "No value of 'x1' lies above 2"),
        ({"above": {"x1": 1}, "given": {"x1": 2}}, "cannot also be"),
    ],
)
def test_bad_conditions(conditions, message):
    with pytest.raises(bc.InputError, match=message):
        bc.fit(X, "gumbel", **QUIET).simulate(10, **conditions)


def test_reorder_keeps_every_value_of_a_million_rows():
    rng, fit = np.random.default_rng(1), bc.fit(X, "gumbel", **QUIET)
    own = pd.DataFrame({"x2": rng.lognormal(size=10**6), "x1": 2**60 + rng.poisson(2, 10**6)})
    joined = fit.reorder(own, seed=1)
    assert joined.dtypes.equals(own.dtypes)
    for name in own:
        assert_array_equal(np.sort(joined[name]), np.sort(own[name]))
    top = joined.x1 - 2**60 > 4
    expected = bc.Gumbel(fit.draws("theta")).sf([1 - top.mean(), 0.9]).mean()
    assert np.mean(top & (joined.x2 > own.x2.quantile(0.9))) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.ones((5, 3)), "needs the fit's 2 columns"),
        ({"x1": [1, 2], "y": [1, 2]}, "Unknown column 'y'"),
        ({"x1": [1, 2], "x2": [1]}, "of equal length"),
        ({"x1": [1, 2], "x2": [1, np.nan]}, "lacks 1 values"),
        ({"x1": [1, 2], "x2": ["a", "b"]}, "does not hold numbers"),
        ({"x1": [1, 2]}, "two or more"),
    ],
)
def test_bad_tables_to_reorder(table, message):
    with pytest.raises(bc.InputError, match=message):
        bc.fit(X, "gumbel", **QUIET).reorder(table)
