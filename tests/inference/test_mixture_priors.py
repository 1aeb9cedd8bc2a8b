"""Priors that PyMC cannot truncate."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayescop as bc
from tests.graphs import INTERPRETED

U = bc.Gumbel(2).rvs(15, seed=1)


def mixture(second_mean, sd):
    return pm.Mixture.dist([0.3, 0.7], [pm.Normal.dist(1.2, sd), pm.Normal.dist(second_mean, sd)])


def test_a_mixture_is_truncated_to_the_range():
    options = {"margins": "uniform", "priors": {"theta": mixture(3, 0.4)}}
    fit, theta = bc.fit(U, "gumbel", seed=1, progressbar=False, **options), np.linspace(1, 6, 5001)
    prior = 0.3 * stats.norm.pdf(theta, 1.2, 0.4) + 0.7 * stats.norm.pdf(theta, 3, 0.4)
    joint = prior / prior.sum() * np.exp(bc.Gumbel(theta[:, None]).logpdf(U).sum(axis=1))
    assert fit.draws("theta").mean() == pytest.approx(theta @ joint / joint.sum(), abs=0.01)
    assert fit.criteria["log_evidence"] == pytest.approx(np.log(joint.sum()), abs=0.01)
    model = bc.build(U, "gumbel", **options)
    found = model.compile_logp(mode=INTERPRETED)({"theta_interval__": 0.0})
    assert found == pytest.approx(np.log(1000 * joint[1000]), abs=0.01)


def test_a_mixture_of_separate_parts_is_refused():
    with pytest.raises(bc.InputError, match="separate parts"):
        bc.fit(U, "gumbel", priors={"theta": mixture(3, 0.05)})


def test_equal_correlations_hold_inside_a_mixture():
    u = bc.Gaussian([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]]).rvs(30, seed=1)
    options = {"draws": 50, "chains": 1, "seed": 1, "progressbar": False}
    taus = bc.fit(u, "gaussian+clayton", structure="equal", **options).summary().loc["tau"]
    assert taus["mean"].max() - taus["mean"].min() < 1e-12
