import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.families.registry import family_template
from bayescop.families.space import ParameterSpace
from bayescop.inference.problem import Problem
from bayescop.inference.pymc_model import build_model
from tests.graphs import model_density, sampled_density
from tests.targets import placed

QUIET = {"seed": 1, "progressbar": False}
U = bc.Gumbel(2, 3).rvs(40, seed=1)
X = np.column_stack([stats.lognorm.ppf(U[:, 0], 1, scale=500), stats.expon.ppf(U[:, 1:])])
GAPS = np.where(np.arange(120).reshape(40, 3) % 13 == 0, np.nan, X)
FLAGS = {"x2": np.arange(40) % 4 == 0}


@pytest.mark.parametrize(
    ("family", "data", "options"),
    [
        ("gumbel", X[:, :2], {"margins": ["lognormal", "gamma"]}),
        ("t", GAPS[:, :2], {"margins": "lomax", "censored": FLAGS, "missing": "keep"}),
        ("clayton", GAPS, {"margins": "weibull", "censored": FLAGS, "missing": "keep"}),
        ("independence", X, {"margins": "exponential", "censored": FLAGS}),
        ("joe90", X[:, :2].round(), {"censored": FLAGS}),
        ("t", X.round(), {}),
        ("t", X[:, :2], {"tail": "upper", "threshold": 0.5}),
        ("individuated_t", X[:, :2].round(), {}),
        ("gaussian", X, {"margins": "lognormal", "two_stage": True, "censored": FLAGS}),
    ],
)
def test_both_models_have_the_density_of_the_grid(family, data, options):
    margins = placed(data, **options)
    observations = margins.observations
    template = family_template(family, observations.dim)
    target = Problem(margins).target(ParameterSpace.with_default_priors(template))
    coordinates = np.linspace(0.4, -0.3, target.space.size)
    expected = pytest.approx(target.log_density(coordinates), abs=1e-5)
    assert model_density(build_model(target, observations), target, coordinates) == expected
    assert sampled_density(target, coordinates) == expected


def test_censored_claims_with_lomax_margins(public_data):
    options = {"columns": ["loss", "alae"], "censored": {"loss": "censored"}, "margins": "lomax"}
    fit = bc.fit(public_data("loss_alae.csv"), "gumbel", **options, **QUIET)
    theta = fit.parameters().loc["theta"]
    assert fit.criteria["max_loglik"] == pytest.approx(-31748.81, abs=0.01)
    assert fit.criteria["bic"] == pytest.approx(5 * np.log(1500) + 2 * 31748.81, abs=0.02)
    assert (theta["mean"], theta.sd) == pytest.approx((1.453, 0.034), abs=0.005)
    assert fit.uncorrected is None
    assert 0.002 < np.mean(fit.draws("loss.shape") < 1) < 0.06
    p_infinite = bc.risk.portfolio(fit, [1, 0], draws=10).table.p_infinite.max()
    assert p_infinite == np.mean(fit.draws("loss.shape") < 1)
    terms = fit.idata["log_likelihood"]["u"].sum("row")
    assert terms.mean() == pytest.approx(-31748.81 - 5 / 2, abs=0.4)


def test_two_stages_leave_the_margins_as_they_are_alone_and_widen_the_copula():
    """An exponential's rate has a gamma posterior; the copula here is badly wrong."""
    x = stats.expon.ppf(bc.Clayton(4).rvs(400, seed=1), scale=[3, 50])
    fit = bc.fit(x, "joe", margins="exponential", two_stage=True, **QUIET)
    means = 1 / fit.draws("x2.rate")
    assert means.mean() == pytest.approx(x[:, 1].mean(), rel=0.01)
    assert means.std() == pytest.approx(x[:, 1].mean() / 20, rel=0.05)
    assert fit.widening().factor["tau"].item() > 1.02
    assert not any("margin fits" in warning for warning in fit.warnings)


def test_two_stages_reach_the_known_variance_of_a_correlation():
    """With normal margins the estimate is Pearson's, whose variance is (1 - ρ²)² / n."""
    x = stats.norm.ppf(bc.Gaussian(0.8).rvs(4000, seed=1), [5, -100], [0.01, 30])
    fit = bc.fit(x, "gaussian", margins="normal", two_stage=True, **QUIET)
    assert fit.draws("corr").std() == pytest.approx(0.36 / np.sqrt(4000), rel=0.06)
    medians = fit.margins.to_data(np.array([[0.5, 0.5]]), fit.margin_values(0))
    assert_allclose(medians, [x.mean(axis=0)], rtol=0.02)


def test_allwrights_wrong_margins_show_false_dependence_and_are_warned_of():
    x = np.random.default_rng(1).uniform(100, 400, (200, 2))
    with pytest.warns(bc.ResultWarning, match="flat margin fits 'x1' badly"):
        fit = bc.fit(x, "gaussian", margins="flat", two_stage=True, **QUIET)
    assert fit.summary().lower["tau"].item() > 0
    assert bc.fit(x, "gaussian", **QUIET).summary().lower["tau"].item() < 0


@pytest.mark.parametrize("value", [-3.0, 0.0])
def test_a_value_outside_its_margin(value):
    x = X.copy()
    x[7, 1] = value
    with pytest.raises(bc.InputError, match=f"'x2', row 7: {value:g} .* lognormal margin"):
        bc.fit(x, "gumbel", margins="lognormal")
