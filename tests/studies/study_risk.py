"""How often the intervals of a VaR and of return periods hold the truth, on samples of 500 rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescop as bc
from bayescop.numerics.dominance import count_below
from bayescop.studies import mechanisms

ROWS = 500
SAMPLES = 500
QUICK = {"chains": 1, "progressbar": False}
TOTALS = {
    "lognormal": (bc.Gumbel(2), [stats.lognorm(1), stats.lognorm(0.7, scale=2)]),
    "Lomax": (bc.StudentT(0.5, 4), [stats.lomax(2.5), stats.lomax(3.5, scale=2)]),
    "gamma": (bc.Gaussian(0.7), [stats.gamma(2), stats.gamma(0.7, scale=2)]),
}


def draw(copula, margins, rows, rng):
    u = copula.rvs(rows, rng)
    return np.column_stack([margin.ppf(x) for margin, x in zip(margins, u.T, strict=True)])


def analysed(copula, margins, rng):
    """The default families. The allowance for model error would not reach a VaR."""
    table = draw(copula, margins, ROWS, rng)
    return bc.average(table, margins="spliced", model_error=False, seed=rng, **QUICK)


@pytest.mark.parametrize("name", TOTALS)
def test_the_total_s_var(name):
    rng, rows = np.random.default_rng(1), []
    truth = np.quantile(draw(*TOTALS[name], 1_000_000, rng).sum(axis=1), 0.995)
    for _ in range(SAMPLES):
        found = bc.risk.portfolio(
            analysed(*TOTALS[name], rng), levels=0.995, compare=False, draws=50
        )
        row = found.table.loc["fitted", "VaR", 0.995]
        rows.append(
            {
                "covered": row.lower <= truth <= row.upper,
                "too low": row.upper < truth,
                "width": (row.upper - row.lower) / truth,
                "contradicted": any("contradict" in x for x in found.warnings),
            }
        )
    means = pd.DataFrame(rows).mean()
    print(f"\n{name}: {means.round(3).to_dict()}", flush=True)
    assert means.covered >= 0.85


PERIODS = {
    "Gumbel, lognormal": lambda rows, rng: draw(*TOTALS["lognormal"], rows, rng),
    "Gaussian, gamma": lambda rows, rng: draw(*TOTALS["gamma"], rows, rng),
    "shared loss": mechanisms.SharedLoss(0.6, 2.5).draw,
    "skew t": mechanisms.SkewT(0.4, 0.6, 5).draw,
    "shared volatility": mechanisms.SharedVolatility(0.4, 0.5).draw,
}


def true_periods(sample):
    """Return the thresholds and the true period of each question, from a long simulation."""
    found = {}
    for title, levels in {"equal": [0.99, 0.99], "unequal": [0.95, 0.995]}.items():
        amounts = [np.quantile(x, level) for x, level in zip(sample.T, levels, strict=True)]
        passes, thresholds = sample > amounts, dict(zip(["x1", "x2"], amounts, strict=True))
        found[f"and, {title} amounts"] = thresholds, "and", 1 / passes.all(axis=1).mean()
        found[f"or, {title} amounts"] = thresholds, "or", 1 / passes.any(axis=1).mean()
        quantiles = {name: f"{100 * x:g}%" for name, x in zip(thresholds, levels, strict=True)}
        found[f"and, {title} levels"] = quantiles, "and", 1 / passes.all(axis=1).mean()
    beyond = count_below(sample, sample, strictly=True) > np.sum(~passes.any(axis=1))
    return found | {"kendall, unequal amounts": (thresholds, "kendall", 1 / beyond.mean())}


def test_return_periods():
    """A threshold that a sample's margins cannot reach is refused, which counts as a miss."""
    rng, rows = np.random.default_rng(2), []
    for name, sample in PERIODS.items():
        truths = true_periods(sample(300_000, rng))
        for _ in range(30):
            result = bc.average(sample(ROWS, rng), margins="spliced", seed=rng, progressbar=False)
            for question, (thresholds, kind, truth) in truths.items():
                try:
                    row = bc.risk.return_period(result, thresholds, kind).iloc[0]
                    rows.append((name, question, row.lower <= truth <= row.upper, False))
                except bc.InputError:
                    rows.append((name, question, False, True))
    table = pd.DataFrame(rows, columns=["truth", "question", "covered", "refused"])
    covered = table.pivot_table("covered", "question", "truth", margins=True)
    print(f"\n{covered.round(3).to_string()}\nrefused: {table.refused.mean():.3f}", flush=True)
    assert covered["All"].min() >= 0.87
