"""The sentences with which a report opens, for a reader who is no statistician."""

import re
from itertools import combinations
from typing import Any, NamedTuple

from bayescop.diagnostics.volatility import unfiltered_notes
from bayescop.inference.records import Record
from bayescop.report import risk_tables, wording
from bayescop.report.wording import decimal, interval, level, percent, significant

_WORDS = {"upper": ("high", "highest"), "lower": ("low", "lowest")}
_MOST_STRESSED = 3


class FirstPage(NamedTuple):
    """The first page's text, and the corners of the pair that it is about."""

    lead: str
    after_the_lead: list[str]
    facts: dict[str, str]
    small_print: list[str]
    corners: list[dict[str, Any]]


def first_page(record: Record, document: dict[str, Any]) -> FirstPage:
    """Put the answer first, then what the data show, λ, and whatever else was asked."""
    is_opposed, facts = leads_with_opposition(document), dict[str, str]()
    shown = corners(document, True) if is_opposed else corners(document, False)[:1]
    limit, other_limit = wording.answers(record, document)
    lead, *after = frequencies(document) or [""]
    if not shown and not is_opposed:
        lead, after, facts = limit, [other_limit], {}
    elif is_opposed:
        after = with_own_figure(document)
        facts["In the data"] = " ".join(in_the_data(document, corner) for corner in shown)
        facts["At the far end"] = " ".join(mixed_limit(corner) for corner in shown)
    else:
        others = [frequency(document, corner) for corner in corners(document, False)[1:]]
        after = with_model_error(document, shown[0]) + _closest_of(document)
        facts["In the data"] = in_the_data(document, shown[0])
        facts["At the far end"] = " ".join([limit, *_limit_within_families(document, shown[0])])
        facts["On the other side"] = " ".join([*others, other_limit])
        opposed = (frequency(document, corner) for corner in corners(document, True))
        facts["Opposed"] = " ".join([opposition(document), *opposed]).strip()
    if "scenario" in document:
        facts["What if"] = scenario(document)
    if "portfolio" in document:
        facts["The total"] = total(document)
    facts["Given today's volatility"] = " ".join(unfiltered_notes(record))
    source = f" of {document['source']}" if document["source"] else ""
    small_print = [
        *(levels_in_amounts(document, corner) for corner in shown[:1]),
        f"The true figures lie within the brackets with {level(document)} probability.",
        f"From {document['rows']:,} rows{source}.",
        *map(without_advice, record.observations.notes),
        *(x for x in document["notes"] if x.startswith("The dependence changes")),
    ]
    return FirstPage(
        lead, after, {k: text for k, text in facts.items() if text}, small_print, shown
    )


def without_advice(warning: str) -> str:
    """Keep what was found, and leave out the sentences that name options."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", warning)
    return " ".join([first, *(x for x in rest if "=" not in x and "--" not in x)])


def _closest_of(document: dict[str, Any]) -> list[str]:
    pairs = len(document["pairs"])
    return [f"Of the {pairs} pairs, this is the closest in its extremes."] if pairs > 1 else []


def with_own_figure(document: dict[str, Any]) -> list[str]:
    """Return an opposed pair's frequencies, with the families' own figure after the first."""
    mixed = corners(document, True)
    sentences = [frequency(document, corner) for corner in mixed]
    sentences[1:1] = with_model_error(document, mixed[0]) if mixed else []
    return sentences


def with_model_error(document: dict[str, Any], corner: dict[str, Any]) -> list[str]:
    """Label a frequency that allows for model error, and give the families' own beside it."""
    if "within_families" not in corner:
        return []
    allowed, own = (how_often(document, x) for x in (corner, corner["within_families"]))
    middle, _, brackets = own.partition(" (")
    change = f"it would be {own}"
    if middle == allowed.partition(" (")[0]:
        is_other = brackets and own != allowed
        change = (
            f"only the brackets would change ({brackets}" if is_other else "little would change"
        )
    best = wording.joint_model(document) or "the best-fitting"
    return [
        "That allows for model error: the figure rests on formulas for how the columns move "
        f"together, and none fits perfectly. If {best} were exactly right, {change}."
    ]


