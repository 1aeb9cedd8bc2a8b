"""How often columns pass their thresholds together: as a chance, or as a return period."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayescop.diagnostics.unobserved import is_hidden
from bayescop.errors import InputError, check_choice, check_probability, warn_user
from bayescop.inference.records import Record, record_of
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.risk.events import KINDS, Chances, Event
from bayescop.risk.limits import support_warnings
from bayescop.risk.thresholds import Threshold, check_reach, read_sides, read_thresholds

_SURELY_MEANT_AS_A_CHANCE = 0.1
_NOISE = 1.1


@with_numpy_defaults
def joint_exceedance(
    result: Any,
    level: Any = None,
    prob: float = 0.9,
    *,
    tail: Any = "upper",
    thresholds: Any = None,
) -> pd.DataFrame:
    """Return the posterior of the probability that columns pass their thresholds together.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    level : float, or one for each column
        How far out each threshold lies: 0.99 is 1 in 100, in either tail.
    prob : float
        The probability inside the interval.
    tail : {"upper", "lower"}, or one for each column, or a mapping
        Whether a column is to exceed its threshold, or to be at or below it.
    thresholds : mapping, optional
        In place of ``level``: values on the data's scale, for some or all of the columns. The
        interval then takes in the uncertainty of the margins too.

    Returns
    -------
    DataFrame
        A row for each pair, and with more columns one for ``"all"``: ``mean``, ``sd``, ``lower``
        and ``upper``, beside the data's share, the probability under independence, and the
        ``median``. If the result allows for model error, so does each pair.

    Examples
    --------
    >>> import bayescop as bc
    >>> fit = bc.fit(bc.Gumbel(2).rvs(1000, seed=1), "gumbel", seed=1, progressbar=False)
    >>> round(bc.risk.joint_exceedance(fit, 0.99)["mean"].item(), 3)
    0.006
    """
    record = record_of(result)
    check_probability("prob", prob)
    if (level is None) == (thresholds is None):
        raise InputError("Give either a level, such as 0.99, or thresholds on the data's scale.")
    if level is None:
        event, found = event_of(record, thresholds, tail, "and"), list[str]()
    else:
        event, found = _event_at_levels(record, level, tail)
    rows = {}
    for label, one in event.by_pair(record).items():
        chances = one.chances(record)
        median, lower, upper = _median_and_interval(chances, prob)
        rows[label] = {
            "mean": chances.mean,
            "sd": np.sqrt(np.average((chances.joint - chances.mean) ** 2, weights=chances.weights)),
            "lower": lower,
            "upper": upper,
            "empirical": one.share_of_rows(record),
            "independent": chances.if_independent("and"),
            "median": median,
        }
    found += _incoherence_warnings({label: row["median"] for label, row in rows.items()})
    for sentence in found + event_warnings(record, event):
        warn_user(sentence)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("pair")


@with_numpy_defaults
def return_period(
    result: Any,
    thresholds: Any,
    kind: str = "and",
    per_year: float = 1,
    *,
    tail: Any = "upper",
    prob: float = 0.9,
) -> pd.DataFrame:
    """Return the posterior of the mean time between rows that pass the thresholds.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    thresholds : mapping
        For some or all of the columns, a value on the data's scale or a quantile like ``"99%"``.
    kind : {"and", "or", "kendall"}
        Whether all are to be passed, or any; or whether a row is to lie beyond the thresholds'
        own contour of the joint distribution function (Salvadori et al., 2011).
    per_year : float
        The number of rows in a year. With the default, periods are counted in rows.
    tail, prob
        As in ``joint_exceedance``.

    Returns
    -------
    DataFrame
        With the rows of ``joint_exceedance``: the period's ``median``, ``lower`` and ``upper``;
        the ``predictive`` one, which is one over the mean rate; the ``observed`` one, from the
        ``count`` of such rows in the data; and the period under independence.

    Examples
    --------
    >>> import bayescop as bc
    >>> fit = bc.fit(bc.Gumbel(2).rvs(1000, seed=1), "gumbel", seed=1, progressbar=False)
    >>> table = bc.risk.return_period(fit, {"x1": "99%", "x2": "99%"}, per_year=12)
    >>> round(table["median"].item()), round(table["independent"].item())
    (14, 833)
    """
    record, rate = record_of(result), check_rate(per_year)
    check_probability("prob", prob)
    event = event_of(record, thresholds, tail, check_choice("kind of return period", kind, KINDS))
    rows = {x: periods_of(record, one, rate, prob) for x, one in event.by_pair(record).items()}
    chances = {label: 1 / row["median"] for label, row in rows.items() if kind == "and"}
    for sentence in _incoherence_warnings(chances) + event_warnings(record, event):
        warn_user(sentence)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("pair")


def periods_of(record: Record, event: Event, per_year: float, prob: float) -> dict[str, float]:
    """Return one row of ``return_period``."""
    chances, (count, rows) = event.chances(record), event.rows(record)
    median, lower, upper = _median_and_interval(chances, prob)
    by_name = {
        "median": median,
        "lower": upper,
        "upper": lower,
        "predictive": chances.mean,
        "observed": count / rows,
        "independent": chances.if_independent(event.kind),
    }
    periods = {name: 1 / float(x) / per_year if x else math.inf for name, x in by_name.items()}
    return periods | {"count": count}


def check_rate(per_year: Any) -> float:
    """Return the number of rows in a year, if it is one."""
    if (
        isinstance(per_year, bool)
        or not isinstance(per_year, Real)
        or not 0 < float(per_year) < math.inf
    ):
        raise InputError(f"per_year must be a positive number of rows, not {per_year!r}.")
    return float(per_year)


def event_of(record: Record, thresholds: Any, tail: Any, kind: str) -> Event:
    """Check a user's thresholds, and the tails in which they lie."""
    given = read_thresholds(record, "thresholds", thresholds)
    if not given:
        raise InputError("Give a threshold for one or more columns.")
    sides = read_sides(record, tail, list(given))
    for column, threshold in given.items():
        check_reach(record, threshold, sides[column])
    return Event(
        tuple(given[k] for k in sorted(given)), tuple(sides[k] for k in sorted(given)), kind
    )


