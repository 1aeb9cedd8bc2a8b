import numpy as np
import pytest
from scipy import stats

import bayescop as bc
from bayescop.inference.correction import _within_the_prior


def test_the_gaussian_copula_reaches_its_known_variance():
    """On ranks n Var(ρ) tends to (1 - ρ²)², and on known margins to that over 1 + ρ².

    Klaassen and Wellner (1997).
    """
    rows, rho = 20_000, 0.8
    u = bc.Gaussian(rho).rvs(rows, seed=1)
    on_ranks = (1 - rho**2) / np.sqrt(rows)

    def spread(**options):
        return bc.fit(u, "gaussian", seed=1, progressbar=False, **options).draws("corr").std()

    assert spread() == pytest.approx(on_ranks, rel=0.04)
    assert spread(calibrate=False) == pytest.approx(on_ranks / np.sqrt(1 + rho**2), rel=0.04)
    assert spread(margins="uniform") == pytest.approx(on_ranks / np.sqrt(1 + rho**2), rel=0.04)


def test_the_closed_form_matches_reweighting_the_rows_of_tied_data(losses):
    data = losses.round({"fire": 1, "wind": 0}).to_numpy()
    result = bc.fit(data, "gumbel", seed=1, progressbar=False)
    before, after = (
        stats.logistic.ppf(v["kendall_tau"]) for v in (result.uncorrected, result.variables)
    )
    neighbours = bc.Gumbel.from_tau(stats.logistic.cdf(before.mean() + np.array([[1e-4], [-1e-4]])))
    below = (np.sign(data[:, None] - data[None]) + 1) / 2
    scores = []
    for weights in 300 * np.random.default_rng(1).dirichlet(np.ones(300), 2000):
        loglik = neighbours.logpdf((weights @ below + 0.5) / 301).sum(axis=1)
        scores.append((loglik[0] - loglik[1]) / 2e-4)
    assert (after.var() - before.var()) / before.var() ** 2 == pytest.approx(
        np.var(scores), rel=0.12
    )
    assert after.mean() == pytest.approx(before.mean())


def test_a_curved_ridge_is_widened_like_a_straight_one(losses):
    """BB6 holds Gumbel's family, and its τ is as well determined, though neither parameter is."""
    curved, straight = (bc.fit(losses, family, seed=1).draws("tau") for family in ("bb6", "gumbel"))
    assert curved.std() == pytest.approx(straight.std(), rel=0.1)


def test_a_small_step_in_each_of_many_coordinates_is_not_limited():
    shared = np.full((80, 80), 0.5)
    assert np.allclose(_within_the_prior(shared), shared)
    assert _within_the_prior(np.array([[50.0, 7], [7, 1]])).diagonal() == pytest.approx(
        [np.pi**2 / 3, 1]
    )
