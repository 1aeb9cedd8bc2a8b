"""What happens to the other columns, and to the total, if some are under stress."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescop.engines.settings import settle_seed
from bayescop.errors import InputError, check_probability, warn_user
from bayescop.inference.records import Record, record_of
from bayescop.margins.filtered import with_forecast_error
from bayescop.numerics import xp
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.risk.conditions import Conditions
from bayescop.risk.limits import line_weights
from bayescop.risk.scenarios import under_conditions
from bayescop.risk.thresholds import scenario_caveats

_DRAWS = 100
_FEWEST_DRAWS = 10
_ROWS = 200_000
_FEWEST_ROWS = 30_000
_STRATA = 10_000
_FEWEST_IN_A_DRAW = 50


@with_numpy_defaults
def stress(
    result: Any,
    *,
    given: Any = None,
    above: Any = None,
    below: Any = None,
    levels: Sequence[float] | float = (0.05, 0.5, 0.95),
    weights: Any = None,
    prob: float = 0.9,
    seed: Any = None,
) -> pd.DataFrame:
    """Summarise the other columns and the total, supposing that some columns are extreme.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    given, above, below : mapping, optional
        The conditions, as in ``simulate``. Prefer a range to a value: only the stress beyond a
        level is sure to grow with the dependence (Mainik and Schaanning, 2014).
    levels : sequence of float
        The levels of the quantiles.
    weights : sequence or mapping, optional
        A factor for each column in the total; by default 1.
    prob : float
        The probability inside the intervals.
    seed : int or numpy.random.Generator, optional
        By default the result's own.

    Returns
    -------
    DataFrame
        A row for each column without a condition, and one for ``"total"``. It has the ``mean``,
        the predictive quantiles under names like ``"95%"``, and the ``unstressed`` mean. Then come
        the posterior intervals, as ``mean_lower``, ``mean_upper``, ``95%_lower`` and so on. Means
        are posterior medians, as a heavy tail can make a predictive mean infinite.

    Examples
    --------
    >>> import bayescop as bc
    >>> u = bc.Gumbel(2).rvs(1000, seed=1)
    >>> fit = bc.fit(u, "gumbel", margins="uniform", seed=1, progressbar=False)
    >>> print(bc.risk.stress(fit, above={"x1": 0.99})["mean"].round(2).to_dict())
    {'x2': 0.98, 'total': 1.97}
    """
    record = record_of(result)
    conditions = Conditions.of(record, given, above, below)
    if not conditions.variables:
        raise InputError("A stress needs a condition, such as above={'loss': '99%'}.")
    chosen = sorted({check_probability("A level", level) for level in np.ravel(levels).tolist()})
    outside = (1 - check_probability("prob", prob)) / 2
    factors = line_weights(weights, list(record.columns))
    others = [k for k in range(len(record.columns)) if k not in conditions.variables]
    combine = np.column_stack([np.eye(len(factors))[:, others], factors])
    rng = np.random.default_rng(record.seed if seed is None else settle_seed(seed))

    by_draw = [rows @ combine for rows in _scenarios_by_draw(record, conditions, rng)]
    fewest = min(_FEWEST_IN_A_DRAW, max(map(len, by_draw)))
    full = [rows for rows in by_draw if len(rows) >= fewest]
    measures = np.array([[rows.mean(axis=0), *np.quantile(rows, chosen, axis=0)] for rows in full])
    median, lower, upper = np.quantile(
        measures,
        [0.5, outside, 1 - outside],
        axis=0,
        weights=np.array([len(rows) for rows in full]),
        method="inverted_cdf",
    )
    names = ["mean", *(f"{100 * level:.10g}%" for level in chosen)]
    centres = [median[0], *np.quantile(np.vstack(by_draw), chosen, axis=0)]
    means = _usual_means(record, rng)
    usual = [*means[others], means[factors != 0] @ factors[factors != 0]]
    figures = dict(zip(names, centres, strict=True)) | {"unstressed": usual}
    for name, low, high in zip(names, lower, upper, strict=True):
        figures |= {f"{name}_lower": low, f"{name}_upper": high}
    for sentence in scenario_caveats(record):
        warn_user(sentence)
    rows = [record.columns[k] for k in others]
    total = "total of all columns" if "total" in rows else "total"
    return pd.DataFrame(figures, pd.Index([*rows, total], name="column"))


def _usual_means(record: Record, rng: np.random.Generator) -> np.ndarray:
    """Return the posterior median of each column's mean, without any stress."""
    best = record.best
    draws = rng.integers(np.prod(best.shape), size=_DRAWS)
    means = [best.margins.strata(_STRATA, best.margin_values(k), rng).mean(axis=0) for k in draws]
    return np.median(means, axis=0)


@xp.quiet
def _scenarios_by_draw(
    record: Record, conditions: Conditions, rng: np.random.Generator
) -> list[np.ndarray]:
    """Return the scenarios of each of a few posterior draws, in numbers that follow its weight."""
    weights, samplers = under_conditions(
        record, conditions, rng, lambda weight: max(round(weight * _DRAWS), _FEWEST_DRAWS)
    )
    heaviest = samplers[int(np.argmax(weights))]
    budget = _ROWS if heaviest.is_exact else _ROWS // 4
    budget = max(budget // heaviest.posterior.template.unrotated.cost, _FEWEST_ROWS)
    found, margins, fixed = [], record.margins, conditions.variables
    for weight, sampler in zip(weights, samplers, strict=True):
        if not (count := round(weight * budget)):
            continue
        position, u = sampler.sample(count)
        for one in np.unique(position):
            own, values = u[position == one], sampler.margin_values(one)
            rows = np.array(margins.drawn_quantiles(own, values, rng))
            rows = with_forecast_error(rows, record.observations, rng)
            rows[:, fixed] = margins.to_data(own, values)[:, fixed]
            found.append(conditions.impose(rows))
    return found