def event_warnings(record: Record, event: Event) -> list[str]:
    """Say where the thresholds lie beyond what the data show."""
    observations, found, levels = record.observations, [], {}
    for threshold, side in zip(event.thresholds, event.sides, strict=True):
        column, level = threshold.column, threshold.typical_place(record).through
        share = float(np.clip(float(f"{1 - level if side == 'upper' else level:.2g}"), 1e-12, 0.5))
        levels[share] = 1 - share if side == "upper" else share
        if observations.treatment.tail not in (None, side):
            found.append(f"Only the other tail was fitted, so the {side} rests on the families.")
        elif threshold.amount is None and is_hidden(observations.ranks[column], side, share):
            found.append(
                f"Ties or censoring hide the order of {record.columns[column]!r} at {threshold}, "
                "so this figure rests on the families, not on the data."
            )
    unsupported = support_warnings(observations.rows, [levels[min(levels)]])
    return [*dict.fromkeys(found), *unsupported]


def _incoherence_warnings(chances: dict[str, float]) -> list[str]:
    """Say so if all columns at once seem clearly likelier than some two of them."""
    rarest = min(chances, key=chances.__getitem__, default="")
    if len(chances) < 2 or chances["all"] <= _NOISE * chances[rarest]:
        return []
    return [
        f"The figure for all columns comes from their joint model, and that for {rarest} from the "
        "pair's own. Here they disagree, as all at once cannot be more frequent than two of them."
    ]


def _median_and_interval(chances: Chances, prob: float) -> np.ndarray:
    return chances.quantiles([0.5, (1 - prob) / 2, 1 - (1 - prob) / 2])


def _event_at_levels(record: Record, level: Any, tail: Any) -> tuple[Event, list[str]]:
    columns = list(range(len(record.columns)))
    levels = list(level) if isinstance(level, list | tuple | np.ndarray) else [level]
    if len(levels) not in (1, len(columns)):
        raise InputError(f"level needs one number, or {len(columns)}: one for each column.")
    levels = [check_probability("level", x) for x in levels] * (len(columns) // len(levels))
    sides, lowest, found = read_sides(record, tail, columns), min(levels), []
    if lowest < 0.5:
        found.append(
            f"The level {lowest:g} asks for the outer {1 - lowest:.0%} of a column, which is most "
            f"of it. For its lowest {100 * lowest:g}%, give level={1 - lowest:g} and tail='lower'."
        )
    if lowest <= _SURELY_MEANT_AS_A_CHANCE:
        raise InputError(found[0])
    thresholds = (
        Threshold(k, level=x if sides[k] == "upper" else 1 - x) for k, x in enumerate(levels)
    )
    return Event(tuple(thresholds), tuple(sides.values())), found
