"""The words and number formats that the terminal and the page share."""

import math
from typing import Any

from bayescop.diagnostics.goodness import FAILS_BELOW
from bayescop.diagnostics.modes import separate_parts
from bayescop.diagnostics.unobserved import SIDES, unobserved_warnings
from bayescop.inference.records import Record
from bayescop.inference.weights import WEIGHTINGS

LABELS = {"lambda_upper": "λ upper", "lambda_lower": "λ lower", "tau": "Kendall's τ"}
_EXTREMES = {"lambda_upper": "large", "lambda_lower": "small"}
WITH_MODEL_ERROR = "allowing for model error"
WITHIN_FAMILIES = "if a family is exactly right"
_WORTH_SAYING = 0.05
_CRITERIA = {
    "max_loglik": "log-lik",
    "bic": "BIC",
    "elpd_waic": "elpd WAIC",
    "aic": "AIC",
    "elpd_loo": "elpd LOO",
    "log_evidence": "log evidence",
}


def percent(probability: float) -> str:
    """Format a probability without rounding it to certainty."""
    if 0 < probability < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= probability < 1 else f"{probability:.0%}"


def decimal(value: float | None, places: int = 3) -> str:
    """Format a number, or a dash where there is none."""
    return "–" if value is None or math.isnan(value) else f"{value:z,.{places}f}"


def interval(figures: dict[str, float], places: int = 3) -> str:
    """Format the interval of a summary."""
    return f"{decimal(figures['lower'], places)} to {decimal(figures['upper'], places)}"


def level(document: dict[str, Any]) -> str:
    """Format the probability of the document's intervals."""
    return f"{100 * document['prob']:.10g}%"


def ranked_pairs(document: dict[str, Any], tail: str = "lambda_upper") -> list[str]:
    """Return the pairs, with the strongest dependence that is observed in this tail first."""

    def strength(pair: str) -> tuple[float, float]:
        figures = document["pairs"][pair]
        in_tail = -1.0 if why_unobserved(document, pair, tail) else figures[tail]["mean"]
        return in_tail, figures["tau"]["mean"]

    return sorted(document["pairs"], key=strength, reverse=True)


def why_unobserved(document: dict[str, Any], pair: str, quantity: str) -> str:
    """Return why the data do not show this λ of the pair, or nothing if they do."""
    return document["unobserved_tails"].get(pair, {}).get(quantity, "")


def observed(document: dict[str, Any], pair: str) -> list[str]:
    """Return the quantities that the data show for a pair: either λ, and always τ."""
    return [name for name in LABELS if not why_unobserved(document, pair, name)]


def pair_names(record: Record) -> dict[str, str]:
    """Return each pair as prose."""
    columns = record.observations.columns
    return {
        label: f"{columns[i]} and {columns[j]}"
        for label, (i, j) in record.observations.pairs.items()
    }


def tails_in_order(document: dict[str, Any]) -> list[str]:
    """Return both λ, with that of the side on which the losses lie first."""
    side = document.get("frequencies", {}).get("side", "upper")
    return sorted(_EXTREMES, key=lambda tail: SIDES[tail] != side)


def answers(record: Record, document: dict[str, Any]) -> tuple[str, str]:
    """Return the headline and the sentence after it: an observed tail leads, and else τ does."""
    tails = tails_in_order(document)
    first, second = (answer(record, document, tail) for tail in tails)
    no_first, no_second = (
        why_unobserved(document, ranked_pairs(document, tail)[0], tail) for tail in tails
    )
    if not no_first or not no_second:
        return (second, first) if no_first else (first, second)
    pairs = document["pairs"]
    pair = max(pairs, key=lambda label: abs(pairs[label]["tau"]["mean"]))
    tau, closest = pairs[pair]["tau"], ", the most closely related pair," * (len(pairs) > 1)
    return (
        f"Kendall's τ of {pair_names(record)[pair]}{closest} is about {decimal(tau['mean'], 2)} "
        f"({level(document)} interval {interval(tau, 2)}), where 0 is unrelated and 1 is in step.",
        f"Neither tail is observed, so there is no figure for λ: {no_first}."
        if no_first == no_second
        else f"{first} {second}",
    )