def _limit_within_families(document: dict[str, Any], corner: dict[str, Any]) -> list[str]:
    if not document["model_error"]:
        return []
    own = document["pairs"][corner["pair"]]["within_families"][f"lambda_{corner['tails'][0]}"]
    value = "0" if own["upper"] < 0.005 else interval(own, 2)
    best = wording.joint_model(document) or "the best-fitting formulas"
    return [f"If {best} were exactly right, that λ would be {value}."]


def corners(document: dict[str, Any], mixed: bool) -> list[dict[str, Any]]:
    """Return the corners in which the two columns lie on different sides, or on the same."""
    found = document["frequencies"]["corners"]
    return [corner for corner in found if (len(set(corner["tails"])) == 2) == mixed]


def leads_with_opposition(document: dict[str, Any]) -> bool:
    """Tell whether the only pair is opposed."""
    return len(document["pairs"]) == 1 and bool(document["frequencies"]["opposed"])


def how_often(document: dict[str, Any], figures: dict[str, Any]) -> str:
    """Word a return period and its interval, such as "about once in 230 days (150 to 400)"."""
    show, unit = risk_tables.time_scale(document)
    median, lower, upper = (show(figures[name]) for name in ("median", "lower", "upper"))
    if not median[0].isdigit():
        return "practically never"
    if _is_several_a_year(document, figures):
        per_year = document["frequencies"]["per_year"]
        usual, fewest, most = (
            risk_tables.period(per_year / figures[name]) for name in ("median", "upper", "lower")
        )
        return f"about {usual} times a year" + f" ({fewest} to {most})" * (fewest != most)
    span = f"{lower} to {upper}" if upper[0].isdigit() else f"{lower} or more"
    if median == "1":
        unit = "year" if unit == "years" else document["frequencies"]["row_name"]
    return f"about once in {median} {unit}" + f" ({span})" * (lower != upper)


def _is_several_a_year(document: dict[str, Any], figures: dict[str, Any]) -> bool:
    per_year = document["frequencies"]["per_year"]
    return bool(per_year and figures["upper"] and figures["median"] < 0.9 * per_year)


def frequency(document: dict[str, Any], corner: dict[str, Any]) -> str:
    """Say how often a corner is reached, and how often it would be by chance."""
    (first, second), (side, other) = corner["columns"], corner["tails"]
    rare = f"1-in-{document['frequencies']['one_in']:,}"
    verb = "pass" if side == "upper" else "fall below"
    event = f"{first} and {second} both {verb} their {rare} level"
    if side != other:
        event = f"{first} has a {rare} {_WORDS[side][0]} and {second} a {rare} {_WORDS[other][0]}"
    by_chance = risk_tables.time_scale(document)[0](corner["independent"])
    by_chance += " years" * _is_several_a_year(document, corner)
    given = " at today's volatility" if document["volatility"] else ""
    return f"{event}{given} {how_often(document, corner)}; if unrelated, once in {by_chance}."


def opposition(document: dict[str, Any]) -> str:
    """Say that a pair is opposed, if one is."""
    if not (pair := document["frequencies"]["opposed"]):
        return ""
    names = next(
        f"{a} and {b}" for a, b in combinations(document["columns"], 2) if f"{a}|{b}" == pair
    )
    tau = document["pairs"][pair]["tau"]
    return (
        f"{names} move against each other: when one is high, the other tends to be low. On a scale "
        f"from 0 (unrelated) to -1 (exact opposites) they score {decimal(tau['mean'], 2)} "
        f"({interval(tau, 2)})."
    )


def frequencies(document: dict[str, Any]) -> list[str]:
    """Return the opposition of a pair, and every corner's frequency, the most important first."""
    opposed = [opposition(document), *(frequency(document, x) for x in corners(document, True))]
    together = [frequency(document, x) for x in corners(document, False)]
    return opposed if leads_with_opposition(document) else [*together, *filter(None, opposed)]


