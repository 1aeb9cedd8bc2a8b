"""VaR and TVaR of a weighted total of the columns."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescop.engines.settings import settle_seed
from bayescop.errors import InputError, ResultWarning, check_count, check_probability
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record, record_of
from bayescop.inference.summaries import origins_of
from bayescop.numerics import xp
from bayescop.risk.limits import line_weights, support_warnings
from bayescop.risk.scenarios import ceiling_warnings

_MOST_DRAWS = 20_000
DEPENDENCES = ("fitted", "independence", "gaussian", "comonotone")
_FEWEST_SCENARIOS = 20_000
_IN_THE_TAIL = 100
_HIGHEST_LEVEL = 0.9999


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """What ``portfolio`` returns.

    Attributes
    ----------
    table : DataFrame
        By dependence, measure (``"VaR"`` or ``"TVaR"``) and level: the ``predictive`` figure,
        which takes in all uncertainty; the posterior's ``median``, ``lower`` and ``upper``; and
        ``p_infinite``, the probability that the measure is infinite.
    shares : DataFrame
        By level and column: the ``mean``, ``lower`` and ``upper`` of the column's share of the
        fitted TVaR, where that is finite.
    weights : Series
        Each column's factor in the total.
    prob : float
        The probability inside the intervals.
    warnings : tuple of str
        Whatever weakens these figures, beyond the result's own warnings.
    """

    table: pd.DataFrame
    shares: pd.DataFrame
    weights: pd.Series
    prob: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        tables = (x.to_string(float_format="{:,.6g}".format) for x in (self.table, self.shares))
        return "\n\n".join([*tables, *(f"Warning: {sentence}" for sentence in self.warnings)])


def portfolio(
    result: Any,
    weights: Any = None,
    levels: Sequence[float] | float = (0.99, 0.995),
    *,
    prob: float = 0.9,
    draws: int = 200,
    seed: Any = None,
) -> Portfolio:
    """Give the VaR and TVaR of a total, with the uncertainty of the parameters and of the family.

    Beside the fitted dependence stand independence, the Gaussian copula with the same τ, and
    comonotonicity, all with the same margins. Large values are the bad ones.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    weights : sequence or mapping, optional
        A factor for each column; by default 1. For returns, use negative ones.
    levels : sequence of float
        The levels of the measures, up to 0.9999.
    prob : float
        The probability inside the intervals.
    draws : int
        The number of posterior draws. Each gets at least 20,000 scenarios.
    seed : int or numpy.random.Generator, optional
        By default the result's own.

    Returns
    -------
    Portfolio
        With ``table``, ``shares`` and ``warnings``.
    """
    result = record_of(result)
    factors, outside = (
        line_weights(weights, list(result.columns)),
        (1 - check_probability("prob", prob)) / 2,
    )
    chosen = sorted({check_probability("A level", level) for level in np.ravel(levels).tolist()})
    if not chosen or chosen[-1] > _HIGHEST_LEVEL:
        raise InputError(f"Give one or more levels, of at most {_HIGHEST_LEVEL}.")
    count = max(_FEWEST_SCENARIOS, math.ceil(_IN_THE_TAIL / (1 - chosen[-1]) - 1e-6))
    sizes = [max(round(count * (1 - level)), 1) for level in chosen]
    rng = np.random.default_rng(result.seed if seed is None else settle_seed(seed))
    drawn = _posterior_draws(result, check_count("draws", draws, 10, _MOST_DRAWS), rng)
    tops, shares = zip(*(_tails(*one, factors, count, sizes, rng) for one in drawn), strict=True)

    p_infinite, quantiles, rows = _p_infinite(result, factors), [0.5, outside, 1 - outside], {}
    for name, totals in zip(DEPENDENCES, np.swapaxes(tops, 0, 1), strict=True):
        pooled = -np.sort(-totals, axis=None)
        for measure, of in (("VaR", _value_at_risk), ("TVaR", _tail_value_at_risk)):
            for level, size in zip(chosen, sizes, strict=True):
                chance = p_infinite * (measure == "TVaR")
                predictive = np.inf if chance else float(of(pooled, size * draws))
                posterior = np.quantile(of(totals, size), quantiles, method="inverted_cdf")
                rows[name, measure, level] = [predictive, *posterior, chance]
    index = pd.MultiIndex.from_tuples(rows, names=["dependence", "measure", "level"])
    columns = ["predictive", "median", "lower", "upper", "p_infinite"]
    table = pd.DataFrame(list(rows.values()), index, columns).sort_index()

    found = ceiling_warnings(result) + support_warnings(result.observations.rows, chosen)
    if p_infinite:
        found.append(
            f"With probability {p_infinite:.2g} a margin has no finite mean. So the predictive "
            "TVaR is infinite: quote its posterior median and interval."
        )
    for sentence in found:
        warnings.warn(sentence, ResultWarning, stacklevel=2)
    by_line = _share_table(np.array(shares), chosen, result.columns, outside)
    return Portfolio(table, by_line, pd.Series(factors, list(result.columns)), prob, tuple(found))


def _value_at_risk(falling: np.ndarray, size: int) -> np.ndarray:
    return falling[..., size]


def _tail_value_at_risk(falling: np.ndarray, size: int) -> np.ndarray:
    return falling[..., :size].mean(axis=-1)


def _posterior_draws(
    record: Record, count: int, rng: np.random.Generator
) -> Iterator[tuple[Posterior, int]]:
    weights, posteriors = zip(*record.components, strict=True)
    for number, level in zip(
        origins_of(weights, (count,), rng), np.arange(count) / count, strict=True
    ):
        yield posteriors[number], int(level * np.prod(posteriors[number].shape))


@xp.quiet
def _tails(
    posterior: Posterior,
    draw: int,
    factors: np.ndarray,
    count: int,
    sizes: list[int],
    rng: np.random.Generator,
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the largest totals under each dependence, falling, and the lines' shares by level.

    Every dependence only arranges the same strata, so the margins add no noise.
    """
    index, dim = np.unravel_index(draw, posterior.shape), len(factors)
    strata = posterior.margins.strata(count, posterior.margin_values(draw), rng)
    lines = np.where(factors == 0, 0.0, strata * factors)
    corr = np.eye(dim)
    corr[np.triu_indices(dim, 1)[::-1]] = np.sin(np.pi / 2 * posterior.quantities["tau"][index])
    variances, axes = np.linalg.eigh(corr)
    normals = rng.standard_normal((count, dim))
    fitted = posterior.copulas(posterior.variables).select(posterior.shape, index).rvs(count, rng)

    def arranged(like: np.ndarray) -> np.ndarray:
        scenarios = np.empty_like(lines)
        np.put_along_axis(scenarios, np.argsort(like, axis=0), lines, axis=0)
        return scenarios

    gaussian = normals @ (axes * np.sqrt(np.maximum(variances, 0))).T
    parts = [arranged(fitted), arranged(normals), arranged(gaussian), lines]
    totals = [
        np.nan_to_num(x.sum(axis=1), nan=np.inf, posinf=np.inf, neginf=-np.inf) for x in parts
    ]
    worst = parts[0][np.argsort(-totals[0])[: sizes[0]]]
    shares = [worst[:size].sum(axis=0) / worst[:size].sum() for size in sizes]
    # One draw may hold much more than its share of the pooled tail.
    return [-np.sort(-total)[: 20 * sizes[0]] for total in totals], shares


def _p_infinite(record: Record, factors: np.ndarray) -> float:
    """Return the probability that a column whose far tail raises the total has no finite mean."""
    raising = [
        named
        for factor, named in zip(factors, record.margins.named, strict=False)
        if factor > 0 or (factor < 0 and named.margin.support.lower < 0)
    ]

    def share_without_a_mean(posterior: Posterior) -> float:
        is_infinite = np.zeros(posterior.shape, dtype=bool)
        for named in raising:
            is_infinite |= named.margin.tail_index(**named.parameters(posterior.variables)) <= 1
        return float(is_infinite.mean())

    return sum(weight * share_without_a_mean(one) for weight, one in record.components)


def _share_table(
    shares: np.ndarray, levels: list[float], columns: Sequence[str], outside: float
) -> pd.DataFrame:
    finite = shares[np.isfinite(shares).all(axis=(1, 2))].reshape(-1, shares[0].size)
    by_draw = pd.DataFrame(finite, columns=pd.MultiIndex.from_product([levels, columns]))
    figures = {"mean": by_draw.mean(), "lower": by_draw.quantile(outside)}
    return pd.DataFrame(figures | {"upper": by_draw.quantile(1 - outside)}).rename_axis(
        ["level", "column"]
    )
