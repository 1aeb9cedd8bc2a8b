import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from tests.risk.results import QUIET, X, changed, known


def test_allwrights_figures():
    ten = np.arange(1.0, 11)
    assert bc.risk.rows_needed(0.995, 0.05) == 598
    assert bc.risk.quantile_bound(ten, 0.995, 0.05, "uniform") / 10 == pytest.approx(
        1.3425, abs=5e-5
    )
    assert bc.risk.quantile_bound(ten, 0.995, 0.05, "exponential") / 55 == pytest.approx(
        0.9766, abs=5e-5
    )
    assert bc.risk.quantile_bound(np.arange(598), 0.995, 0.05) == 597
    with pytest.raises(bc.InputError, match="takes 598 rows"):
        bc.risk.quantile_bound(np.arange(597), 0.995, 0.05)


@pytest.mark.parametrize(
    ("truth", "rows", "assume"),
    [
        (stats.uniform(0, 7), 10, "uniform"),
        (stats.expon(0, 7), 10, "exponential"),
        (stats.cauchy, 124, None),
    ],
)
def test_the_bounds_have_their_confidence(truth, rows, assume):
    samples = truth.rvs(size=(4000, rows), random_state=1)
    bounds = [bc.risk.quantile_bound(x, 0.95, 0.05, assume) for x in samples]
    assert np.mean(np.array(bounds) < truth.ppf(0.95)) == pytest.approx(0.05, abs=0.012)


def test_thresholds_for_a_pair_hold_together():
    copula = bc.Clayton(1)
    samples = copula.rvs((3000, 59), seed=1) * [1, 5]
    bounds = [bc.risk.quantile_bound(x, 0.95, weights=[1, 0.2], combine="each") for x in samples]
    assert np.mean(copula.cdf(np.divide(bounds, [1, 5])) < 0.95) == pytest.approx(
        0.95**59, abs=0.013
    )
    assert bc.risk.quantile_bound(samples[0], 0.95, weights=[2, 1]) == (samples[0] @ [2, 1]).max()


def test_rows_for_width_of_a_gaussian_copula():
    """On ranks Var(ρ) is (1 - ρ²)² / n, so that of τ is (2/π)² (1 - ρ²) / n."""
    expected = (2 * 1.645 / 0.05) ** 2 * (2 / np.pi) ** 2 * 0.64
    assert bc.risk.rows_for_width(bc.Gaussian(0.6), "tau", 0.05) == pytest.approx(
        expected, rel=0.05
    )
    with pytest.raises(bc.InputError, match="fixed by its family"):
        bc.risk.rows_for_width(bc.Gaussian(0.6), "lambda_upper", 0.05)


def test_a_normal_portfolio_against_its_closed_form():
    values = {"standard1_mu": 1, "standard1_sigma": 2, "standard2_mu": 5, "standard2_sigma": 1}
    fit = known("gaussian", "normal", corr=0.6, **values)
    found, score = bc.risk.portfolio(fit, {"x1": 1, "x2": 3}, draws=20), stats.norm.ppf(0.99)
    for name, rho in {"fitted": 0.6, "gaussian": 0.6, "independence": 0, "comonotone": 1}.items():
        sd, table = np.sqrt(13 + 12 * rho), found.table.predictive[name]
        assert table["VaR", 0.99] - 16 == pytest.approx(sd * score, rel=0.01)
        assert table["TVaR", 0.99] - 16 == pytest.approx(
            sd * stats.norm.pdf(score) / 0.01, rel=0.01
        )
    excess = stats.norm.pdf(score) / 0.01 / np.sqrt(20.2)
    share = (1 + 7.6 * excess) / (16 + 20.2 * excess)
    assert found.shares["mean"][0.99, "x1"] == pytest.approx(share, abs=0.004)
    assert any("100 rows cannot support the 0.995 quantile" in w for w in found.warnings)


def test_a_tail_that_barely_has_a_mean_and_one_that_has_none():
    values = {"standard1_scale": 2, "standard2_scale": 1, "standard2_shape": 3}
    fit = known("gumbel", "lomax", theta=2, standard1_shape=1.05, **values)
    table = bc.risk.portfolio(fit, [1, 0], 0.99, draws=10).table["median"]["fitted"]
    var = stats.lomax.ppf(0.99, 1.05, scale=2)
    assert_allclose(table, [var + (var + 2) / 0.05, var], rtol=0.005)
    shapes = np.where(np.arange(200).reshape(2, 100) % 50 == 0, 0.9, 1.5)
    found = bc.risk.portfolio(
        changed(fit, variables=fit.variables | {"standard1_shape": shapes}), draws=25
    )
    row = found.table.loc["fitted", "TVaR", 0.995]
    assert (row.predictive, row.p_infinite) == (np.inf, 0.02)
    assert np.isfinite(
        [row["median"], *found.table.predictive[:, "VaR"], *found.shares["mean"]]
    ).all()


def test_uncertain_margins_raise_the_predictive_figure():
    """An exponential's predictive distribution is a Lomax."""
    fit = bc.fit(X[:12], "independence", margins="exponential", two_stage=True, **QUIET)
    row = bc.risk.portfolio(fit, [1, 0], 0.995).table.loc["fitted", "VaR", 0.995]
    total = X[:12, 0].sum()
    assert row.predictive == pytest.approx(stats.lomax.ppf(0.995, 12, scale=total), rel=0.04)
    assert row.upper == pytest.approx(-np.log(0.005) * total / stats.gamma.ppf(0.05, 12), rel=0.05)


def test_rank_margins_are_uncertain_too():
    """Under the Bayesian bootstrap the median is below the k-th value with a binomial chance."""
    fit, ordered = bc.fit(X, "gumbel", **QUIET), np.sort(X[:, 0])
    row = bc.risk.portfolio(fit, [1, 0], 0.5).table.loc["comonotone", "VaR", 0.5]
    positions = np.searchsorted(ordered, [row.lower, row.upper])
    assert_allclose(positions, stats.binom.ppf([0.05, 0.95], 99, 0.5), atol=2)


def test_scenarios():
    result = bc.average(X, ["gumbel", "joe", "independence"], **QUIET)
    with pytest.warns(bc.ResultWarning, match="cannot pass the largest value"):
        rows = result.simulate(20_000, seed=1)
    assert set(rows.x2) == set(X[:, 1])
    assert bc.Empirical(rows).tau() == pytest.approx(result.draws("tau").mean(), abs=0.015)
    rows = known("gumbel", "exponential", theta=2, standard1_rate=1, standard2_rate=4).simulate(
        5000, 1
    )
    assert stats.kstest(rows.x2, stats.expon(0, 0.25).cdf).pvalue > 0.001


def test_joint_exceedance():
    fit = bc.fit(bc.Gumbel(2, 3).rvs(400, seed=1), "gumbel", **QUIET)
    table, copulas = bc.risk.joint_exceedance(fit, 0.95), bc.Gumbel(fit.draws("theta"), 3)
    assert table["mean"]["all"] == pytest.approx(copulas.sf([0.95] * 3).mean(), rel=1e-3)
    assert_allclose(table.independent, [0.05**2] * 3 + [0.05**3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1]}, "needs 2 numbers"),
        ({"weights": {"x3": 1}}, "Unknown column"),
        ({"levels": 99}, "level must"),
    ],
)
def test_bad_portfolios(options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.risk.portfolio(bc.fit(X, "gumbel", **QUIET), **options)
