"""The level and the power of the test of fit."""

import numpy as np
import pytest

import bayescop as bc
from tests.diagnostics.test_goodness import censored_with_zeros, paired_lives, pvalues

COUNT = 400


def assert_level(title, sample, family):
    rejected = np.mean(pvalues(sample, family, COUNT, 99) <= 0.05)
    print(f"\n{title}: rejects {rejected:.1%}", flush=True)
    assert rejected == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / COUNT))


@pytest.mark.parametrize(
    ("family", "truth"), [("gaussian", bc.Gaussian(0.7)), ("clayton", bc.Clayton(2, dim=3))]
)
def test_level(family, truth):
    assert_level(truth, lambda rng: (truth.rvs(200, rng), {}), family)


def test_level_with_censoring_and_zeros():
    assert_level("censoring and zeros", censored_with_zeros, "gumbel")


@pytest.mark.parametrize("is_shared", [True, False], ids=["shared", "separate"])
def test_level_with_both_columns_censored(is_shared):
    title = "one limit a row" if is_shared else "one limit a value"
    assert_level(title, lambda rng: paired_lives(rng, is_shared=is_shared), "frank")


def test_level_with_the_ties_of_the_claims(claims):
    ordered = np.sort(claims.to_numpy(), axis=0)

    def sample(rng):
        ranks = bc.Gumbel(1.44).rvs(1500, rng).argsort(axis=0).argsort(axis=0)
        return np.take_along_axis(ordered, ranks, axis=0), {}

    assert_level("the claims' ties", sample, "gumbel")


def test_power():
    found = pvalues(lambda rng: (bc.Clayton(2).rvs(500, rng), {}), "gaussian", 100, 99)
    print(f"\nGaussian on Clayton: rejects {np.mean(found <= 0.05):.0%}", flush=True)
    assert np.mean(found <= 0.05) >= 0.9
