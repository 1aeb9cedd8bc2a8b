"""Tables of periods, stresses and VaR, as the terminal and the page both show them."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from bayescop.report.wording import WITHIN_FAMILIES, level
from bayescop.risk.totals import DEPENDENCES

_KINDS = {"and": "all of them", "or": "any of them", "kendall": "as extreme (Kendall)"}
_DEPENDENCES = {
    "fitted": "as fitted",
    "independence": "unrelated",
    "gaussian": "Gaussian, same τ",
    "comonotone": "fully in step",
}
_UNITS = {1e9: "billions", 1e6: "millions", 1e3: "thousands"}
_WIDEST_AMOUNT = 1e7
CORNERS = {
    ("upper", "upper"): "both high",
    ("lower", "lower"): "both low",
    ("upper", "lower"): "high with low",
    ("lower", "upper"): "low with high",
}


class TextTable(NamedTuple):
    """A caption, the headers, and rows whose first cell names them."""

    caption: str
    headers: list[str]
    rows: list[list[str]]


def amounts(
    values: Iterable[float | None], scaled: bool = True
) -> tuple[Callable[[Any], str], str]:
    """Return a format that gives all these amounts the same decimals, and words for its unit.

    The typical one gets three digits. None stands for an infinite amount.
    """
    sizes = sorted(abs(x) for x in values if x) or [1.0]
    typical, unit = sizes[len(sizes) // 3], 1.0
    if scaled and sizes[-1] >= _WIDEST_AMOUNT:
        unit = next((x for x in _UNITS if typical >= x), 1.0)
    places = 2 - math.floor(math.log10(typical / unit))

    def show(x: float | None) -> str:
        return "∞" if x is None else f"{round(x / unit, places):z,.{max(places, 0)}f}"

    return show, f", in {_UNITS[unit]}" if unit > 1 else ""


def period(rows: float | None) -> str:
    """Round a return period to two digits. None stands for one that is infinite."""
    if rows is None:
        return "∞"
    if rows >= 1e9:
        return "over a billion"
    places = 1 - math.floor(math.log10(rows))
    return f"{round(rows, places):,.10g}"


def plural(word: str) -> str:
    """Return the plural of a row's name, such as day or loss."""
    if word.endswith(("s", "x", "sh", "ch")):
        return f"{word}es"
    return f"{word[:-1]}ies" if word[-1:] == "y" and word[-2:-1] not in "aeiou" else f"{word}s"


def time_scale(document: dict[str, Any]) -> tuple[Callable[[float | None], str], str]:
    """Return a format for periods that are counted in rows, and the unit in which it gives them."""
    about = document["frequencies"]
    per_year = about["per_year"] or 1
    unit = "years" if about["per_year"] else plural(about["row_name"])
    return lambda rows: period(rows and rows / per_year), unit


def period_table(document: dict[str, Any], caption: str, by_name: dict[str, Any]) -> TextTable:
    """Return a row for each named return period."""
    show, unit = time_scale(document)
    rows = [
        [
            name,
            show(x["median"]),
            f"{show(x['lower'])} to {show(x['upper'])}",
            show(x["independent"]),
            f"{x['count']:,}",
        ]
        for name, x in by_name.items()
    ]
    headers = ["", "once in", f"{level(document)} interval", "if unrelated", "times seen"]
    return TextTable(f"{caption}, in {unit}", headers, rows)


def corner_tables(document: dict[str, Any]) -> list[TextTable]:
    """Return the periods of the corners that were asked about, for each pair."""
    by_pair: dict[str, dict[str, Any]] = {}
    for corner in document["frequencies"]["corners"]:
        own = by_pair.setdefault(" and ".join(corner["columns"]), {})
        own[CORNERS[*corner["tails"]]] = corner
        if "within_families" in corner:
            own[f"{CORNERS[*corner['tails']]}, {WITHIN_FAMILIES}"] = corner["within_families"]
    one_in = document["frequencies"]["one_in"]
    return [
        period_table(document, f"How often {names} pass their 1-in-{one_in:,} levels", corners)
        for names, corners in by_pair.items()
    ]


def scenario_tables(document: dict[str, Any]) -> list[TextTable]:
    """Return how often the scenario's thresholds are passed, and what becomes of the rest."""
    scenario, tables = document["scenario"], []
    if len(periods := scenario["periods"]) > 1:
        by_name = {_KINDS[kind]: figures for kind, figures in periods.items()}
        tables.append(period_table(document, "How often the thresholds are passed", by_name))
    rows = []
    for name, x in scenario["stress"].items():
        show, _ = amounts(x.values(), scaled=False)
        for measure in ("mean", "5%", "50%", "95%"):
            interval = f"{show(x[f'{measure}_lower'])} to {show(x[f'{measure}_upper'])}"
            is_first = measure == "mean"
            label = f"{name}: mean" if is_first else f"{measure} quantile"
            rows.append([label, show(x[measure]), interval, show(x["unstressed"]) * is_first])
    headers = ["", "if so", f"{level(document)} interval", "usually"]
    return [*tables, TextTable("What follows", headers, rows)]


def portfolio_amounts(portfolio: dict[str, Any], scaled: bool = True) -> tuple[Callable, str]:
    """Return the one format of all of a portfolio's amounts."""
    names = ("median", "lower", "observed")
    return amounts((row[name] for row in portfolio["measures"] for name in names), scaled)


def portfolio_tables(portfolio: dict[str, Any]) -> list[TextTable]:
    """Return VaR and TVaR beside the data's own, and then under the other dependences."""
    show, unit = portfolio_amounts(portfolio)
    ordered = sorted(portfolio["measures"], key=lambda row: (row["measure"] != "VaR", row["level"]))
    by_dependence = {
        name: {
            f"{x['measure']} {100 * x['level']:g}%": x for x in ordered if x["dependence"] == name
        }
        for name in DEPENDENCES
    }
    rows = [
        [name, "withheld", "–", show(x["observed"])]
        if x["withheld"]
        else [
            name,
            show(x["median"]),
            f"{show(x['lower'])} to {show(x['upper'])}",
            show(x["observed"]),
        ]
        for name, x in by_dependence["fitted"].items()
    ]
    headers = ["", "median", f"{level(portfolio)} interval", "observed"]
    tables = [TextTable(f"VaR and TVaR of {portfolio['loss']}{unit}", headers, rows)]
    if given := [name for name, x in by_dependence["fitted"].items() if not x["withheld"]]:
        rows = [
            [_DEPENDENCES[dependence], *(show(figures[name]["median"]) for name in given)]
            for dependence, figures in by_dependence.items()
            if figures
        ]
        rows.append(
            ["predictive", *(show(by_dependence["fitted"][x]["predictive"]) for x in given)]
        )
        tables.append(TextTable(f"With the same margins{unit}", ["", *given], rows))
    return tables
