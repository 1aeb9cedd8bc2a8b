"""The words and number formats that the terminal and the page share."""

from typing import Any

from bayescop.inference.records import Record
from bayescop.inference.weights import WEIGHTINGS

LABELS = {"lambda_upper": "λ upper", "lambda_lower": "λ lower", "tau": "Kendall's τ"}
_EXTREMES = {"lambda_upper": "large", "lambda_lower": "small"}
_WORTH_SAYING = 0.05


def percent(probability: float) -> str:
    """Format a probability without rounding it to certainty."""
    if 0 < probability < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= probability < 1 else f"{probability:.0%}"


def decimal(value: float | None, places: int = 3) -> str:
    """Format a number, or a dash where there is none."""
    return "–" if value is None else f"{value:z,.{places}f}"


def interval(figures: dict[str, float], places: int = 3) -> str:
    """Format the interval of a summary."""
    return f"{decimal(figures['lower'], places)} to {decimal(figures['upper'], places)}"


def level(document: dict[str, Any]) -> str:
    """Format the probability of the document's intervals."""
    return f"{100 * document['prob']:.10g}%"


def ranked_pairs(document: dict[str, Any], tail: str = "lambda_upper") -> list[str]:
    """Return the pairs, with the strongest dependence in this tail first."""
    pairs = document["pairs"]
    return sorted(pairs, key=lambda p: (-pairs[p][tail]["mean"], -pairs[p]["tau"]["mean"]))


def pair_names(record: Record) -> dict[str, str]:
    """Return each pair as prose."""
    columns = record.observations.columns
    return {
        label: f"{columns[i]} and {columns[j]}"
        for label, (i, j) in record.observations.pairs.items()
    }


def answer(record: Record, document: dict[str, Any], tail: str) -> str:
    """Say what the result means for one tail, for the pair in which that tail is strongest."""
    pair = ranked_pairs(document, tail)[0]
    figures, names = document["pairs"][pair][tail], pair_names(record)[pair]
    label, extreme, p_zero = LABELS[tail], _EXTREMES[tail], figures["p_zero"]
    count = len(document["pairs"])
    estimate = f"{decimal(figures['mean'], 2)} ({level(document)} interval {interval(figures, 2)})"
    if all(model["pairs"][pair][tail]["p_zero"] == 1 for model in document["models"].values()):
        return (
            f"No family that was fitted lets extremely {extreme} values come together in the "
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
    if p_zero >= _WORTH_SAYING or (p_zero and figures["mean"] < figures["lower"]):
        sentence += f" The probability that it is exactly 0 is {percent(p_zero)}."
    if count == 1:
        return sentence
    means = [other[tail]["mean"] for other in document["pairs"].values()]
    rank = (
        "about the same for all" if figures["mean"] - min(means) < 0.005 else "the highest of the"
    )
    return f"{sentence} That is {rank} {count} pairs."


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
