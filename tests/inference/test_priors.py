import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayescop as bc
from bayescop.engines.target import Target
from bayescop.families.registry import family_template
from bayescop.likelihoods.fixed import PointLikelihood
from bayescop.priors.spaces import space_with_priors
from tests.graphs import INTERPRETED, model_density, sampled_density
from tests.members import WITH_A_LIKELIHOOD
from tests.targets import placed

U = bc.Gumbel(1.5).rvs(30, seed=1)


@pytest.mark.parametrize(
    ("family", "dim", "priors"),
    [
        *((name, 2, {}) for name in WITH_A_LIKELIHOOD),
        ("joe270", 2, {}),
        ("frank180", 3, {}),
        ("individuated_t", 3, {}),
        ("individuated_t", 2, {"nu": pm.Uniform.dist(1, 9)}),
        ("mm1", 3, {"delta": pm.Uniform.dist(1, 4)}),
        ("mm2", 8, {}),
        ("mm3180", 4, {}),
        ("t", 4, {"corr": bc.Correlation.dist(4, eta=3)}),
        ("t", 2, {"nu": pm.Gamma.dist(2, 4), "tau": pm.Beta.dist(2, 3)}),
        ("gumbel", 2, {"theta": pm.Gamma.dist(2, 1)}),
    ],
)
def test_the_built_model_the_sampled_model_and_the_grid_have_one_density(family, dim, priors):
    data = bc.Gumbel(1.5, dim).rvs(30, seed=1)
    groups = [0, 1] if family == "grouped_t" else None
    space = space_with_priors(family_template(family, dim, groups), priors)
    target = Target(space, PointLikelihood(placed(data).points))
    coordinates = np.linspace(0.4, -0.9, space.size)
    expected = pytest.approx(target.log_density(coordinates), abs=1e-6)
    model = bc.build(data, family, priors=priors, groups=groups)
    assert model_density(model, target, coordinates) == expected
    assert sampled_density(target, coordinates) == expected


@pytest.mark.parametrize(
    ("family", "lower"),
    [("joe", 0), ("frank", -1), ("gaussian", -1), ("clayton", 0), ("gumbel90", -1)],
)
def test_the_default_prior_is_uniform_on_tau(family, lower):
    model = bc.build(U, family)
    template = family_template(family, 2)
    (name,) = template.parameters
    values = pm.draw(model[name], 2000, random_seed=1, mode=INTERPRETED)
    width = 1 if family == "gumbel90" else 1 - lower
    taus = template.with_parameters(**{name: values}).tau()
    assert stats.kstest(taus, stats.uniform(lower, width).cdf).pvalue > 1e-3


def test_a_prior_is_truncated_to_the_range_and_renormalised():
    priors = {"theta": pm.Normal.dist(1, 0.5)}
    result = bc.fit(U, "gumbel", margins="uniform", priors=priors, seed=1, progressbar=False)
    theta = 1 + (np.arange(8000) + 0.5) / 2000
    mass = bc.Gumbel(theta[:, None]).pdf(U).prod(axis=1) * stats.halfnorm(1, 0.5).pdf(theta) / 2000
    assert result.criteria["log_evidence"] == pytest.approx(np.log(mass.sum()), abs=1e-4)
    assert result.draws("theta").mean() == pytest.approx(np.average(theta, weights=mass), abs=1e-3)
    assert "theta ~ Normal, truncated to (1, ∞), with median 1.34" in repr(result)


def test_a_family_is_scored_only_where_its_prior_has_mass():
    priors = {"theta": pm.Uniform.dist(1, 1.1)}
    with pytest.warns(bc.ResultWarning, match=r"edge of the range of theta \(theta = 1.1\)"):
        result = bc.fit(U, "gumbel", margins="uniform", priors=priors, progressbar=False)
    assert result.criteria["max_loglik"] == pytest.approx(bc.Gumbel(1.1).logpdf(U).sum())


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        (pm.Gamma.dist(2, 0.1), "Gamma with median 16.8 and 90% from 3.55 to 47.4"),
        (pm.HalfNormal.dist(3), "HalfNormal with median 2.02 and 90% from 0.188 to 5.88"),
        (pm.Mixture.dist([0.5, 0.5], [pm.Gamma.dist(2, 0.1)] * 2), "with median 16.8"),
    ],
)
def test_a_users_prior_is_recorded_by_its_quantiles(prior, words):
    assert words in str(space_with_priors(family_template("t", 2), {"nu": prior}).priors["nu"])


def test_a_common_prior_gives_way_and_leaves_out_families_that_it_excludes():
    priors = {"tau": pm.Beta.dist(2, 4), "gumbel": {"theta": pm.Uniform.dist(1, 5)}}
    result = bc.average(U, ["gumbel", "joe", "joe90"], priors=priors, progressbar=False)
    assert [fit.priors["theta"][:9] for fit in result.fits.values()] == ["theta ~ U", "τ ~ Beta "]
    assert "no mass in" in result.failures["joe90"]


def test_a_prior_can_take_nu_below_one():
    u, priors = bc.StudentT(0.3, 0.5).rvs(400, seed=1), {"nu": pm.LogNormal.dist(0, 1)}
    result = bc.fit(u, "t", margins="uniform", priors=priors, seed=1, progressbar=False)
    assert result.draws("nu").mean() == pytest.approx(0.5, abs=0.15)
    assert result.criteria["max_loglik"] >= bc.StudentT(0.3, 0.5).logpdf(u).sum()


def test_priors_in_an_average_go_to_the_families_that_they_concern():
    priors = {"nu": pm.Uniform.dist(3, 5), "joe": {"theta": pm.Uniform.dist(2, 3)}}
    fits = bc.average(U, ["t", "joe", "gumbel"], priors=priors, seed=1, progressbar=False).fits
    assert fits["t"].priors["nu"] == "nu ~ Uniform with median 4 and 90% from 3.1 to 4.9"
    assert fits["joe"].draws("theta").min() > 2
    assert fits["gumbel"].priors == {"theta": "τ ~ Uniform(0, 1)"}


def _named_variable():
    with pm.Model():
        return pm.Gamma("nu", 2, 0.1)


@pytest.mark.parametrize(
    ("family", "priors", "message"),
    [
        ("t", {"df": pm.Gamma.dist(2, 0.1)}, "Choose from: corr, nu, tau"),
        ("t", {"nu": 4}, "must be a PyMC distribution"),
        ("t", {"nu": 2 + pm.Exponential.dist(1)}, "pm.Truncated.dist"),
        ("t", {"nu": _named_variable()}, "fixed numbers"),
        ("t", {"nu": pm.Gamma.dist(pm.Exponential.dist(1), 1)}, "fixed numbers"),
        ("t", {"nu": pm.HalfFlat.dist()}, "must be a proper distribution"),
        ("t", {"nu": pm.Poisson.dist(4)}, "continuous"),
        ("t", {"nu": pm.Gamma.dist([2, 3], 1)}, "one number"),
        ("t", {"nu": pm.Gamma.dist(-2, 1)}, "cannot be evaluated"),
        ("t", {"tau": pm.Beta.dist(2, 2), "corr": pm.Beta.dist(2, 2)}, "not to both"),
        ("gumbel", {"theta": pm.Beta.dist(2, 2)}, "no mass in"),
        ("clayton", {"theta": pm.Uniform.dist(-0.5, 0)}, "no mass in"),
        ("gumbel", pm.Gamma.dist(2, 1), "must be a mapping"),
    ],
)
def test_bad_priors(family, priors, message):
    with pytest.raises(bc.InputError, match=message):
        bc.fit(U, family, priors=priors, progressbar=False)
