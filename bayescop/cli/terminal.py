"""Results as text in a terminal."""

import os
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from bayescop.diagnostics.goodness import goodness_warnings
from bayescop.diagnostics.model_error import disagreement_warnings
from bayescop.diagnostics.warnings import trend_warnings
from bayescop.inference.records import Record
from bayescop.report import many_columns, opening, risk_tables, series, wording
from bayescop.report.concerns import merged
from bayescop.report.wording import LABELS, decimal, interval, percent


def show_result(record: Record, document: dict[str, Any]) -> None:
    """Print the answer, the figures behind it, and the warnings."""
    console = _console()
    if opening.leads_with_opposition(document):
        headline, more = opening.opposition(document), opening.with_own_figure(document)
        more += map(opening.mixed_limit, opening.corners(document, True))
    else:
        headline, *more = (*wording.answers(record, document), *opening.frequencies(document))
        more += wording.if_a_family_is_right(record, document)
    _say(console, headline, style="bold")
    misfit = trend_warnings(record) or goodness_warnings(record) + disagreement_warnings(record)
    for sentence in misfit:
        _say(console, f"Warning: {sentence}", style="bold yellow")
    for sentence in (
        *more,
        wording.basis(document),
        *document["notes"],
    ):
        _say(console, sentence)

    if record.model_error:
        _say(console, f"\n{wording.WITH_MODEL_ERROR.capitalize()}:", style="bold")
        console.print(_summary(document, document["pairs"]))
        _say(console, f"{wording.WITHIN_FAMILIES.capitalize()}:", style="bold")
    within = {pair: figures["within_families"] for pair, figures in document["pairs"].items()}
    console.print(_summary(document, within))
    if unlisted := many_columns.unlisted_pairs(document, "The report and --json have"):
        _say(console, unlisted)
    if "many_columns" in document:
        for caption, headers, rows in many_columns.together_tables(document):
            console.print(caption, _table(headers, rows, text_columns=1))

    strongest = wording.ranked_pairs(document)[0]
    criteria = wording.criteria(document)
    seen = wording.observed(document, strongest)
    headers = ["family", "weight", *criteria.values(), *(LABELS[name] for name in seen[:2])]
    rows = [
        [
            family,
            decimal(model["weight"]),
            *(decimal(model[name], 2) for name in criteria),
            *(decimal(model["pairs"][strongest][t]["mean"]) for t in seen[:2]),
        ]
        for family, model in document["models"].items()
    ]
    console.print(_table(headers, rows, text_columns=1))
    footnotes = [f"Each family's λ is for {strongest}."] if len(document["pairs"]) > 1 else []
    test = document["goodness_of_fit"]
    footnotes.append(f"The test of fit gives {test['family']} p = {test['pvalue']:.3f}.")
    if any(model["calibrated"] for model in document["models"].values()):
        factors = document["widening"][strongest]
        widened = [f"{LABELS[name]} {_change(factors[name]['factor'])}" for name in seen]
        verb = "changed the widths of" if any(" -" in x for x in widened) else "widened"
        footnotes.append(f"The correction {verb} the intervals: {', '.join(widened)}.")
    if record.margins.estimated and not record.margins.named:
        footnotes.append("On ranks, the criteria are those of a pseudo-likelihood.")
    console.print(*footnotes, f"Seed {document['seed']}.", style="dim")
    sentences = [
        sentence for sentence in wording.other_warnings(record, document) if sentence not in misfit
    ]
    if document["volatility"]:
        _show_answer(console, series.filter_verdict(document), [series.volatility_now(document)])
    if changes := series.changes_in(record, document):
        closest, *others = changes.test.index
        verdict = series.change_verdict(record, changes, closest)
        _show_answer(console, verdict, [series.listed_windows(changes, closest)])
        for pair in others:
            _say(console, series.change_verdict(record, changes, pair))
    if scenario := document.get("scenario"):
        _show_answer(console, opening.scenario(document), risk_tables.scenario_tables(document))
        sentences += scenario["warnings"]
    if portfolio := document.get("portfolio"):
        _show_answer(console, opening.total(document), risk_tables.portfolio_tables(portfolio))
        sentences += portfolio["warnings"]
    for sentence in merged(sentences, document):
        _say(console, f"Warning: {sentence}", style="yellow")


