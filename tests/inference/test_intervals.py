"""Ties, censoring, gaps, thresholds and blocks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special, stats

import bayescop as bc
from bayescop.data.ranks import Ranks
from bayescop.families.box_nodes import Aim
from bayescop.likelihoods.fixed import BoxLikelihood, fixed_likelihood
from tests.targets import observe, placed

QUIET = {"seed": 1, "progressbar": False}
TRUTH = bc.Gumbel(2.0)


def tau(data, family="gumbel", **options):
    return bc.fit(data, family, **QUIET | options).summary().loc["tau"].iloc[0]


def with_zeros(u, share=0.6):
    return np.where(u < share, 0, u)


def censor(u, rng):
    """Censor about 30% of the first column, at limits that are independent of it."""
    limit = rng.random(len(u)) ** (3 / 7)
    return np.column_stack([np.minimum(u[:, 0], limit), u[:, 1:]]), {"x1": u[:, 0] > limit}


def autocorrelated(rows, rng, rho=0.7, truth=None):
    scores = special.ndtri((truth or bc.Gaussian.from_tau(0.5)).rvs(rows + 50, rng))
    return signal.lfilter([1], [1, -rho], scores, axis=0)[50:]


def test_censored_ranks_are_kaplan_meiers():
    rng = np.random.default_rng(1)
    x, is_censored = rng.integers(1, 40, 60) * 1.0, rng.random(60) < 0.3
    expected = stats.ecdf(stats.CensoredData.right_censored(x, is_censored)).cdf
    assert_allclose(Ranks.of(x, is_censored).below[1:] / 60, expected.probabilities)


def test_the_cells_of_a_small_table():
    data = pd.DataFrame({"a": [0, 0, 0, 5, 7, np.nan, 9], "b": [1, 2, 3, 4, 6, 5, 7]})
    found = placed(data, censored={"b": data.b == 5}, missing="keep")
    lower, upper = (
        end.value[found.observations.input_order] for end in (found.cells.lower, found.cells.upper)
    )
    assert_allclose(7 * lower[:, 0], [1, 1, 1, 4, 5, 0, 6])
    assert_allclose(7 * upper[:, 0], [3, 3, 3, 4, 5, 7, 6])
    assert_allclose(8 * lower[:, 1], [1, 2, 3, 4, 5.5, 4, 7])
    assert_allclose(8 * upper[:, 1], [1, 2, 3, 4, 5.5, 8, 7])


@pytest.mark.parametrize("case", ["zeros", "censored", "missing", "upper", "lower", "three"])
def test_each_rows_influence_is_that_of_counting_it_twice_in_the_margins(case):
    rng, options = np.random.default_rng(1), {}
    x = bc.Gumbel(2, 3 if case == "three" else 2).rvs(400, rng)
    if case in ("zeros", "three"):
        x = with_zeros(x, 0.3)
    elif case == "censored":
        x, options["censored"] = censor(x, rng)
    elif case == "missing":
        x[::5, 0], options["missing"] = np.nan, "keep"
    else:
        options = {"tail": case, "threshold": 0.5}
    found = placed(x, **options)
    likelihood = fixed_likelihood(found.cells)

    def scores(cells):
        above, below = likelihood.moved(cells).pointwise(bc.Gumbel([2.0001, 1.9999], x.shape[1]))
        return (above - below)[None] / 2e-4

    def total_with_extra(row, weight=1e-3):
        columns = []
        for ranks in found.observations.ranks:
            level, own = ranks.level[row], np.arange(len(ranks.events))
            events = ranks.events + weight * (own == level) * ~ranks.is_censored[row]
            survival = np.cumprod(1 - events / (ranks.at_risk + weight * (own <= level)))
            columns.append(replace(ranks, below=np.append(0, ranks.count * (1 - survival))))
        moved = replace(found, observations=replace(found.observations))
        moved.observations.__dict__["ranks"] = columns
        return (scores(moved.cells).sum() - scores(found.cells).sum()) / weight

    rows = np.arange(5, 380, 25)
    expected = [total_with_extra(row) for row in rows]
    influence = found.influence(scores)[0, rows]
    assert np.corrcoef(influence, expected)[0, 1] > 0.97
    assert influence.std() == pytest.approx(np.std(expected), rel=0.1)


def test_zeros_bias_average_ranks_but_not_intervals():
    x = with_zeros(TRUTH.rvs(3000, seed=1))
    found = tau(x)
    assert found["mean"] == pytest.approx(0.5, abs=3 * found.sd)
    assert abs(tau(x, ties="average")["mean"] - 0.5) > 4 * found.sd


def test_censoring_biases_unless_it_is_declared():
    rng = np.random.default_rng(1)
    x, flags = censor(TRUTH.rvs(3000, rng), rng)
    found = tau(x, censored=flags)
    assert found["mean"] == pytest.approx(0.5, abs=3 * found.sd)
    assert tau(x)["mean"] < 0.5 - 4 * found.sd


def test_three_variables_with_censoring_zeros_and_gaps_in_any_row_order():
    rng = np.random.default_rng(1)
    x, flags = censor(bc.Clayton(2, 3).rvs(200, rng), rng)
    x[:, 1], x[::7, 2] = with_zeros(x[:, 1], 0.3), np.nan
    found = tau(x, "clayton", censored=flags, missing="keep")
    assert found["mean"] == pytest.approx(0.5, abs=3 * found.sd)
    backwards = tau(x[::-1], "clayton", censored={"x1": flags["x1"][::-1]}, missing="keep")
    assert found.equals(backwards)


def test_keeping_incomplete_rows_sharpens_the_posterior():
    x = bc.Frank(5, 3).rvs(240, seed=1)
    for column in range(3):
        x[column * 70 : column * 70 + 70, column] = np.nan
    kept = tau(x, "frank", missing="keep")
    assert kept.sd < 0.7 * tau(x, "frank").sd
    assert kept["mean"] == pytest.approx(bc.Frank(5).tau(), abs=3 * kept.sd)


def test_the_upper_tail_fit_follows_that_tail_where_the_whole_fit_does_not():
    truth = bc.Joe(2.5)
    u, z = truth.rvs(3000, seed=1), np.array([0.95, 0.97, 0.99])[:, None].repeat(2, axis=1)

    def error(**options):
        best = bc.fit(u, "t", draws=50, **QUIET | options).maximum.copula
        return np.abs((best.sf(z) - truth.sf(z)) / (1 - z[:, 0])).max()

    assert error(tail="upper") < 0.05 < 0.15 < error()


def test_a_lower_tail_is_the_upper_tail_of_the_mirrored_data():
    u = TRUTH.rvs(500, seed=1)
    upper = tau(u, tail="upper", threshold=0.8)
    assert_allclose(tau(-u, "gumbel180", tail="lower", threshold=0.2), upper, atol=2e-3)
    known = tau(1 - u, "gumbel180", tail="lower", threshold=0.2, margins="uniform")
    assert known["mean"] == pytest.approx(upper["mean"], abs=2 * upper.sd)


def test_blocks_give_the_known_variance_of_a_correlation_of_autoregressions():
    """Bartlett: n Var(r) tends to (1 - ρ²)² (1 + φ²) / (1 - φ²)."""
    x, rho = autocorrelated(20_000, np.random.default_rng(1)), np.sqrt(0.5)
    result = bc.fit(x, "gaussian", block=60, **QUIET)
    expected = (1 - rho**2) * np.sqrt(1.49 / 0.51 / 20_000)
    assert result.draws("corr").std() == pytest.approx(expected, rel=0.1)
    assert not any("serial" in warning for warning in result.warnings)


def test_serial_dependence_is_warned_of_but_sorting_is_not():
    def is_warned(x):
        return any("serial dependence" in warning for warning in observe(x).warnings)

    u = TRUTH.rvs(500, seed=1)
    assert is_warned(autocorrelated(500, np.random.default_rng(1)))
    assert not is_warned(u)
    assert not is_warned(u[np.argsort(-u[:, 1])])
    assert not is_warned(u[np.argsort(u.sum(axis=1))])


@pytest.mark.parametrize(
    ("name", "columns", "is_serial"),
    [
        ("flows.csv", ["Flow1", "Flow2"], True),
        ("loss_alae.csv", ["loss", "alae"], False),
        ("danish_fire.csv", ["Building", "Contents", "Profits"], False),
    ],
)
def test_serial_dependence_of_public_data(public_data, name, columns, is_serial):
    warnings = observe(public_data(name), columns).warnings
    assert any("serial dependence" in warning for warning in warnings) == is_serial


FRAME = pd.DataFrame(TRUTH.rvs(60, seed=1), columns=["a", "b"]).assign(flag=["yes", "no"] * 30)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censored": {"a": ["maybe"] * 60}}, "flag of 'a', row 0, is 'maybe'.*yes or no"),
        ({"censored": {"a": [2] * 60}}, "is '2'"),
        ({"censored": {"a": [True, None] * 30}}, "row 1, is missing"),
        ({"censored": {"a": [True] * 60}}, "Every value of 'a' is censored"),
        ({"censored": {"a": [True]}}, "one flag for each of the 60 rows"),
        ({"censored": {"a": (FRAME.a > 0.5)[::-1]}}, "another index"),
        ({"censored": {"a": "flog"}}, "Did you mean 'flag'"),
        ({"censored": "flag"}, "must map a column"),
        ({"censored": {"a": "flag"}, "margins": "rank-likelihood"}, "no censored values"),
        ({"tail": "upper"}, "only 6 values of 'a' lie above the threshold 0.9"),
        ({"tail": "lower", "threshold": 1.0}, "threshold must lie between 0 and 1"),
        ({"threshold": 0.5}, "needs its tail"),
        ({"tail": "right"}, "Unknown tail"),
        ({"block": 16}, "fewer than four blocks"),
        ({"block": 2.5}, "whole number"),
        ({"ties": "interval", "margins": "uniform"}, "is for margins='ranks'"),
        ({"missing": "impute"}, "Unknown treatment of missing values"),
        ({"two_stage": True}, "is for named margins"),
        ({"margins": ["lomax", "gamma", "t"]}, "3 distributions, but there are 2 columns"),
        ({"margins": ["lomax", "pareto"]}, "Unknown margin 'pareto'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.fit(FRAME, "gumbel", **options)


def test_a_rule_too_coarse_for_the_posterior_is_refined_or_else_warned_of(monkeypatch):
    data = bc.Gaussian(0.999, 3).rvs(100, seed=2)
    data[::2, 0] = data[1::3, 1] = np.nan
    data[:, 2] = np.ceil(2 * data[:, 2])
    options = QUIET | {"draws": 100, "chains": 1, "calibrate": False, "missing": "keep"}
    cells = placed(data, missing="keep").cells

    def error_of(fit):
        copula = fit.record.best.maximum.copula
        close = BoxLikelihood.of(cells, True, aim=Aim(copula.corr + 0.01 * np.eye(3), 3))
        return abs(fit.criteria["max_loglik"] - close.total(copula))

    refined = bc.fit(data, "gaussian", **options)
    assert error_of(refined) < 0.1
    monkeypatch.setattr("bayescop.inference.refinement._MOST_SCATTER", 0)
    monkeypatch.setattr("bayescop.inference.refinement._MOST_VALUES", 0)
    with pytest.warns(bc.ResultWarning, match="too strong for the integrals"):
        coarse = bc.fit(data, "gaussian", **options)
    assert error_of(coarse) < 0.1
    assert coarse.criteria["max_loglik"] < refined.criteria["max_loglik"] - 0.3
