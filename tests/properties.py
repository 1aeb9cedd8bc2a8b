"""What must hold of the analysis of any table."""

import json
import re

import numpy as np
import pandas as pd

import bayescop as bc
from tests.random_tables import random_case

CAUSES = (
    "Too few rows|is constant|rank the rows in exactly|are identical|Every value of|all overlap|"
    "fewer than four blocks|is for margins=|needs margins=|Covariates act on|view|"
    "Equal correlations cannot fit"
)
"""Words of the refusals that such tables and options can earn."""
LEVELS = np.array([0.01, 0.2, 0.5, 0.8, 0.99])
SWAPPED = {"lambda_upper": "lambda_lower", "lambda_lower": "lambda_upper"}


def examine(seed, folder):
    """Analyse a random table, and return the names of the checks that it passed.

    Every result gets the first two. The slower ones take turns, by the seed.
    """
    case = random_case(seed)
    try:
        result = case.average()
    except bc.InputError as error:
        if not re.search(CAUSES, str(error)):
            raise
        return ["refused"]
    margins = case.options.get("margins", "ranks")
    has_units, has_signs = margins != "uniform", margins not in ("lognormal", "exponential")
    checks = {
        "figures": (True, lambda: check_figures(result)),
        "warnings": (True, lambda: check_warnings(result)),
        "JSON": (seed % 10 == 1, lambda: check_document(result)),
        "saving": (seed % 40 == 0, lambda: check_saving(result, folder)),
        "report": (seed % 80 == 1, lambda: check_report(result, folder)),
        "order": (seed % 6 == 4, lambda: check_alike(result, case.reordered())),
        "units": (seed % 6 == 2 and has_units, lambda: check_alike(result, case.in_other_units())),
        "negation": (
            seed % 6 == 0 and has_signs,
            lambda: check_alike(result, case.negated(), SWAPPED),
        ),
    }
    due = {name: check for name, (is_due, check) in checks.items() if is_due}
    for check in due.values():
        check()
    return list(due)


def assert_within(values, lowest, highest, what):
    values = np.asarray(values, dtype=float)
    assert np.all((values >= lowest - 1e-9) & (values <= highest + 1e-9)), (what, values)


def check_figures(result):
    assert not any("could not be fitted" in x for x in result.failures.values()), result.failures
    table, rows = result.summary(), result.record.observations.rows
    assert_within(table.loc["tau"], -1, 1, "τ")
    assert_within(table.drop("tau"), 0, 1, "λ")
    assert_within(result.weights, 0, 1, "weights")
    assert_within(result.weights.sum(), 1, 1, "their sum")
    # One swap of neighbours moves a sample's τ by about 4 / n². Only independence is surer.
    tau = table.loc["tau"]
    assert ((tau.upper - tau.lower > 1 / rows**2) | (tau.p_zero > 0.5)).all(), tau
    pair = next(iter(result.pairs))
    for name in ("upper_tail", "lower_tail"):
        assert_within(result.tail_function(name, LEVELS, pair), 0, 1, name)
    data = bc.Empirical(result.record.observations.values)
    for found in (data.kendall_function(LEVELS), data.lambda_upper(), data.lambda_lower()):
        assert_within(found, 0, 1, "empirical")


def check_warnings(result):
    for sentence in result.warnings:
        assert not re.search(r"\b(nan|inf)\b", sentence), sentence


def check_document(result):
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    test = document["goodness_of_fit"]
    assert_within([test["pvalue"], *(x["pvalue"] for x in test["checks"].values())], 0, 1, "p")
    for name, model in document["models"].items():
        figures = [model[key] for key in ("weight", "max_loglik", "bic", "elpd_waic")]
        figures += [x for row in model["parameters"].values() for x in row.values()]
        assert None not in figures, (name, model)


def check_saving(result, folder):
    loaded = bc.load(result.save(folder / "result.nc"))
    pd.testing.assert_frame_equal(loaded.summary(), result.summary())
    assert loaded.record.observations.checksum == result.record.observations.checksum


def check_report(result, folder):
    page = result.report(folder / "report.html").read_text("utf-8")
    text = re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert not re.search(r"\bnan\b", text)


def check_alike(result, case, renamed=None):
    """Means agree to half a posterior standard deviation, or to 0.02."""
    table, others = result.summary(), case.average().summary().rename(index=renamed or {})
    others = others.rename(index=lambda pair: "|".join(sorted(pair.split("|"))), level="pair")
    gaps = (table["mean"] - others["mean"]).abs()
    assert (gaps < np.maximum((table.sd + others.sd) / 4, 0.02)).all(), (gaps.idxmax(), gaps.max())