def levels_in_amounts(document: dict[str, Any], corner: dict[str, Any]) -> str:
    """Say what the level means."""
    about = document["frequencies"]
    known = [
        f"{significant(float(f'{amount:.3g}'))} for {name}"
        for name, amount in zip(corner["columns"], corner["amounts"], strict=True)
        if amount is not None
    ]
    amounts = f": about {' and '.join(known)}" if known else ""
    return (
        f"A 1-in-{about['one_in']:,} level is one that only 1 {about['row_name']} in "
        f"{about['one_in']:,} goes beyond{amounts}."
    )


def in_the_data(document: dict[str, Any], corner: dict[str, Any]) -> str:
    """Say what a plain count shows, with no model."""
    seen, rows = corner["data"], risk_tables.plural(document["frequencies"]["row_name"])
    (first, second), ends = corner["columns"], [_WORDS[side][1] for side in corner["tails"]]
    if not seen["first"] or not seen["second"]:
        return f"The {seen['rows']:,} {rows} have too few different values to count joint extremes."
    by_chance = seen["first"] * seen["second"] / seen["rows"]
    expected = "fewer than 1" if by_chance < 0.95 else f"about {by_chance:,.0f}"
    return (
        f"Of the {seen['first']:,} {rows} with the {ends[0]} {first} (out of {seen['rows']:,}), "
        f"{seen['both']:,} {'was' if seen['both'] == 1 else 'were'} also among the "
        f"{seen['second']:,} with the {ends[1]} {second}. By chance, {expected} would be."
    )


def mixed_limit(corner: dict[str, Any]) -> str:
    """Say what the λ of a mixed corner means."""
    figures, (first, second) = corner["lambda"], corner["columns"]
    one, other = (_WORDS[side][0] for side in corner["tails"])
    if figures["p_zero"] >= 0.5:
        return (
            f"Ever further out, a {one} {first} and a {other} {second} probably stop coming "
            f"together: the probability that their λ is 0 is {percent(figures['p_zero'])}."
        )
    chance = f"about {decimal(figures['mean'], 2)} ({interval(figures, 2)})"
    if figures["lower"] == 0:
        chance = f"either 0 or up to {decimal(figures['upper'], 2)}"
    return (
        f"When {first} is extremely {one}, the chance that {second} is extremely {other} (λ) is "
        f"{chance}."
    )


def total(document: dict[str, Any]) -> str:
    """Give the portfolio's furthest VaR beside the data's own."""
    portfolio = document["portfolio"]
    fitted = (
        x for x in portfolio["measures"] if (x["dependence"], x["measure"]) == ("fitted", "VaR")
    )
    row, (show, _) = (
        max(fitted, key=lambda x: x["level"]),
        risk_tables.portfolio_amounts(portfolio, False),
    )
    one_in = round(1 / (1 - row["level"]))
    loss = portfolio["loss"].removeprefix("the ").replace("high values", "high", 1)
    subject = f"The 1-in-{one_in:,} {loss}"
    observed = "most that the data show" if document["rows"] < one_in else "data's own figure"
    if row["withheld"]:
        return (
            f"{subject} cannot be told from these data. The {observed} is {show(row['observed'])}."
        )
    return (
        f"{subject} is about {show(row['median'])} ({show(row['lower'])} to {show(row['upper'])}). "
        f"The {observed} is {show(row['observed'])}."
    )


def scenario(document: dict[str, Any]) -> str:
    """Say how often the scenario comes about, and what it does to the other columns.

    Their units may differ, so the total is given only where a portfolio was asked for.
    """
    about = document["scenario"]
    *others, (_, of_total) = about["stress"].items()
    shown = [("The total", of_total)] if "portfolio" in document else others[:_MOST_STRESSED]
    sentences = [f"Suppose that {about['conditions']}."]
    if about["periods"]:
        sentences.append(f"That happens {how_often(document, about['periods']['and'])}.")
    for name, row in shown:
        show, _ = risk_tables.amounts(row.values(), scaled=False)
        sentences.append(
            f"{name} is then {show(row['mean'])} on average ({show(row['mean_lower'])} to "
            f"{show(row['mean_upper'])}), against {show(row['unstressed'])} usually."
        )
    return " ".join(sentences)
