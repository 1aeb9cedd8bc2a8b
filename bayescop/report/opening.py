"""The sentences with which a report opens, for a reader who is no statistician."""

from itertools import combinations
from typing import Any

from bayescop.report import risk_tables
from bayescop.report.wording import decimal, interval, level, percent, significant

_WORDS = {"upper": ("high", "highest"), "lower": ("low", "lowest")}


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
    span = f"{lower} to {upper}" if upper[0].isdigit() else f"{lower} or more"
    return f"about once in {median} {unit} ({span})"


def frequency(document: dict[str, Any], corner: dict[str, Any]) -> str:
    """Say how often a corner is reached, and how often it would be by chance."""
    (first, second), (side, other) = corner["columns"], corner["tails"]
    rare = f"1-in-{document['frequencies']['one_in']:,}"
    verb = "pass" if side == "upper" else "fall below"
    event = f"{first} and {second} both {verb} their {rare} level"
    if side != other:
        event = f"{first} has a {rare} {_WORDS[side][0]} and {second} a {rare} {_WORDS[other][0]}"
    by_chance = risk_tables.time_scale(document)[0](corner["independent"])
    return f"{event} {how_often(document, corner)}; if unrelated, once in {by_chance}."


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
    """Say what the level and the brackets mean."""
    about = document["frequencies"]
    known = [
        f"{significant(float(f'{amount:.3g}'))} for {name}"
        for name, amount in zip(corner["columns"], corner["amounts"], strict=True)
        if amount is not None
    ]
    amounts = f": about {' and '.join(known)}" if known else ""
    return (
        f"A 1-in-{about['one_in']:,} level is one that only 1 {about['row_name']} in "
        f"{about['one_in']:,} goes beyond{amounts}. The true figures lie within the brackets with "
        f"{level(document)} probability."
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
    """Say how often the scenario comes about, and what it does to the total."""
    about = document["scenario"]
    row = list(about["stress"].values())[-1]
    show, _ = risk_tables.amounts(row.values(), scaled=False)
    often = (
        f" That happens {how_often(document, about['periods']['and'])}." if about["periods"] else ""
    )
    return (
        f"Suppose that {about['conditions']}.{often} The total is then {show(row['mean'])} on "
        f"average ({show(row['mean_lower'])} to {show(row['mean_upper'])}), against "
        f"{show(row['unstressed'])} usually."
    )
