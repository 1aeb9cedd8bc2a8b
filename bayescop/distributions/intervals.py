"""The log-probability of a joint distribution's rows in which some values stand for intervals.

A censored value does, and so does any value at which its margin's distribution function jumps:
a count, the zero of a hurdle, a floor or a cap.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.gradient import disconnected_grad
from pytensor.graph.traversal import ancestors

from bayescop.data.censoring import by_kind
from bayescop.distributions.margins import is_discrete, point_masses, steps_of, to_the_ends
from bayescop.distributions.priors import is_random
from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.families.boxes import FACE, log_between, plan_boxes
from bayescop.numerics.tensor_ops import interpreted
from bayescop.numerics.unit import Unit

_NARROW = 1e-5
"""Half the width, in logits, of an interval over which the mean density is that at a point."""


@dataclass(frozen=True, eq=False)
class Censoring:
    """For each value: whether the real one is larger or smaller, and else any finite upper end."""

    right: np.ndarray
    left: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, censored: Any, dim: int) -> "Censoring | None":
        """Check a user's argument, and return None if nothing is censored."""
        try:
            given = {kind: np.asarray(x, dtype=float) for kind, x in by_kind(censored).items()}
        except InputError:
            raise
        except (TypeError, ValueError):
            given = {"right": np.full(1, np.nan)}
        if censored is None or not given:
            return None
        shape = next(iter(given.values())).shape
        right, left = (given.get(side, np.zeros(shape)) for side in ("right", "left"))
        if any(x.shape != (*shape[:1], dim) for x in given.values()) or not (
            np.isin([right, left], (0, 1)).all()
        ):
            raise InputError(
                f"censored must be true or false, in rows of {dim} columns: the shape of the data. "
                "Upper ends must be numbers, of that shape too."
            )
        if np.any(right * left):
            raise InputError("A value is censored on both sides. It cannot be larger and smaller.")
        upper = np.where(right + left, np.nan, given.get("upper", np.nan))
        if "upper" in given:
            right = np.where(np.isfinite(upper), 0, 1 - left)
        elif not np.any(right + left):
            return None
        return cls(right > 0, left > 0, np.where(np.isfinite(upper), upper, np.nan))

    def check(self, name: str, rows: np.ndarray) -> None:
        """Refuse observed rows that do not go with this."""
        if self.upper.shape != rows.shape:
            raise InputError(f"censored must have the shape {rows.shape} of the data of {name!r}.")
        for row, column in np.argwhere(self.upper < rows)[:1]:
            raise InputError(
                f"The upper end of {name!r} in row {row}, column {column} lies below the value."
            )


def has_intervals(margins: list[Any], x: Any, censoring: Censoring | None) -> bool:
    """Tell whether any of the values ``x`` may stand for an interval."""
    masses = list(map(point_masses, margins))
    is_observed = _numbers(x, may_change=True) is not None
    may_jump = any(masses) or any(map(is_discrete, margins)) or (None in masses and is_observed)
    return bool(censoring) or may_jump


def interval_terms(
    copula: BaseCopula, margins: list[Any], x: Any, censoring: Censoring | None
) -> tuple[Any, Any]:
    """Return the margins' and the copula's part of each row."""
    rows, known, now = pt.atleast_2d(x), _numbers(x), _numbers(x, may_change=True)
    shape = rows.type.shape if now is None else np.atleast_2d(now).shape
    shape = censoring.upper.shape if censoring else shape
    if len(shape) != 2 or shape[0] is None:
        raise InputError(
            "Margins with point masses need a table of values whose number of rows is known."
        )
    rows, nowhere = pt.specify_shape(rows, shape), np.zeros(shape, dtype=bool)
    given = censoring or Censoring(nowhere, nowhere, np.full(shape, np.nan))
    known = None if known is None else np.atleast_2d(known)
    is_wide = given.right | given.left | (given.upper > (-np.inf if known is None else known))
    lowers, uppers, of_margins = [], [], pt.zeros(())
    for j, margin in enumerate(margins):
        is_wide[:, j] |= _may_jump(margin, None if known is None else known[:, j])
        own = Censoring(given.right[:, j], given.left[:, j], given.upper[:, j])
        lower, upper, terms = _column(margin, rows[:, j], own, is_wide[:, j])
        lowers.append(lower)
        uppers.append(upper)
        of_margins += terms

    # The ends move with the margins' parameters, so the nodes are planned on stand-ins for them.
    rough = [0.5 - 0.4 * is_wide - 0.1 * given.left, 0.5 + 0.4 * is_wide + 0.1 * given.right]
    rule = plan_boxes(
        *(Unit(value=end.round(1)) for end in rough),
        use_conditional=copula.unrotated.has_exact_graph,
        follow_rows=False,
    )
    terms = rule.terms(copula, rule.place(Unit.stack(lowers), Unit.stack(uppers)))
    return (of_margins[0], terms[0]) if x.ndim == 1 else (of_margins, terms)


