"""Long checks of censoring, zeros and named margins."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescop as bc
from tests.inference.test_intervals import TRUTH, censor, with_zeros

REPLICATES = 500
QUICK = {"chains": 1, "progressbar": False}


def coverage(title, sample, family, variants, true_tau=0.5):
    """Fit each variant to the same samples; return its bias of τ and its coverage."""
    rng, rows = np.random.default_rng(1), {name: [] for name in variants}
    for _ in range(REPLICATES):
        data, known = sample(rng)
        for name, options in variants.items():
            options = options(known) if callable(options) else options
            draws = bc.fit(data, family, seed=rng, **QUICK, **options).draws("tau")
            lower, upper = np.quantile(draws, [0.05, 0.95])
            rows[name].append([draws.mean() - true_tau, lower <= true_tau <= upper])
    found = {name: np.mean(values, axis=0) for name, values in rows.items()}
    for name, (bias, covered) in found.items():
        print(f"\n{title}, {name}: bias {bias:+.3f}, covers {covered:.1%}", end="", flush=True)
    return found.values()


def test_censoring():
    declared, ignored = coverage(
        "30% censored",
        lambda rng: censor(TRUTH.rvs(200, rng), rng),
        "gumbel",
        {"declared": lambda flags: {"censored": flags}, "ignored": {}},
    )
    assert abs(declared[0]) < 0.015 < 0.05 < abs(ignored[0])
    assert declared[1] >= 0.85


def test_zeros():
    intervals, averaged = coverage(
        "60% zeros",
        lambda rng: (with_zeros(TRUTH.rvs(200, rng)), None),
        "gumbel",
        {"intervals": {}, "average ranks": {"ties": "average"}},
    )
    assert abs(intervals[0]) < 0.015 < 0.05 < abs(averaged[0])
    assert intervals[1] >= 0.85


def test_two_stages():
    def sample(rng):
        u = TRUTH.rvs(200, rng)
        return np.column_stack([stats.lognorm.ppf(u[:, 0], 1), stats.expon.ppf(u[:, 1])]), None

    options = {"margins": ["lognormal", "exponential"], "two_stage": True}
    corrected, plain = coverage(
        "two stages",
        sample,
        "gumbel",
        {"corrected": options, "uncorrected": options | {"calibrate": False}},
    )
    assert plain[1] < corrected[1]
    assert corrected[1] >= 0.85


@pytest.mark.parametrize(("family", "loglik"), [("frank", -31778.41), ("independence", -31950.81)])
def test_loss_and_expense_with_lomax_margins(public_data, family, loglik):
    options = {"columns": ["loss", "alae"], "censored": {"loss": "censored"}, "margins": "lomax"}
    fit = bc.fit(public_data("loss_alae.csv"), family, seed=1, **options)
    print(f"\n{fit}\n{fit.maximum}", flush=True)
    assert fit.criteria["max_loglik"] == pytest.approx(loglik, abs=0.01)


def test_danish_fire_losses_with_the_defaults_in_any_order(public_data):
    data = pd.read_csv(public_data("danish_fire.csv"))[["Building", "Contents", "Profits"]]
    result = bc.average(data, seed=1)
    print(f"\n{result}\n{result.compare().to_string()}", flush=True)
    assert list(result.fits) == ["gaussian", "t", "gumbel", "clayton", "vine"]
    assert sum("count as intervals" in warning for warning in result.warnings) == 2
    assert (result.compare().query("weight > 0.001").r_hat.dropna() <= 1.01).all()
    short = {"seed": 1, "draws": 50, "chains": 1}
    first, shuffled = (bc.fit(x, "t", **short) for x in (data, data.sample(frac=1, random_state=1)))
    assert first.summary().equals(shuffled.summary())
