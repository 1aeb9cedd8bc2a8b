"""Whole analyses against published and independently computed results."""

import re
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescop as bc
from bayescop.analysis.examples import demo_data
from tests.members import REFERENCE_FAMILIES


@pytest.fixture(scope="module")
def loss_and_expense(claims):
    return bc.average(claims, REFERENCE_FAMILIES, seed=1, progressbar=False)


@pytest.mark.parametrize(
    ("family", "parameters", "loglik"),
    [
        ("gumbel", {"theta": 1.44173}, 206.574),
        ("clayton180", {"theta": 0.7785}, 201.725),
        ("joe", {"theta": 1.64257}, 192.481),
        ("t", {"corr": 0.47155, "nu": 10.676}, 189.696),
        ("gaussian", {"corr": 0.46696}, 182.004),
        ("frank", {"theta": 3.0748}, 172.054),
        ("clayton", {"theta": 0.5062}, 93.114),
    ],
)
def test_maxima_of_loss_and_expense(loss_and_expense, family, parameters, loglik):
    maximum = loss_and_expense.fits[family].maximum
    assert maximum.loglik == pytest.approx(loglik, abs=0.001)
    assert maximum.copula.parameters == pytest.approx(parameters, rel=2e-4)


@pytest.mark.parametrize(
    ("family", "mean", "sd", "waic", "evidence"),
    [
        ("gumbel", 0.3821, 0.0155, 205.60, 203.209),
        ("clayton180", 0.4095, 0.0217, 200.68, 198.215),
        ("t", 0.066, 0.034, 187.71, None),
    ],
)
def test_posteriors_of_loss_and_expense(loss_and_expense, family, mean, sd, waic, evidence):
    fit = loss_and_expense.fits[family]
    draws = fit.idata["uncorrected"]["lambda_upper"].to_numpy()
    assert (draws.mean(), draws.std()) == pytest.approx((mean, sd), abs=5e-4)
    assert fit.criteria["elpd_waic"] == pytest.approx(waic, abs=0.01)
    assert evidence is None or fit.criteria["log_evidence"] == pytest.approx(evidence, abs=0.002)
    # ArviZ works from 4,000 draws, and the grid from its exact weights.
    loo = az.loo(fit.idata)
    assert fit.criteria["elpd_loo"] == pytest.approx(
        getattr(loo, "elpd_loo", None) or loo.elpd, abs=0.02
    )
    if hasattr(az, "waic"):
        assert fit.criteria["elpd_waic"] == pytest.approx(az.waic(fit.idata).elpd_waic, abs=0.02)


def test_the_manuals_table_of_loss_and_expense(loss_and_expense):
    page = (Path(__file__).parents[2] / "docs/validation.md").read_text("utf-8")
    section, table = page.split("## Loss and expense")[1].split("##")[0], loss_and_expense.compare()
    rows = re.findall(r"\| `(\w+)` \| (\S+) \| \S+ \| (\S+) \| (\S+) \| (\S+) \|", section)
    assert len(rows) == 7
    for family, *printed in rows:
        found = table.loc[family, ["max_loglik", "weight", "lambda_upper", "elpd_waic"]]
        errors = np.abs(found.to_numpy(float) - np.array(printed, float))
        assert (errors < [0.006, 0.001, 0.001, 0.006]).all(), family
    interval = loss_and_expense.summary().loc["lambda_upper", ["lower", "upper"]]
    assert "interval of {:.3f} to {:.3f}".format(*interval.iloc[0]) in section


@pytest.mark.parametrize(
    ("family", "columns", "ends"),
    [
        ("mm1", 3, [0.11, 0.96, 0.15, 0.97, 0, 0]),
        ("mm3", 6, [0.08, 0.95, 0.12, 0.97, 0, 0]),
        ("mm2", 3, [0.11, 0.96, 0.01, 0.27, 0, 0.98]),
        ("mm2", 6, [0.08, 0.95, 0, 0.11, 0, 0.98]),
    ],
)
def test_the_manuals_table_of_mm_priors(family, columns, ends):
    table = bc.prior_predictive(family, columns=columns).summary()
    found = table.groupby("quantity", sort=False)[["lower", "upper"]].mean()
    assert found.to_numpy().ravel() == pytest.approx(ends, abs=0.015)


def test_average_of_loss_and_expense(loss_and_expense):
    assert loss_and_expense.weights["gumbel"] > 0.98
    assert loss_and_expense.draws("lambda_upper").mean() == pytest.approx(0.382, abs=0.003)
    assert loss_and_expense.fits["gumbel"].draws("lambda_upper").std() == pytest.approx(
        0.0176, abs=5e-4
    )
    assert loss_and_expense.warnings == []


def test_hurricanes():
    table = bc.average(
        demo_data().table, REFERENCE_FAMILIES, ties="average", seed=1, progressbar=False
    ).compare()[:4]
    assert list(table.index) == ["gaussian", "frank", "gumbel", "t"]
    assert list(table.max_loglik) == pytest.approx([38.79, 37.34, 36.90, 38.79], abs=0.005)
    assert list(table.weight) == pytest.approx([0.67, 0.16, 0.10, 0.07], abs=0.005)


def test_ohagans_experiment_on_t_data():
    truth = bc.StudentT(0.46, 4)
    assert truth.lambda_upper() == pytest.approx(0.232, abs=5e-4)
    means = []
    for seed in range(10):
        losses = pd.DataFrame(stats.t.ppf(truth.rvs(2000, seed=seed), 4))
        result = bc.average(losses, ["t", "gumbel", "joe"], seed=seed, progressbar=False)
        assert result.weights["t"] > 0.99
        means.append(result.draws("lambda_upper").mean())
    # One sample's estimate has a standard deviation of about 0.03.
    assert np.mean(means) == pytest.approx(0.232, abs=0.03)
