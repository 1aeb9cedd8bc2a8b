"""Dates, rolling windows, the change test, the backtest, and what the report shows of them."""

import json

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.cli import main
from bayescop.diagnostics.changes import _tau_influence
from tests.series.simulated import autocorrelated, garch, independent
from tests.targets import observe

matplotlib.use("agg")
QUIET = {"seed": 1, "progressbar": False, "draws": 100, "chains": 1}
DAYS = pd.bdate_range("2020-01-01", periods=600, name="day")
RETURNS = pd.DataFrame(garch(600, np.random.default_rng(1))[0], DAYS, ["a", "b"])
CHANGING = pd.DataFrame(
    np.vstack([bc.Clayton(0.5).rvs(240, seed=1), bc.Clayton(3).rvs(360, seed=2)]), DAYS, ["a", "b"]
)


@pytest.fixture(scope="module")
def result():
    return bc.average(RETURNS, ["gaussian", "clayton"], volatility="garch", **QUIET)


def test_rows_that_run_backwards_are_filtered_from_the_oldest(result):
    backwards = observe(RETURNS[::-1].reset_index(), volatility="garch")
    assert_allclose(backwards.values, result.record.observations.values)
    assert backwards.checksum == result.to_dict()["checksum"]
    assert_allclose(backwards.given_values[backwards.time_order], RETURNS)
    assert f"the one after {DAYS[-1]:%Y-%m-%d}." in backwards.notes[-1]


def test_a_hole_in_the_dates_is_warned_of_but_weekends_are_not(result):
    (warning,) = observe(RETURNS.drop(DAYS[300:340]), volatility="garch").warnings
    assert f"from {DAYS[299]:%Y-%m-%d} to {DAYS[340]:%Y-%m-%d}" in warning
    assert not result.record.observations.warnings


def test_a_block_on_shuffled_dates_is_warned_of():
    shuffled = RETURNS.sample(frac=1, random_state=1)
    assert "not in order" in observe(shuffled, block=5).warnings[0]


def test_the_filters_are_shown_by_date(result):
    found = result.volatility
    assert list(found.series.index) == list(DAYS)
    shocks = RETURNS - found.table.mu - found.table.phi * RETURNS.shift()
    assert_allclose((found.residuals * found.series)[1:], shocks[1:])
    assert found.checks.sizes.max() < 0.01 < found.checks.sizes_after.min()
    assert bc.fit(RETURNS, "gaussian", **QUIET).volatility is None


def test_unfiltered_is_the_same_analysis_under_a_block(result):
    plain = bc.average(RETURNS, ["gaussian", "clayton"], block="auto", **QUIET)
    assert result.unfiltered.summary().equals(plain.summary())
    assert result.fits["clayton"].unfiltered.summary().equals(plain.fits["clayton"].summary())
    assert result.reweight("aic").unfiltered.weights.equals(plain.reweight("aic").weights)
    assert plain.unfiltered is None


def test_each_window_has_its_own_rows_figures():
    table = bc.over_time(CHANGING, 100).table.sort_index().loc["a|b"]
    for end in table.loc["tau"].index[[0, 17, -1]]:
        rows = CHANGING[table.start["tau", end] : end]
        own = bc.Empirical(rows)
        assert len(rows) == 100
        assert table.estimate["tau", end] == pytest.approx(own.tau())
        assert table.estimate["lower_tail", end] == pytest.approx(own.lower_tail(0.1))
        assert table.estimate["upper_tail", end] == pytest.approx(own.upper_tail(0.9))
    assert table.estimate.between(table["lower"] - 1e-12, table["upper"] + 1e-12).all()


@pytest.mark.parametrize("zeros", [0, 0.6])
def test_the_influence_on_tau_is_the_jackknifes(zeros):
    u = np.maximum(bc.Gumbel(1.5).rvs(300, seed=1), zeros)
    without = [stats.kendalltau(*np.delete(u, k, axis=0).T).statistic for k in range(300)]
    jackknife = -299 * (without - np.mean(without))
    assert_allclose(_tau_influence(u), jackknife, atol=0.15 * jackknife.std())


def test_a_change_is_found_and_dated_whichever_way_the_rows_run():
    forwards, backwards = (bc.over_time(x).test for x in (CHANGING, CHANGING[::-1]))
    assert forwards.equals(backwards)
    found = forwards.iloc[0]
    assert found.pvalue < 1e-4
    assert abs(DAYS.get_loc(found["at"]) - 240) <= 24
    assert (found.tau_before, found.tau_after) == pytest.approx((0.2, 0.6), abs=0.08)