def other_warnings(record: Record, document: dict[str, Any]) -> list[str]:
    """Return the warnings, without those that the answers for a single pair have given."""
    said = unobserved_warnings(record) if len(document["pairs"]) == 1 else []
    return [sentence for sentence in document["warnings"] if sentence not in said]


def answer(record: Record, document: dict[str, Any], tail: str) -> str:
    """Say what the result means for one tail, for the pair in which that tail is strongest."""
    pair = ranked_pairs(document, tail)[0]
    figures, names = document["pairs"][pair][tail], pair_names(record)[pair]
    label, extreme, p_zero = LABELS[tail], _EXTREMES[tail], figures["p_zero"]
    if reason := why_unobserved(document, pair, tail):
        return (
            f"The {SIDES[tail]} tail is not observed, so there is no figure for {label}: {reason}."
        )
    seen = [x for name, x in document["pairs"].items() if not why_unobserved(document, name, tail)]
    count = len(seen)
    estimate = f"{decimal(figures['mean'], 2)} ({level(document)} interval {interval(figures, 2)})"
    lacks_it = all(x["pairs"][pair][tail]["p_zero"] == 1 for x in document["models"].values())
    if lacks_it and not document["model_error"]:
        return (
            f"No formula that was tried lets extremely {extreme} values come together in the "
            f"limit, so {label} is 0 by assumption, not by evidence."
        )
    if p_zero >= 0.5:
        subject = names if count == 1 else f"even the closest of the {count} pairs, {names},"
        sentence = (
            f"Extremely {extreme} values of {subject} probably do not come together in the limit: "
            f"the probability that {label} is 0 is {percent(p_zero)}."
        )
        if figures["upper"] >= 0.005:
            sentence += (
                f" Tail dependence is not ruled out, though: the {level(document)} interval "
                f"reaches {decimal(figures['upper'], 2)}."
            )
        return sentence
    sentence = (
        f"When one of {names} is extremely {extreme}, the chance that the other is too ({label}) "
        f"is about {estimate}."
    )
    if apart := separate_parts(record.parts(tail, pair)):
        likelier, other = (
            (f"about {x.median:.2f}" if x.median else "next to 0")
            + f" (probability {percent(x.probability)})"
            for x in apart
        )
        sentence = (
            f"When one of {names} is extremely {extreme}, the chance that the other is too "
            f"({label}) is either {likelier} or {other}."
        )
    elif p_zero >= _WORTH_SAYING or (p_zero and figures["mean"] < figures["lower"]):
        sentence += f" The probability that it is exactly 0 is {percent(p_zero)}."
    if count == 1:
        return sentence
    means = [other[tail]["mean"] for other in seen]
    rank = (
        "about the same for all" if figures["mean"] - min(means) < 0.005 else "the highest of the"
    )
    return f"{sentence} That is {rank} {count} pairs."


def if_a_family_is_right(record: Record, document: dict[str, Any]) -> list[str]:
    """Label the answer as one that allows for model error, and give the families' own beside it."""
    if not document["model_error"]:
        return []
    figures = []
    for tail in tails_in_order(document):
        pair = ranked_pairs(document, tail)[0]
        if not why_unobserved(document, pair, tail):
            own = document["pairs"][pair]["within_families"][tail]
            of_pair = f" of {pair_names(record)[pair]}" * (len(document["pairs"]) > 1)
            value = (
                "0"
                if own["upper"] < 0.005
                else f"between {interval(own, 2).replace(' to ', ' and ')}"
            )
            figures.append(f"{LABELS[tail]}{of_pair} would be {value}")
    which = "the family" if len(document["models"]) == 1 else "one of the families"
    own_answer = (
        f" If {joint_model(document) or which} were exactly right, {', and '.join(figures)}."
        if figures
        else ""
    )
    return [f"These figures allow for model error: no formula fits real data exactly.{own_answer}"]


