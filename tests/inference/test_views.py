import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayescop as bc
from tests.graphs import INTERPRETED
from tests.members import REFERENCE_FAMILIES

QUIET = {"seed": 1, "progressbar": False, "margins": "uniform"}
U = bc.Gumbel(1.6).rvs(25, seed=1)
TAU = np.linspace(1e-6, 1 - 1e-6, 20_001)


def share(draws, lower, upper):
    return np.mean((lower <= draws) & (draws <= upper))


def likelihood(family):
    return family.from_tau(TAU[:, None]).pdf(U).prod(axis=1)


def test_a_view_of_tau_against_simpsons_rule():
    result = bc.fit(U, "gumbel", priors={"tau": bc.between(0.1, 0.3, 0.9)}, **QUIET)
    joint = likelihood(bc.Gumbel) * np.where((TAU >= 0.1) & (TAU <= 0.3), 0.9 / 0.2, 0.1 / 0.8)
    cdf = integrate.cumulative_simpson(joint, x=TAU, initial=0)
    assert result.criteria["log_evidence"] == pytest.approx(np.log(cdf[-1]), abs=0.005)
    distance = stats.kstest(result.draws("tau"), lambda x: np.interp(x, TAU, cdf / cdf[-1]))
    assert distance.statistic < 0.02
    assert "90% between 0.1 and 0.3" in repr(result)


def test_a_view_of_lambda_weighs_families_and_leaves_the_tailless_the_rest():
    priors = {"lambda_upper": bc.between(0.2, 0.5, 0.8)}
    result = bc.average(U, ["gumbel", "clayton"], priors=priors, **QUIET)
    inside = np.abs(bc.Gumbel.from_tau(TAU).lambda_upper() - 0.35) <= 0.15
    mass = inside.mean() / 2
    raised, lowered = 0.8 / mass, 0.2 / (1 - mass)
    evidences = [
        np.mean(likelihood(bc.Gumbel) * np.where(inside, raised, lowered)),
        np.mean(likelihood(bc.Clayton) * lowered),
    ]
    assert result.weighting == "evidence"
    assert_allclose(result.weights, evidences / np.sum(evidences), rtol=0.01)
    assert result.prior.weights["clayton"] == pytest.approx(lowered / 2, rel=0.01)
    assert share(result.prior.draws("lambda_upper"), 0.2, 0.5) == pytest.approx(0.8, abs=0.02)
    assert any("leave out what the expert's view" in w for w in result.reweight("bic").warnings)


def test_the_data_can_overrule_a_view():
    u, priors = bc.Clayton(2).rvs(300, seed=1), {"lambda_upper": bc.between(0.3, 0.6, 0.95)}
    result = bc.average(u, REFERENCE_FAMILIES, priors=priors, seed=1, progressbar=False, draws=100)
    assert result.summary().p_zero["lambda_upper"].item() > 0.99
    assert not any("The prior" in warning for warning in result.warnings)


def test_several_views_hold_together():
    priors = {
        "tau": [bc.between(0.2, 0.5, 0.7, pair="a|b"), bc.between(-0.1, 0.1, 0.6, pair=("c", "a"))],
        "lambda_upper": bc.between(0.1, 0.4, 0.5, pair="a|b"),
    }
    prior = bc.prior_predictive(["t", "gumbel"], columns=["a", "b", "c"], priors=priors)
    assert share(prior.draws("tau", "a|b"), 0.2, 0.5) == pytest.approx(0.7, abs=0.04)
    assert share(prior.draws("tau", "a|c"), -0.1, 0.1) == pytest.approx(0.6, abs=0.04)
    assert share(prior.draws("lambda_upper", "a|b"), 0.1, 0.4) == pytest.approx(0.5, abs=0.04)


def test_the_built_model_has_the_view():
    logp = bc.build(U, "gumbel", priors={"tau": bc.between(0.1, 0.3, 0.9)}).compile_logp(
        mode=INTERPRETED
    )
    inside, outside = (
        logp({"kendall_tau_interval__": stats.logistic.ppf(0.3 + step)}) for step in (-1e-9, 1e-9)
    )
    assert inside - outside == pytest.approx(np.log(36), abs=0.01)


def test_prior_draws_follow_the_priors():
    prior = bc.prior_predictive("t", priors={"tau": pm.Beta.dist(2, 5)})
    assert stats.kstest(prior.draws("tau"), stats.beta(2, 5).cdf).statistic < 0.005
    samples = prior.simulate(300, samples=40, seed=1)
    taus = [stats.kendalltau(*rows.to_numpy().T).statistic for _, rows in samples.groupby("sample")]
    assert stats.kstest(taus, stats.beta(2, 5).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("rows", "priors", "is_warned"),
    [
        (200, {}, False),
        (200, {"tau": pm.Beta.dist(800, 1200)}, True),
        (200, {"tau": pm.Beta.dist(10, 90)}, True),
        (200, {"tau": pm.Beta.dist(2, 3)}, False),
        (10, {"lambda_upper": bc.between(0.1, 0.2, 0.99)}, True),
        (200, {"lambda_upper": bc.between(0.2, 0.8, 0.9)}, False),
    ],
)
def test_a_prior_that_decides_lambda_is_warned_of(rows, priors, is_warned):
    result = bc.fit(bc.Gumbel(1.6).rvs(rows, seed=1), "gumbel", priors=priors, **QUIET)
    assert any("decides λ upper" in warning for warning in result.warnings) == is_warned


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bc.between(0.5, 0.2), "lower < upper"),
        (lambda: bc.between(0.2, 0.5, 90), "prob must lie"),
        (lambda: bc.fit(U, "gaussian", priors={"lambda_upper": bc.between(0.2, 0.5)}), "none of"),
        (lambda: bc.fit(U, "gumbel", priors={"tau": bc.between(0, 1)}), "all of the mass"),
        (lambda: bc.fit(U, "t", priors={"nu": bc.between(0.2, 0.5)}), "quantity for a view"),
        (lambda: bc.prior_predictive(columns=3, priors={"tau": bc.between(0, 1)}), "name its own"),
        (
            lambda: bc.prior_predictive(
                "gumbel", priors={"tau": bc.between(0, 0.1), "lambda_upper": bc.between(0.8, 1)}
            ),
            "contradict",
        ),
    ],
)
def test_bad_views(call, message):
    with pytest.raises(bc.InputError, match=message):
        call()
