"""What results do with vector parameters."""

import json

import numpy as np
import pymc as pm
import pytest

import bayescop as bc

QUIET = {"draws": 300, "chains": 2, "seed": 1, "progressbar": False}


def test_a_grouped_t_counts_and_labels_its_groups():
    u = bc.GroupedT(0.4, [2, 9], [0, 1, 0]).rvs(60, seed=1)
    fit = bc.fit(u, "grouped_t", groups=[0, 1, 0], **QUIET)
    assert fit.criteria["aic"] == pytest.approx(2 * (3 + 2) - 2 * fit.criteria["max_loglik"])
    assert list(fit.parameters().index[-2:]) == ["nu[0]", "nu[1]"]
    assert np.array_equal(
        fit.idata["posterior"]["nu"].sel(group="1").values.ravel(), fit.draws("nu", 1)
    )


def test_a_pairwise_fit_offers_nothing_to_weight_by(tmp_path):
    u = bc.MM1(1.3, 2, [0.4] * 3).rvs(60, seed=1)
    result = bc.average(u, ["mm1"], likelihood="pairwise", weights="loo", calibrate=False, **QUIET)
    model = json.loads(json.dumps(result.to_dict(), allow_nan=False))["models"]["mm1"]
    assert [model[name] for name in ("aic", "bic", "elpd_waic", "elpd_loo")] == [None] * 4
    assert model["calibrated"]
    assert "log_likelihood" not in result.fits["mm1"].idata
    assert "pairwise likelihood" in result.report(tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_prior_beyond_the_box_cannot_raise_the_score():
    u, priors = bc.MM1(1.1, 25, [0.7, 0.7]).rvs(100, seed=1), {"delta": pm.Uniform.dist(15, 40)}
    with pytest.warns(bc.ResultWarning, match="AIC and BIC stop at the default bounds"):
        fit = bc.fit(u, "mm1", margins="uniform", priors=priors, **QUIET)
    assert fit.maximum.copula.delta <= 10