def joint_model(document: dict[str, Any]) -> str:
    """Name the source of the figures without model error, if that is not the pairs' own."""
    dim = len(document["columns"])
    return f"the best model of all {dim} columns together" if dim > 2 else ""


def basis(document: dict[str, Any]) -> str:
    """Say what the result rests on."""
    models = document["models"]
    best = next(iter(models))
    source = f" of {document['source']}" if document["source"] else ""
    rows = f"From {document['rows']:,} rows{source}"
    if len(models) == 1:
        kind = ", by its pairwise likelihood" if models[best]["likelihood"] == "pairwise" else ""
        return f"{rows}, with the {best} family alone{kind}."
    return (
        f"{rows}, averaged over {len(models)} families weighted by "
        f"{WEIGHTINGS[document['weighting']].title}; {best} has "
        f"{percent(models[best]['weight'])} of the weight."
    )


def criteria(document: dict[str, Any]) -> dict[str, str]:
    """Return the headings of the criteria to show: the usual ones, and the one that weights."""
    best, weighting = next(iter(document["models"].values())), document["weighting"]
    last = WEIGHTINGS[weighting].criterion if weighting else "log_evidence"
    names = ["max_loglik", "bic", "elpd_waic" if last in ("max_loglik", "bic") else last]
    if best.get(last) is None:
        names.append("elpd_waic")
    return {name: _CRITERIA[name] for name in names if best.get(name) is not None}


def verdict(pvalue: float) -> str:
    """Say what the p-value of the test of fit means."""
    if pvalue < FAILS_BELOW:
        return "The data reject the family."
    if pvalue < 0.05:
        return "That casts some doubt on the family."
    return "The test finds no fault with it."


def treatment(record: Record) -> str:
    """Say how the values were brought to the copula's scale."""
    sentences, given = [record.margins.description], record.observations.treatment
    if given.ties == "interval":
        sentences.append("Tied values count as the interval of their ranks.")
    if given.volatility:
        sentences.append(
            "The table has the values as given; the correlations and plots are of what the "
            "volatility filter left of them."
        )
    elif not given.block:
        sentences.append("The rows were treated as independent of each other.")
    return " ".join(sentences)


def reasons_to_widen(record: Record) -> str:
    """Say what the correction allowed for, as a clause."""
    reasons = {
        "it takes estimated margins as known": record.choices.calibrate
        and record.margins.estimated,
        "it takes the rows as independent": record.observations.treatment.block,
        "it counts each value once for each of its pairs": record.best.likelihood.has_overlap,
    }
    return " and ".join(reason for reason, holds in reasons.items() if holds)


def shared_priors(document: dict[str, Any]) -> dict[tuple[str, str], list[str]]:
    """Return the families that have each prior, by the parameter's name and the prior."""
    shared: dict[tuple[str, str], list[str]] = {}
    for family, model in document["models"].items():
        for entry in model["priors"].items():
            shared.setdefault(entry, []).append(family)
    return shared


def options(document: dict[str, Any]) -> str:
    """List the arguments that the result was fitted with."""
    best = next(iter(document["models"].values()))
    given = document["options"] | {
        "likelihood": "pairwise" if best["likelihood"] == "pairwise" else "full",
        "covariates": document["covariates"] and list(document["covariates"]),
        "model_error": document["model_error"],
        "weights": document["weighting"],
        "model_priors": document["model_priors"],
    }
    shown = (f"{name}={value!r}" for name, value in given.items() if value not in (None, {}))
    return ", ".join(shown)


def significant(value: float | None) -> str:
    """Format an amount of any size. None stands for an infinite one."""
    if value is None:
        return "∞"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
