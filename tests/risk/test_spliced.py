"""Spliced margins, and the checks of a VaR against the data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from tests.risk.results import QUIET, X

U = bc.Gumbel(1.5).rvs(3000, seed=1)
LOSSES = pd.DataFrame(stats.genpareto.ppf(U, [0.4, -0.2]), columns=["a", "b"])


def spliced(table, **options):
    return bc.fit(table, "gumbel", margins="spliced", **QUIET, **options)


def test_a_tail_against_scipys_maximum_likelihood():
    for (name, side), row in bc.risk.pareto_tails(spliced(LOSSES)).iterrows():
        excess = LOSSES[name][LOSSES[name] > row.threshold] - row.threshold
        shape, _, scale = stats.genpareto.fit(excess, floc=0)
        assert (side, row.rows) == ("upper", len(excess))
        assert_allclose([row["shape"], row.scale / scale], [shape, 1], atol=0.03)
        width = 2 * 1.645 * (1 + shape) / np.sqrt(len(excess))
        assert row.shape_upper - row.shape_lower == pytest.approx(width, rel=0.25)


@pytest.mark.parametrize("sign", [1, -1])
def test_censored_tails_against_scipys_maximum_likelihood(sign):
    """Some values are capped, and others known only to the next whole number."""
    x, is_rounded = LOSSES.a.to_numpy(), np.arange(3000) % 3 == 0
    lower = np.where(x > 12, 12, np.where(is_rounded & (x > 7), np.floor(x), x))
    upper = np.where(x > 12, np.inf, np.where(is_rounded & (x > 7), np.ceil(x), x))
    start, end = (lower, upper) if sign > 0 else (-upper, -lower)
    kinds = {"right": np.isinf(end), "left": np.isinf(start)}
    table = pd.DataFrame({"a": np.where(np.isinf(start), end, start), "b": sign * LOSSES.b})
    kinds["upper"] = np.where(x > 12, table.a, end)
    row = bc.risk.pareto_tails(spliced(table, censored={"a": kinds})).iloc[0]
    is_beyond = lower > sign * row.threshold
    intervals = np.column_stack([lower, upper])[is_beyond] - sign * row.threshold
    shape, _, scale = stats.genpareto.fit(stats.CensoredData(interval=intervals), floc=0)
    assert row.name == ("a", "upper" if sign > 0 else "lower")
    assert_allclose([row["shape"], row.scale / scale], [shape, 1], atol=0.04)


def test_which_sides_have_a_tail():
    u = bc.Gaussian(0.3, 5).rvs(400, seed=1)
    columns = {
        "returns": stats.t.ppf(u[:, 0], 4),
        "zeros": np.maximum(stats.expon.ppf(u[:, 1]) - 1.5, 0),
        "capped": np.minimum(stats.expon.ppf(u[:, 2]), 2.5),
        "grades": np.ceil(5 * u[:, 3]),
        "kelvin": 280 + stats.norm.ppf(u[:, 4]),
    }
    fit = spliced(pd.DataFrame(columns), ties="average")
    tails = bc.risk.pareto_tails(fit).reset_index().groupby("column").side.agg(list).to_dict()
    assert tails == {
        "returns": ["upper", "lower"],
        "zeros": ["upper"],
        "kelvin": ["upper", "lower"],
    }
    with pytest.warns(bc.ResultWarning, match="largest value in the data for 'capped', 'grades'"):
        rows = fit.simulate(40_000, 1)
    assert (
        rows.returns.min()
        < columns["returns"].min()
        < columns["returns"].max()
        < rows.returns.max()
    )
    assert rows.zeros.min() == 0
    assert np.mean(rows.zeros == 0) == pytest.approx(np.mean(columns["zeros"] == 0), abs=0.01)
    assert set(rows.grades) == {1, 2, 3, 4, 5}


def test_the_fit_is_that_on_ranks_and_the_way_back_can_be_undone():
    table = stats.t.ppf(U[:500], 4)
    fit, on_ranks = spliced(table), bc.fit(table, "gumbel", **QUIET)
    assert fit.summary().equals(on_ranks.summary())
    assert on_ranks.spliced().simulate(50, 1).equals(fit.simulate(50, 1))
    values = fit.margin_values(7)
    for level in (1e-5, 0.05, 0.3, 0.7, 0.95, 1 - 1e-5):
        x = fit.margins.to_data(np.full((1, 2), level), values)[0, 0]
        below, through, _ = fit.margins.to_unit(0, x, values)
        assert below - 1e-12 <= level <= through + 1e-12
    assert fit.simulate(2000, 1, above={"x1": 40}).x1.min() > 40


def test_the_tails_of_columns_with_common_extremes_err_together():
    draws = spliced(stats.expon.ppf(bc.Gumbel(8).rvs(500, seed=1))).margins.tail_draws
    assert np.corrcoef([tail.excess(0.005) for tail in draws.values()])[0, 1] > 0.7
    draws = spliced(stats.expon.ppf(bc.Independence().rvs(500, seed=1))).margins.tail_draws
    assert np.corrcoef([tail.excess(0.005) for tail in draws.values()])[0, 1] < 0.3


def test_var_and_tvar_of_one_spliced_line_against_the_truth():
    found = bc.risk.portfolio(spliced(LOSSES), [1, 0], 0.999, compare=False, draws=20)
    var = stats.genpareto.ppf(0.999, 0.4)
    for measure, truth in {"VaR": var, "TVaR": (var + 1) / 0.6}.items():
        row = found.table.loc["fitted", measure, 0.999]
        assert row.lower < truth < row.upper < 3 * truth
    assert found.table.observed["fitted", "VaR", 0.999] == np.sort(LOSSES.a)[-4]
    assert not any("contradict" in sentence for sentence in found.warnings)


@pytest.mark.parametrize(
    ("truth", "margin", "verdict"),
    [(stats.gamma(1), "lognormal", "high"), (stats.lomax(2), "gamma", "low")],
)
def test_the_data_contradict_a_wrong_margin(truth, margin, verdict):
    table = truth.ppf(U[:500])
    fit = bc.fit(table, "gumbel", margins=margin, two_stage=True, **QUIET)
    with pytest.warns(bc.ResultWarning, match=f"contradict the .* VaR, which looks too {verdict}"):
        bc.risk.portfolio(fit, draws=20)
    compared = bc.compare_margins(table, ["lognormal", "gamma", "lomax"]).loc["x1"]
    assert compared.weight[margin] < 0.01
    fitted = {"lognormal": stats.lognorm, "gamma": stats.gamma}[margin]
    peer = fitted(*fitted.fit(table[:, 0], floc=0))
    assert compared.max_loglik[margin] == pytest.approx(peer.logpdf(table[:, 0]).sum(), abs=1e-3)
    assert compared["quantile"][margin] == pytest.approx(peer.ppf(0.995), rel=1e-3)


def test_margins_that_cannot_hold_a_column_are_not_compared():
    assert set(bc.compare_margins(X - 1, ["normal", "gamma"]).loc["x1"].index) == {"normal"}
    with pytest.raises(bc.InputError, match="None of these margins can hold 'x1'"):
        bc.compare_margins(X - 1, "lomax")


def test_a_var_beyond_margins_that_end_at_the_data_is_withheld():
    found = bc.risk.portfolio(spliced(X[:12]), levels=[0.5, 0.995], draws=10)
    fitted = found.table.loc["fitted", "VaR"]
    assert fitted.withheld.tolist() == fitted.upper.isna().tolist() == [False, True]
    assert "The figures at 99.5% are withheld" in found.warnings[0]


def test_the_side_of_a_portfolio():
    fit = spliced(pd.DataFrame(stats.t.ppf(1 - U[:500], 4), columns=["DAX", "CAC"]))
    with pytest.warns(bc.ResultWarning, match="as returns are"):
        assert bc.risk.portfolio(fit, draws=10).loss == "high values of DAX + CAC"
    fall, negated = (bc.risk.portfolio(fit, w, side="auto", draws=10) for w in (None, [-1, -1]))
    assert (fall.side, negated.side) == ("lower", "upper")
    assert fall.loss == negated.loss == "the fall in DAX + CAC"
    assert fall.table.equals(negated.table)
    hedged = bc.risk.portfolio(fit, [-0.5, 2], side="lower", draws=10)
    assert hedged.loss == "the fall in 2 × CAC − 0.5 × DAX"


def test_a_kept_file_with_spliced_margins_opens_with_its_figures():
    result = bc.load(Path(__file__).parent / "saved/format2_spliced.nc")
    assert result.to_dict()["margins"] == "spliced"
    assert_allclose(
        result.simulate(2, 1, above={"a": 20}),
        [[27.7443641, 1.4037386], [26.2533939, 1.9902664]],
        rtol=1e-6,
    )


def test_a_few_draws_of_the_tails_stand_for_all():
    fit = spliced(LOSSES[:500])
    totals = sum(
        x.threshold + fit.margins.tail_draws[k].excess(0.005) for k, x in fit.margins.tails.items()
    )
    row = bc.risk.portfolio(fit, levels=0.995, draws=20).table.loc["comonotone", "VaR", 0.995]
    # Of 20 even quantiles, the interval takes the first and the last but one.
    assert_allclose([row.lower, row.upper], np.quantile(totals, [0.025, 0.925]), rtol=0.01)
    for count in (100, 200):
        shares = [np.mean(totals[:count] < x) for x in np.quantile(totals, [0.05, 0.5, 0.95])]
        assert_allclose(shares, [0.05, 0.5, 0.95], atol=0.025)
