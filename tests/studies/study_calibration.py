"""Simulation-based calibration of both engines, and the evidence of the rank likelihood."""

import numpy as np
import pytest
from scipy import special, stats

import bayescop as bc
from tests.inference.test_nuts import assert_converged, assert_engines_agree, fit
from tests.members import COMPILED_IN_TESTS, ON_THE_GRID

ROWS = 30
PRIORS = {
    "gumbel": lambda rng: bc.Gumbel.from_tau(rng.random()),
    "clayton": lambda rng: bc.Clayton.from_tau(rng.random()),
    "joe": lambda rng: bc.Joe.from_tau(rng.random()),
    "frank": lambda rng: bc.Frank.from_tau(rng.uniform(-1, 1)),
    "gaussian": lambda rng: bc.Gaussian.from_tau(rng.uniform(-1, 1)),
    "t": lambda rng: bc.StudentT.from_tau(rng.uniform(-1, 1), nu=1 / rng.beta(1, 3)),
}


@pytest.mark.parametrize(
    ("family", "method"),
    [
        *((family, "grid") for family in PRIORS),
        ("t", "metropolis"),
        ("gumbel", "nuts"),
        ("t", "nuts"),
    ],
)
def test_the_truths_place_among_the_draws_is_uniform(family, method):
    rng, places = np.random.default_rng(1), []
    options = {"method": method, "margins": "uniform", "chains": 1, "draws": 400}
    while len(places) < 400:
        truth = PRIORS[family](rng)
        u = truth.rvs(ROWS, rng)
        # A choice that rests on the data alone leaves the calibration as it is.
        if abs(stats.kendalltau(*u.T).statistic) > 0.999:
            continue
        one = bc.fit(u, family, seed=rng, progressbar=False, **options)
        places.append([np.mean(one.draws(name) < x) for name, x in truth.parameters.items()])
    p_values = [stats.kstest(column, "uniform").pvalue for column in np.transpose(places)]
    covered = np.mean(np.abs(np.subtract(places, 0.5)) < 0.45, axis=0)
    print(f"\n{family}, {method}: p {np.round(p_values, 2)}, covers {covered}", flush=True)
    assert min(p_values) > 0.001


@pytest.mark.parametrize(
    "family", [x for x in ON_THE_GRID if x not in ("independence", *COMPILED_IN_TESTS)]
)
def test_engines_agree(family, losses):
    for data in (bc.Independence().rvs(1000, seed=1), losses):
        assert_engines_agree(data, family, draws=4000)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("tawn", bc.Tawn(3, 0.5, 0.9)),
        ("gumbel+clayton", bc.Mixture([bc.Gumbel(3), bc.Clayton(1)], [0.6, 0.4])),
    ],
)
def test_engines_agree_on_three_unknowns(family, truth):
    for result in assert_engines_agree(truth.rvs(400, seed=1), family):
        row = result.summary().loc["lambda_upper", "x1|x2"]
        assert row["mean"] == pytest.approx(truth.lambda_upper(), abs=3 * row.sd)


def test_nuts_takes_ten_currencies(public_data):
    result = fit(public_data("fx_changes_10.csv"), "t")
    assert_converged(result)
    for group in ("posterior", "uncorrected"):
        assert np.linalg.eigvalsh(result.idata[group]["corr"]).min() > 0


def test_metropolis_and_nuts_agree_on_a_joint_fit():
    x = stats.expon.ppf(bc.Gumbel(1.7).rvs(60, seed=1))
    options = {"margins": ["weibull", "exponential"], "censored": {"x1": x[:, 0] > 2}, "seed": 1}
    first, second = (
        bc.fit(x.clip(max=[2, 99]), "gumbel", method=method, **options).parameters()
        for method in ("metropolis", "nuts")
    )
    error = first.sd * np.sqrt(1 / first.ess_bulk + 1 / second.ess_bulk)
    assert np.all(np.abs(first["mean"] - second["mean"]) < 4 * error)
    assert np.allclose(first.sd, second.sd, rtol=0.1)


@pytest.mark.parametrize("rows", [30, 200])
def test_the_rank_likelihoods_evidence_against_plain_monte_carlo(rows):
    rng = np.random.default_rng(1)
    x = bc.Gumbel(1.4).rvs(rows, rng)
    order, tau = stats.rankdata(x, axis=0).astype(int) - 1, (np.arange(100) + 0.5) / 100
    logliks = []
    for _ in range(100):
        statistics = np.sort(rng.random((100, 1, rows, 2)), axis=2)
        u = np.take_along_axis(statistics, order[None, None], axis=2)
        logliks.append(bc.Gumbel.from_tau(tau[:, None]).logpdf(u).sum(axis=-1))
    expected = special.logsumexp(logliks) - np.log(np.size(logliks))
    criteria = bc.fit(x, "gumbel", margins="rank-likelihood", seed=1, progressbar=False).criteria
    found, error = criteria["log_evidence"], criteria["log_evidence_error"]
    print(f"\n{rows} rows: {found:.3f} ± {error:.3f} against {expected:.3f}", flush=True)
    assert found == pytest.approx(expected, abs=0.1)
