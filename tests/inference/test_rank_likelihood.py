from itertools import permutations

import numpy as np
import pytest
from scipy import special, stats

import bayescop as bc
from tests.graphs import sampled_density
from tests.members import WITH_A_LIKELIHOOD
from tests.targets import placed, target_of

OPTIONS = {"margins": "rank-likelihood", "seed": 1, "progressbar": False}
ROWS = np.array([[1, 2], [2, 1], [3, 3], [4, 5], [5, 4]])
TIED = np.array([[1, 1], [1, 2], [1, 3], [4, 3], [5, 5]])


def matches(samples, rows):
    """Tell which samples are ranked like the rows, with tied rows in any order."""
    ranks, (first, last) = (
        stats.rankdata(samples, axis=1),
        (stats.rankdata(rows, method, axis=0) for method in ("min", "max")),
    )
    return ((first <= ranks) & (ranks <= last)).all(axis=(1, 2))


def by_brute_force(rows, copula_at, count, rng):
    """Draw τ and a sample; weigh each by whether it is ranked like the rows, over that chance."""
    tau = rng.random(count)
    samples = copula_at(tau[:, None]).rvs((count, 5), rng)
    ranks = np.argsort(np.argsort(samples[..., 1], 1), 1)
    pattern = np.take_along_axis(ranks, np.argsort(samples[..., 0], 1), 1) @ 5 ** np.arange(5)
    orders = np.array(list(permutations(range(5))))
    both = np.stack(np.broadcast_arrays(orders[:, None], orders[None]), -1).reshape(-1, 5, 2)
    allowed = both[matches(both, rows)]
    codes = np.take_along_axis(allowed[..., 1], np.argsort(allowed[..., 0], 1), 1) @ 5 ** np.arange(
        5
    )
    weights = np.bincount(codes, minlength=5**5)[pattern] / len(codes) * 120
    return tau, weights


@pytest.mark.parametrize("rows", [ROWS, TIED], ids=["distinct", "tied"])
def test_the_latent_integral_is_the_probability_of_the_ranks(rows):
    rng, truth = np.random.default_rng(1), bc.Clayton(1.0)
    _, weights = by_brute_force(rows, lambda tau: truth, 200_000, rng)
    likelihood = target_of("clayton", placed(rows, margins="rank-likelihood"), None, None, "full")
    latent = {
        v.name: v.distribution.ppf(rng.random((200_000, *v.shape)))
        for v in likelihood.likelihood.variables
    }
    integral = special.logsumexp(likelihood.likelihood.total(truth, latent)) - np.log(200_000)
    assert integral == pytest.approx(np.log(weights.mean()), abs=0.04)


def test_the_posterior_and_the_evidence_of_five_rows_against_brute_force():
    tau, weights = by_brute_force(ROWS, bc.Gumbel.from_tau, 400_000, np.random.default_rng(1))
    result = bc.average(ROWS, ["gumbel", "independence"], **OPTIONS)
    fit, mean = result.fits["gumbel"], np.average(tau, weights=weights)
    assert fit.draws("tau").mean() == pytest.approx(mean, abs=0.015)
    assert fit.draws("tau").var() == pytest.approx(np.cov(tau, aweights=weights), rel=0.12)
    assert fit.criteria["log_evidence"] == pytest.approx(np.log(weights.mean()), abs=0.1)
    assert 0 < fit.criteria["log_evidence_error"] < 0.05
    assert result.fits["independence"].criteria["log_evidence"] == 0
    assert fit.uncorrected is None
    assert np.isnan(fit.criteria["bic"])
    assert result.to_dict()["weighting"] == "evidence"
    assert "log_likelihood" not in fit.idata
    with pytest.raises(bc.InputError, match="Use weights='evidence'"):
        result.reweight("waic")


@pytest.mark.parametrize("family", WITH_A_LIKELIHOOD)
def test_every_familys_graph_is_its_density(family):
    groups = [0, 1] if family == "grouped_t" else None
    target = target_of(family, placed(TIED, margins="rank-likelihood"), None, groups, "full")
    coordinates = np.random.default_rng(1).normal(size=target.space.size) / 2
    assert sampled_density(target, coordinates) == pytest.approx(target.log_density(coordinates))


def test_too_many_values_are_refused():
    with pytest.raises(bc.InputError, match=r"at most 5,000 values.*margins='ranks'"):
        bc.fit(bc.Gumbel(2).rvs(2501, seed=1), "gumbel", **OPTIONS)