def _show_answer(console: Console, sentence: str, tables: list[risk_tables.TextTable]) -> None:
    console.print(f"\n{sentence}\n", style="bold")
    for caption, headers, rows in tables:
        console.print(caption, _table(headers, rows, text_columns=1))


def show_margins(rows: list[dict[str, Any]], level: float) -> None:
    """Print the comparison of named margins, column by column."""
    console, headers = (
        _console(),
        ["margin", "weight", "BIC", "distance", "quantile", "rows beyond"],
    )
    for column, group in groupby(rows, itemgetter("column")):
        own = list(group)
        show, _ = risk_tables.amounts([own[0]["observed"]], scaled=False)
        console.print(
            f"{column}: the observed {100 * level:g}% quantile is {show(own[0]['observed'])}, and "
            f"a right margin has about {own[0]['expected']:.3g} rows beyond its own."
        )
        cells = [
            [
                x["margin"],
                *(decimal(x["weight"]), decimal(x["bic"], 1), decimal(x["distance"])),
                *(show(x["quantile"]), f"{x['beyond']:,}"),
            ]
            for x in own
        ]
        console.print(_table(headers, cells, text_columns=1))


def _summary(document: dict[str, Any], pairs: dict[str, Any]) -> Table:
    headers = ["pair", "", "mean", "sd", f"{wording.level(document)} interval", "P(= 0)"]
    rows = []
    for pair in many_columns.listed_pairs(document):
        for index, (name, label) in enumerate(LABELS.items()):
            figures = pairs[pair][name]
            spread = [decimal(figures["mean"]), decimal(figures["sd"]), interval(figures)]
            spread.append(percent(figures["p_zero"]))
            if wording.why_unobserved(document, pair, name):
                spread = ["–", "–", "not observed", "–"]
            rows.append(["" if index else pair, label, *spread])
    return _table(headers, rows, text_columns=2)


def show_families(entries: dict[str, dict[str, Any]]) -> None:
    """Print the catalogue."""
    rows = [
        [
            name,
            "\n".join(f"{p} {about['range']}" for p, about in entry["parameters"].items()) or "–",
            ", ".join(entry["tails"]) or "–",
            str(entry["max_variables"] or "any"),
            entry["description"],
        ]
        for name, entry in entries.items()
    ]
    console = _console()
    headers = ["family", "range for a pair", "tails", "columns", "about"]
    console.print(_table(headers, rows, text_columns=len(headers), wrap_last=True))
    console.print(
        "Add 180 to a name to swap its tails (clayton180). For a pair, add 90 or 270 to flip the "
        "first or the second variable, which gives negative dependence. Join names with + for a "
        "mixture (gumbel+clayton)."
    )


def _console() -> Console:
    # Column names are text, whatever brackets or colons they hold.
    return Console(markup=False, emoji=False, highlight=False)


def _say(console: Console, sentence: str, style: str | None = None) -> None:
    # In a pipe, the answer and each warning stay on one line, where a program can search for them.
    has_a_width = console.is_terminal or "COLUMNS" in os.environ
    console.print(sentence, style=style, soft_wrap=not has_a_width)


def _change(factor: float) -> str:
    text = f"{factor - 1:+.0%}"
    return "0%" if text[1:] == "0%" else text


def _table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    text_columns: int,
    wrap_last: bool = False,
) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(
            header,
            justify="left" if index < text_columns else "right",
            overflow="fold",
            no_wrap=index != (len(headers) - 1 if wrap_last else 0),
        )
    for row in rows:
        table.add_row(*row)
    return table
