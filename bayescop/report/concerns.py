"""The few warnings of the first page: causes before their symptoms, merged, in plain words.

A saved result holds its warnings as sentences, so each kind is known by a phrase of its own.
"""

import re
from typing import Any, NamedTuple

from bayescop.inference.records import Record
from bayescop.report.frequencies import OTHER_SIDE
from bayescop.report.opening import leads_with_opposition, without_advice
from bayescop.report.risk_tables import plural

MOST_CONCERNS = 3
_FEWEST_EXTREMES = 3


class Kind(NamedTuple):
    """A kind of warning.

    Attributes
    ----------
    pattern
        What its sentences hold. ``plain`` may use the first group, joined over all the sentences.
    plain
        What the first page says in their place. If it is empty, the page says that elsewhere.
    symptoms
        The later kinds that it accounts for, which are then left to the later pages.
    """

    pattern: str
    plain: str
    symptoms: tuple[str, ...] = ()


KINDS = {
    "prices": Kind(
        r"The values of (.+) trend like prices",
        "Do not rely on this report: the values of {} drift like prices, and any series that drift "
        "look related. Analyse their changes from one row to the next instead.",
        (
            "margin",
            "var",
            "joint",
            "misfit",
            "spells",
            "formulas",
            "scenarios",
            "reach",
            "prior",
            "beyond",
        ),
    ),
    "few": Kind(
        r"There are only (\d+) rows",
        "There are only {} rows, so these figures rest more on assumptions than on the data.",
        ("formulas", "scenarios", "prior", "beyond", "ties"),
    ),
    "margin": Kind(
        r"margin fits (.+) badly|Column (.+) is far from uniform",
        "The distribution that was assumed for {} does not fit the data, which can distort every "
        "figure here.",
        ("var", "joint", "misfit", "formulas", "scenarios"),
    ),
    "var": Kind(
        r"The data contradict the .* VaR, which looks (too \w+)",
        "The figure for the total looks {}: the observed totals contradict it.",
    ),
    "gains": Kind(
        r"These figures are for high values of the total",
        "The total is measured on its high side. If these are returns, that is a gain, not a loss.",
    ),
    "reach": Kind(
        r"but this family's lies in|The pairs differ more than this family allows",
        "The formula that was chosen cannot describe a relation like this one, so do not rely on "
        "these figures.",
        ("misfit", "formulas"),
    ),
    "joint": Kind(
        r"[Mm]odel of all the columns",
        "No model of all the columns together fits well. Trust the figures for pairs more than "
        "those for totals or for several columns at once.",
        ("misfit", "scenarios"),
    ),
    "misfit": Kind(
        r"does not fit the (?:data \(p|tails)",
        "None of the formulas that were tried fits these data well, so the true figures may lie "
        "outside the brackets.",
    ),
    "formulas": Kind(
        r"Extremely (.+ come together \w+ often) than the famil",
        "Once model error is allowed for, extremely {} than the best-fitting formulas say.",
    ),
    "scenarios": Kind(
        r"Scenarios and totals come from the families.* they (\w+state)",
        "The figures for the total come from formulas that {} how often extremes come together.",
    ),
    "spells": Kind(
        r"serial dependence",
        "Neighbouring rows are alike, as when extremes come in spells. The data then say less than "
        "their number suggests, and the brackets are too narrow.",
    ),
    "computation": Kind(
        r"The chains disagree|independent ones|draws diverged|Few draws agree",
        "The computation did not settle, so the figures are rough. It should be run for longer.",
    ),
    "prior": Kind(
        r"The prior, more than the data, decides (λ \w+)",
        "The data say little about the very furthest extremes, so assumptions largely set {}.",
    ),
    "ceiling": Kind(
        r"Scenarios cannot pass",
        "The figures for the total cannot go beyond the most extreme values in the data, so they "
        "may be too mild.",
    ),
    "unseen": Kind(r"tail is not observed", "", ("ties",)),
    "ties": Kind(
        r"Column (.+) has heavy ties",
        "Many rows share one value of {}, so they say less about how the columns move together.",
    ),
    "dropped": Kind(r"Dropped (\S+ of \S+) rows", "{} rows were left out, as they lack a value."),
}
_AFTER_THE_READING = 1
"""Doubts about how the table was read come after so many of the kinds, and before the rest."""


def all_warnings(document: dict[str, Any]) -> list[str]:
    """Return the warnings of the result, its scenario and its portfolio, each once."""
    extras = (document[part]["warnings"] for part in ("scenario", "portfolio") if part in document)
    return list(dict.fromkeys(x for some in (document["warnings"], *extras) for x in some))


def merged(sentences: list[str], document: dict[str, Any]) -> list[str]:
    """Give once, with all their names, a sentence that several families have."""
    by_text: dict[str, list[str]] = {}
    for sentence in sentences:
        family, _, text = sentence.partition(": ")
        is_own = family in document["models"]
        by_text.setdefault(text if is_own else sentence, []).extend([family] * is_own)
    return [f"{', '.join(names)}: {text}" if names else text for text, names in by_text.items()]


def concerns(record: Record, document: dict[str, Any]) -> list[str]:
    """Return what a reader most needs to know, in at most three sentences."""
    sentences, found = _that_matter(document), []
    # Those are about the two tails, of which the page says nothing for an opposed pair.
    explained = {"formulas", "prior"} if leads_with_opposition(document) else set()
    for name, kind in KINDS.items():
        matches = [match for x in sentences if (match := re.search(kind.pattern, x))]
        if matches and name not in explained:
            explained.update(kind.symptoms)
            groups = (x for match in matches for x in match.groups() if x)
            details = dict.fromkeys(x for group in groups for x in re.split("(?<='), (?=')", group))
            found.append((name, kind.plain.format(_listed(list(details)))))
    unknown = [x for x in record.observations.warnings if not _is_known(x)]
    position = sum(name in list(KINDS)[:_AFTER_THE_READING] for name, _ in found)
    plain = [sentence for _, sentence in found]
    plain[position:position] = map(without_advice, unknown)
    if "beyond" not in explained:
        plain += _beyond_the_data(document)
    return [sentence for sentence in dict.fromkeys(plain) if sentence][:MOST_CONCERNS]


def _that_matter(document: dict[str, Any]) -> list[str]:
    """Leave out the warnings of families with next to no weight, and the other tail's prior."""
    light = {name for name, model in document["models"].items() if model["weight"] < 0.05}
    aside = f"decides λ {OTHER_SIDE[document['frequencies']['side']]}"
    return [
        x for x in all_warnings(document) if x.partition(": ")[0] not in light and aside not in x
    ]


def _is_known(sentence: str) -> bool:
    return any(re.search(kind.pattern, sentence) for kind in KINDS.values())


def _beyond_the_data(document: dict[str, Any]) -> list[str]:
    about, rows = document["frequencies"], document["rows"]
    if rows >= _FEWEST_EXTREMES * about["one_in"] or not about["corners"]:
        return []
    return [
        f"{rows:,} {plural(about['row_name'])} show little or nothing of 1-in-{about['one_in']:,} "
        "events, so that figure is extrapolated from milder ones."
    ]


def _listed(names: list[str]) -> str:
    if len(names) > 4:
        return f"{', '.join(names[:3])} and {len(names) - 3} more columns"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