def _column(margin: Any, x: Any, given: Censoring, is_wide: np.ndarray) -> tuple[Unit, Unit, Any]:
    """Return each value's two ends on the unit line, and its term under the margin."""
    is_censored = pt.as_tensor(given.right | given.left)
    if (has_end := np.isfinite(given.upper)).any():
        end = pt.where(has_end, np.nan_to_num(given.upper), x)
        is_interval, middle = end > x, (x + end) / 2
        is_censored, middle = (
            is_censored | is_interval,
            pt.floor(middle) if is_discrete(margin) else middle,
        )
        # An end outside the support is evaluated elsewhere, to keep its gradient finite.
        is_first = is_interval & pt.isneginf(disconnected_grad(pm.logcdf(margin, x)))
        is_last = is_interval & (disconnected_grad(pm.logcdf(margin, end)) >= 0)
        below = steps_of(margin, pt.where(is_first, middle, x))[0]
        through = steps_of(margin, pt.where(is_last, middle, end))[1]
        (below, through), x = to_the_ends(below, through, is_first, is_last), middle
    else:
        below, through = steps_of(margin, x)
    start, stop = pt.where(given.right, through, below), pt.where(given.left, below, through)
    # A value that was planned as an interval may turn out to be a point.
    could_be_point = is_wide & ~given.right & ~given.left
    pad = disconnected_grad(pt.where(could_be_point & (stop - start < 1e-9), _NARROW, 0.0))
    lower = _where(given.left, Unit(log=FACE, log_complement=0.0), Unit.from_logit(start - pad))
    upper = _where(given.right, Unit(log=0.0, log_complement=FACE), Unit.from_logit(stop + pad))
    whole = _where(is_censored, upper, Unit(log=0.0, log_complement=FACE))
    return lower, upper, pt.where(is_censored, log_between(lower, whole), pm.logp(margin, x))


def _may_jump(margin: Any, values: np.ndarray | None) -> np.ndarray | bool:
    """Tell at which values, if they are known, the margin's distribution function may jump."""
    masses = point_masses(margin)
    if masses == []:
        return False
    if values is None or is_discrete(margin):
        return True
    if masses is None:
        # A user's own distribution does not say. A point mass shows as a tie, a zero or an extreme.
        is_tied = pd.Series(values).duplicated(keep=False).to_numpy()
        return is_tied | np.isin(values, (0, values.min(), values.max()))
    places = list(map(_numbers, masses))
    if any(place is None for place in places):
        return True
    return np.any([values == place for place in places], axis=0)


def _numbers(x: Any, may_change: bool = False) -> np.ndarray | None:
    """Return a tensor's value if it is fixed or, with ``may_change``, is data that can be set."""
    if isinstance(x, pt.TensorConstant):
        return np.asarray(x.data)
    fixed = (pt.TensorConstant, SharedVariable) if may_change else pt.TensorConstant
    if any(is_random(v) or not (v.owner or isinstance(v, fixed)) for v in ancestors([x])):
        return None
    return interpreted([], x)()


def _where(flags: Any, chosen: Unit, other: Unit) -> Unit:
    forms = ("log", "log_complement")
    return Unit(**{f: pt.where(flags, getattr(chosen, f), getattr(other, f)) for f in forms})