def test_serial_dependence_widens_the_bands_and_is_no_change():
    rng = np.random.default_rng(1)
    plain, serial = (bc.over_time(f(2000, rng)) for f in (independent, autocorrelated))
    widths = [
        (x.table["upper"] - x.table["lower"]).xs("tau", level=1).mean() for x in (plain, serial)
    ]
    assert widths[1] / widths[0] == pytest.approx(np.sqrt(1.49 / 0.51), rel=0.2)
    assert min(plain.test.pvalue.item(), serial.test.pvalue.item()) > 0.05


def test_a_tail_inside_ties_has_no_figure():
    table = bc.over_time(CHANGING.clip(lower=0.6)).table
    assert table.xs("lower_tail", level=1).estimate.isna().all()
    assert table.xs("upper_tail", level=1).estimate.notna().all()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (CHANGING[:99], {}, "at least 100, and there are 99"),
        (CHANGING, {"window": 301}, "300 or less"),
        (CHANGING, {"window": 100, "level": 0.98}, "at least 250"),
        (CHANGING, {"level": 0.1}, "upper tail"),
        (CHANGING, {"pair": "a|c"}, "Unknown pair"),
        (CHANGING.sample(frac=1, random_state=1), {}, "not in order"),
        (CHANGING.sort_values("b").reset_index(drop=True), {}, "sorted by 'b'"),
    ],
)
def test_what_cannot_be_followed_is_refused(data, options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.over_time(data, **options)


def test_a_backtest_uses_only_the_past_and_measures_falls():
    options = {"window": 400, "refit": 200, "families": ["gaussian"], "level": 0.95, **QUIET}
    crashed = RETURNS.copy()
    crashed.iloc[500] = -20
    calm, hit = (bc.backtest(x, [2, 1], **options) for x in (RETURNS, crashed))
    assert list(calm.table.index) == list(DAYS[400:])
    assert hit.table.VaR[:101].equals(calm.table.VaR[:101])
    assert hit.table.loss.iloc[100] == 60
    assert hit.table.VaR.iloc[101] > 3 * calm.table.VaR.iloc[101]
    assert calm.expected == pytest.approx(10)
    assert 3 <= calm.breaches <= 19
    first = bc.fit(RETURNS[:400], "gaussian", volatility="garch", **QUIET).simulate(20_000, seed=1)
    assert calm.table.VaR.iloc[0] == pytest.approx(-(first @ [2, 1]).quantile(0.05), rel=0.05)
    assert len(bc.plot.backtest(hit).lines[2].get_xdata()) == hit.breaches


def test_the_plots_draw_the_tables(result):
    (line,) = bc.plot.volatility(result, "b").lines
    assert_allclose(line.get_ydata(), result.volatility.series.b)
    changes = bc.over_time(CHANGING)
    rolling, step = bc.plot.over_time(changes, pair=("b", "a")).lines
    assert_allclose(rolling.get_ydata(), changes.table.xs("tau", level=1).estimate)
    assert step.get_ydata()[-1] == changes.test.tau_after.item()
    with pytest.raises(bc.InputError, match="no volatility"):
        bc.plot.volatility(result.unfiltered)


def test_the_command_reports_a_series_and_a_saved_one_alike(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (100 * np.exp(RETURNS.cumsum() / 100))[::-1].to_csv("prices.csv")
    fit = "--families clayton --draws 100 --chains 1 --seed 1 --quiet"
    assert main(f"report prices.csv --volatility garch {fit}".split()) == 2
    assert "'a' looks like prices" in capsys.readouterr().err
    assert main(f"report prices.csv --returns --window 150 {fit}".split()) == 2
    assert "--block auto" in capsys.readouterr().err

    outputs = "--window 150 --out x.html --json x.json --save x.nc"
    assert main(f"report prices.csv --returns --volatility garch {fit} {outputs}".split()) == 0
    printed, page = capsys.readouterr().out, (tmp_path / "x.html").read_text("utf-8")
    document = json.loads((tmp_path / "x.json").read_text("utf-8"))
    plain = document["unfiltered"]["pairs"]["a|b"]["lambda_lower"]["mean"]
    for text in (printed, page):
        assert f"without the filter, they are {plain:.2f}" in text
        assert "no column clearly depends on its own past" in text
        assert "no clear change" in text
    assert "Has it changed?" in page
    assert document["over_time"]["windows"][-1]["end"] == f"{DAYS[-1]:%Y-%m-%d}"
    assert main(["report", "x.nc", "--window", "150", "--json", "-"]) == 0
    assert json.loads(capsys.readouterr().out) == document
