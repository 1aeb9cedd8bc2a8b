"""A small analysis of every kind, and the figures that a user reads off one.

Run with a release's code, `python -m tests.analysis.pinned FOLDER` saves each with its figures.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayescop as bc

QUICK = {"seed": 1, "progressbar": False, "draws": 50, "chains": 2}
U = bc.Gumbel(1.7, 3).rvs(60, seed=1)
TRIPLE = pd.DataFrame(-np.log1p(-U) * [100, 10, 1], columns=["fire", "wind", "hail"])
PAIR = TRIPLE[["fire", "wind"]]
CAPPED = {"data": PAIR.clip(upper=200), "censored": {"fire": (PAIR.fire > 200).to_numpy()}}
TWO = ["gumbel", "frank"]

CASES = {
    "joint_margins": lambda: bc.fit(PAIR, "gumbel", margins=["lognormal", "gamma"], **QUICK),
    "two_stages": lambda: bc.average(
        PAIR, TWO, margins=["lomax", "exponential"], two_stage=True, **QUICK
    ),
    "censored": lambda: bc.average(families=TWO, **CAPPED, **QUICK),
    "censored_joint": lambda: bc.fit(family="joe", margins="exponential", **CAPPED, **QUICK),
    "tied": lambda: bc.average(PAIR.where(U[:, :2] > 0.3, 0), ["t", "independence"], **QUICK),
    "gaps_and_block": lambda: bc.fit(
        PAIR.mask(np.arange(120).reshape(60, 2) % 17 == 0), "bb1", missing="keep", block=3, **QUICK
    ),
    "uniform": lambda: bc.fit(U[:, :2], "clayton180", margins="uniform", **QUICK),
    "covariates": lambda: bc.average(
        PAIR.assign(year=np.arange(60.0)), TWO, covariates="year", **QUICK
    ).at(year=40),
    "view": lambda: bc.average(PAIR, TWO, priors={"lambda_upper": bc.between(0.2, 0.5)}, **QUICK),
    "mixture": lambda: bc.fit(PAIR, "gumbel+clayton", method="grid", **QUICK),
    "one_tail": lambda: bc.average(PAIR, TWO, tail="upper", threshold=0.6, **QUICK),
    "rank_likelihood": lambda: bc.average(
        PAIR[:12], ["gumbel", "independence"], margins="rank-likelihood", **QUICK | {"draws": 200}
    ),
    "grouped_t": lambda: bc.fit(TRIPLE, "grouped_t", groups=[0, 0, 1], **QUICK),
    "mm": lambda: bc.fit(TRIPLE, "mm1", **QUICK),
    "pairwise": lambda: bc.fit(TRIPLE, "t", likelihood="pairwise", structure="equal", **QUICK),
}


def figures_of(result):
    """Return the JSON, and a sample of everything else that a result can give."""
    pair = next(iter(result.to_dict()["pairs"]))
    found = {
        "document": {key: value for key, value in result.to_dict().items() if key != "version"},
        "prior": result.prior.summary().to_numpy().tolist(),
        "tail_function": result.tail_function("upper_tail", [0.9, 0.99], pair).to_numpy().tolist(),
        "scenarios": result.simulate(4, seed=2).to_numpy().tolist(),
        "portfolio": bc.risk.portfolio(result, draws=10, seed=3).table["median"].tolist(),
        "idata": {group: sorted(result.idata[group].data_vars) for group in result.idata},
    }
    if isinstance(result, bc.Average):
        found["by_evidence"] = result.reweight("evidence").weights.to_dict()
    return json.loads(json.dumps(found))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[2:] or CASES:
        result, path = CASES[name](), Path(sys.argv[1], name)
        result.save(path.with_suffix(".nc"))
        path.with_suffix(".json").write_text(json.dumps(figures_of(result)) + "\n", "utf-8")
