"""Many columns: the pairs' own tails, the joint model's coverage, and fair weights for the vine."""

import os
from collections import defaultdict
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import bayescop as bc
from bayescop.diagnostics.pair_tails import pair_tails
from tests.vines import peer_selection

REPLICATES = int(os.environ.get("BAYESCOP_REPLICATES", "20"))
ROWS = 500
QUIET = {"progressbar": False, "draws": 250}
TAILS = ("lambda_upper", "lambda_lower")
TRIPLES = [(0, 1, 2), (3, 4, 5), (0, 2, 4), (1, 3, 5)]
LOADINGS = np.array([0.9, 0.8, 0.75, 0.7, 0.6, 0.5])
CORR = np.outer(LOADINGS, LOADINGS) + np.diag(1 - LOADINGS**2)
LINKS = [
    *(bc.Gumbel(2.5), bc.BB1(0.5, 1.6), bc.Gumbel(1.8)),
    *(bc.StudentT(0.7, 4), bc.Gumbel(2).rotate(180), bc.Frank(6)),
]
TRUTHS = {
    "vine": bc.Vine(
        {
            (0, 1): bc.Gumbel(2),
            (1, 2): bc.BB1(0.6, 1.5),
            (2, 3): bc.Clayton(1.8),
            (2, 4): bc.StudentT(0.7, 4),
            (4, 5): bc.Joe(2),
            (0, 2, (1,)): bc.Gumbel(1.3),
            (1, 3, (2,)): bc.Frank(2),
            (1, 4, (2,)): bc.Clayton(0.5),
            (2, 5, (4,)): bc.Gaussian(0.3),
        }
    ),
    # The factor is the centre of a star, and is not observed (Krupskii and Joe, 2013).
    "factor": bc.Vine({(6, k): link for k, link in enumerate(LINKS)}).margin(range(6)),
    "t": bc.StudentT(CORR, 4),
}


def holds(row, truth):
    """The truths are integrals, so one within 0.001 of an end of the interval counts as inside."""
    return bool(row["lower"] - 1e-3 <= truth <= row["upper"] + 1e-3)


@pytest.mark.parametrize("name", TRUTHS)
def test_coverage_in_six_variables(name):
    truth, hits, winners = TRUTHS[name], defaultdict(list), []
    pairs = {f"x{i + 1}|x{j + 1}": truth.margin([i, j]) for i, j in combinations(range(6), 2)}
    limits = {(x, label): getattr(pair, x)() for label, pair in pairs.items() for x in TAILS}
    levels = {("upper", label): pair.upper_tail(0.99) for label, pair in pairs.items()}
    levels |= {("lower", label): pair.lower_tail(0.01) for label, pair in pairs.items()}
    taus = {label: pair.tau() for label, pair in pairs.items()}
    triples = {triple: truth.margin(triple).sf([0.95] * 3) for triple in TRIPLES}
    for seed in range(100, 100 + REPLICATES):
        result = bc.average(truth.rvs(ROWS, seed=seed), seed=seed, **QUIET)
        summary, tails = result.summary(), pair_tails(result.record, 0.9)
        winners.append(result.weights.idxmax())
        for key, value in limits.items():
            hits["λ"].append(holds(summary.loc[key], value))
            hits["λ > 0" if value > 0 else "λ = 0"].append(hits["λ"][-1])
        for key, value in levels.items():
            hits["R(0.99)" if key[0] == "upper" else "L(0.01)"].append(holds(tails.loc[key], value))
        for triple, chance in triples.items():
            thresholds = {f"x{k + 1}": "95%" for k in triple}
            row = bc.risk.joint_exceedance(result, thresholds=thresholds).loc["all"]
            hits["three at once"].append(row["lower"] <= chance <= row["upper"])
        if name == "vine":
            # Higher trees take the lower ones as known. This shows what that costs.
            vine = result.fits["vine"]
            joint, first_tree = vine.summary().loc["tau"], vine.edges().index
            for label, tau in taus.items():
                where = "in" if label in first_tree else "outside"
                hits[f"the vine's τ {where} its first tree"].append(holds(joint.loc[label], tau))
    found = {key: np.mean(values) for key, values in hits.items()}
    print(f"\n{name}:", ", ".join(f"{key} {share:.1%}" for key, share in found.items()))
    print("heaviest:", pd.Series(winners).value_counts().to_dict(), flush=True)
    assert min(found["λ"], found["R(0.99)"]) >= 0.87
    assert found["three at once"] >= 0.85


def test_three_independent_pairs_each_get_their_own_tails():
    blocks = [bc.Gumbel(2), bc.Clayton(2), bc.Gaussian(0.7)]
    u = np.hstack([pair.rvs(600, seed=seed) for seed, pair in enumerate(blocks)])
    result = bc.average(u, seed=1, progressbar=False)
    summary, missed = result.summary(), []
    for (name, label), row in summary.loc[list(TAILS)].iterrows():
        i, j = result.pairs[label]
        true = getattr(blocks[i // 2], name)() if i // 2 == j // 2 else 0.0
        if true:
            print(f"\n{name} of {label} is {true:.2f}:", row.round(2).to_dict())
        missed += [] if holds(row, true) else [(name, label)]
    print(
        "\nthe highest mean where λ is 0:", np.sort(summary.loc[list(TAILS), "mean"])[-3].round(2)
    )
    assert not missed


def test_the_vine_wins_on_ten_currencies(public_data):
    table = pd.read_csv(public_data("fx_changes_10.csv")).select_dtypes("number")
    found = bc.average(table, model_error=False, seed=1, **QUIET)
    ours, theirs = found.fits["vine"].criteria["max_loglik"], peer_selection(table).loglik()
    print(
        f"\nweight {found.weights['vine']:.4f}; log-likelihood {ours:.1f}, the peer's {theirs:.1f}"
    )
    assert found.weights.idxmax() == "vine"
    assert ours >= theirs - 10


@pytest.mark.parametrize(
    ("title", "corr"),
    [("one factor", CORR[:5, :5]), ("a chain", 0.7 ** np.abs(np.subtract.outer(*[range(5)] * 2)))],
)
def test_a_true_t_beats_its_vine(title, corr):
    """A chain suits the vine best, as all its partial correlations are 0."""
    weights = [
        bc.average(bc.StudentT(corr, 5).rvs(ROWS, seed=k), ["t", "vine"], seed=k, **QUIET).weights
        for k in range(10)
    ]
    wins = sum(one.idxmax() == "t" for one in weights)
    print(f"\n{title}: the t wins {wins} of 10", flush=True)
    assert wins >= 8
