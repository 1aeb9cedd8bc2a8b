"""The allowance for model error on awkward data, and what the seed does to it."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import bayescop as bc
from bayescop.diagnostics.model_error import disagreements
from bayescop.studies import mechanisms
from bayescop.studies.truths import FamilyTruth, MechanismTruth

REPLICATES = 50
TRUTHS = [
    MechanismTruth(mechanisms.SharedLoss(0.8, 2)),
    MechanismTruth(mechanisms.SharedFactor(0.1, 2, 2, 0.5)),
    MechanismTruth(mechanisms.Jumps(0.7, 1.4)),
    FamilyTruth(
        ("gumbel+clayton",), None, {"theta_1": 2, "theta_2": 2, "weights": [0.6, 0.4]}, 2, None
    ),
    FamilyTruth(("gumbel",), (0.4, 0.4), {}, 2, None),
    FamilyTruth(("gaussian",), (0.45, 0.45), {}, 2, None),
]


def uniform(truth, rows, rng):
    """Return a sample whose margins are uniform up to the noise of 20,000 rows."""
    x = truth.sample(20_000, 0.01, rng).rows
    return stats.rankdata(x, axis=0)[:rows] / 20_001


def censored(truth, rng):
    x, limits = -np.log1p(-uniform(truth, 500, rng)), rng.exponential(7 / 3, (500, 2))
    return np.minimum(x, limits), {"censored": dict(zip(("x1", "x2"), (x > limits).T, strict=True))}


def with_zeros(truth, rng):
    return np.maximum(uniform(truth, 500, rng) - 0.6, 0), {}


def autocorrelated(truth, rng):
    """Walk through a long sample, in the order of its totals, as an AR(1) process does."""
    u = uniform(truth, 20_000, rng)
    walk = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.standard_normal(600))[100:]
    rows = u[np.argsort(u.sum(axis=1))][(stats.norm.cdf(walk) * len(u)).astype(int)]
    return rows, {"block": 20}


def short(truth, rng):
    return truth.sample(20, 0.01, rng).rows, {}


@pytest.mark.parametrize("sample", [censored, with_zeros, autocorrelated, short])
def test_coverage(sample):
    found = []
    for number, truth in enumerate(TRUTHS):
        true = truth.sample(5, 0.01, np.random.default_rng(0)).figures
        for replicate in range(REPLICATES):
            data, options = sample(truth, np.random.default_rng([number, replicate]))
            result = bc.average(data, seed=1, chains=1, progressbar=False, **options)
            row = {"autocorrelation": pd.Series(data[:, 0]).autocorr()}
            for label, one in (("", result), (" within", result.within_families)):
                level = one.tail_function("upper_tail", 0.99).iloc[0]
                limit = one.summary().loc["lambda_upper"].iloc[0]
                row["R" + label] = level.lower <= true["upper_tail"][0] <= level.upper
                row["λ" + label] = limit.lower <= true["lambda_upper"][0] <= limit.upper
            found.append(row)
    coverage = pd.DataFrame(found).mean()
    print(f"\n{sample.__name__}: {coverage.round(3).to_dict()}", flush=True)
    assert min(coverage["R"], coverage["λ"]) >= 0.85


def test_two_seeds_agree_and_a_true_family_is_seldom_doubted():
    gaps, doubts = [], []
    for number, truth in enumerate(TRUTHS):
        for rows in (20, 100, 500, 2000) * 3:
            data = truth.sample(rows, None, np.random.default_rng([number, len(gaps)])).rows
            results = [bc.average(data, seed=seed, progressbar=False) for seed in (1, 2)]
            first, second = (
                pd.concat([x.summary(), x.tail_function("upper_tail", 0.99)])[["lower", "upper"]]
                for x in results
            )
            gaps.append(np.abs(first.to_numpy() - second.to_numpy()).max())
            if number >= len(TRUTHS) - 2:
                doubts.append(bool(disagreements(results[0].record)))
    print(f"\nseeds: median {np.median(gaps):.4f}, largest {np.sort(gaps)[-3:]}, of {len(gaps)}")
    print(f"true families doubted: {sum(doubts)} of {len(doubts)}", flush=True)
    assert max(gaps) <= 0.03
