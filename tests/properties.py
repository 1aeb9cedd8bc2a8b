"""What must hold of the analysis of any table."""

import json
import re

import numpy as np
import pandas as pd

import bayescop as bc
from tests.random_tables import random_case

CAUSES = (
    "Too few rows|is constant|rank the rows in exactly|are identical|Every value of|all overlap|"
    "fewer than four blocks|is for margins=|needs margins=|Covariates act on|view"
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
    checks = {
        "figures": lambda: check_figures(result),
        "warnings and JSON": lambda: check_document(result),
    }
    if seed % 8 == 0:
        checks["saving"] = lambda: check_saving(result, folder)
    if seed % 25 == 1:
        checks["report"] = lambda: check_report(result, folder)
    margins = case.options.get("margins", "ranks")
    if seed % 8 == 2:
        checks["order"] = lambda: check_alike(result, case.reordered().average())
    if seed % 8 == 4 and margins != "uniform":
        checks["units"] = lambda: check_alike(result, case.in_other_units().average())
    if seed % 8 == 6 and margins not in ("lognormal", "exponential"):
        checks["negation"] = lambda: check_alike(result, case.negated().average(), SWAPPED)
    for check in checks.values():
        check()
    return list(checks)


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


def check_document(result):
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    for sentence in (*result.warnings, *document["notes"]):
        assert not re.search(r"\b(nan|inf)\b", sentence), sentence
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


def check_alike(result, other, renamed=None):
    """Means agree to half a posterior standard deviation, or to 0.02."""
    table, others = result.summary(), other.summary().rename(index=renamed or {})
    others = others.rename(index=lambda pair: "|".join(sorted(pair.split("|"))), level="pair")
    gaps = (table["mean"] - others["mean"]).abs()
    assert (gaps < np.maximum((table.sd + others.sd) / 4, 0.02)).all(), (table, others)
