"""VaR and TVaR of a weighted total of the columns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescop.engines.settings import settle_seed
from bayescop.errors import InputError, check_choice, check_count, check_probability, warn_user
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record, record_of
from bayescop.inference.summaries import origins_of
from bayescop.margins.base import Values
from bayescop.margins.filtered import with_forecast_error
from bayescop.numerics import xp
from bayescop.numerics.correlation import principal_axes
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.risk.limits import line_weights, support_warnings
from bayescop.risk.observed import ObservedTotals
from bayescop.risk.thresholds import SIDES, bad_side, scenario_caveats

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
        which takes in all uncertainty; the posterior's ``median``, ``lower`` and ``upper``;
        ``p_infinite``, the probability that the measure is infinite; and the measure of the
        ``observed`` totals. A row is ``withheld`` if the margins end before its level. It then
        has no interval, and its other figures are only lower bounds.
    shares : DataFrame
        By level and column: the ``mean``, ``lower`` and ``upper`` of the column's share of the
        fitted TVaR, where that is finite.
    weights : Series
        Each column's factor in the total.
    prob : float
        The probability inside the intervals.
    warnings : tuple of str
        Whatever weakens these figures, beyond the result's own warnings.
    side : {"upper", "lower"}
        The side of the total that is measured. On the lower, the figures are sizes of a fall.
    """

    table: pd.DataFrame
    shares: pd.DataFrame
    weights: pd.Series
    prob: float
    warnings: tuple[str, ...]
    side: str = "upper"

    @property
    def loss(self) -> str:
        """What is measured, in words, such as ``"the fall in DAX + CAC"``."""
        factors, is_fall = self.weights[self.weights != 0], self.side == "lower"
        if (factors < 0).all():
            factors, is_fall = -factors, not is_fall
        terms = (
            ("− " if factor < 0 else "+ ") + f"{abs(factor):g} × " * (abs(factor) != 1) + name
            for name, factor in factors.sort_values(key=lambda x: x < 0, kind="stable").items()
        )
        total = " ".join(terms).removeprefix("+ ")
        return f"the fall in {total}" if is_fall else f"high values of {total}"

    @property
    def shown(self) -> pd.DataFrame:
        """The table as a report gives it: with no figure in a row that is withheld."""
        shown = self.table.copy()
        shown.loc[shown.withheld, ["predictive", "median"]] = np.nan
        return shown

    @property
    def shown_shares(self) -> pd.DataFrame:
        """The shares as a report gives them: without the levels that are withheld."""
        withheld = self.table.index[self.table.withheld].get_level_values("level")
        return self.shares[~self.shares.index.get_level_values("level").isin(withheld)]

    def __repr__(self) -> str:
        parts = self.shown.drop(columns="withheld"), self.shown_shares
        tables = (x.to_string(float_format="{:,.6g}".format, na_rep="–") for x in parts if len(x))
        warned = (f"Warning: {sentence}" for sentence in self.warnings)
        return "\n\n".join([f"VaR and TVaR of {self.loss}", *tables, *warned])


@with_numpy_defaults
def portfolio(
    result: Any,
    weights: Any = None,
    levels: Sequence[float] | float = (0.99, 0.995),
    *,
    side: str | None = None,
    compare: bool = True,
    prob: float = 0.9,
    draws: int = 200,
    seed: Any = None,
) -> Portfolio:
    """Give the VaR and TVaR of a total, with the uncertainty of the parameters and of the family.

    Beside the fitted dependence stand independence, the Gaussian copula with the same τ, and
    comonotonicity, all with the same margins.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    weights : sequence or mapping, optional
        A factor for each column; by default 1.
    levels : sequence of float
        The levels of the measures, up to 0.9999.
    side : {"upper", "lower", "auto"}, optional
        Whether the loss is a high total or a fall. ``"auto"`` takes the lower side if the columns
        look like returns and no weight is negative. The default is the upper, with a warning then;
        but under a volatility filter it is ``"auto"``.
    compare : bool
        Whether to add the other three dependences, which take most of the time.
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
    record = record_of(result)
    line_factors = line_weights(weights, list(record.columns))
    check_probability("prob", prob)
    chosen = sorted({check_probability("A level", level) for level in np.ravel(levels).tolist()})
    if not chosen or chosen[-1] > _HIGHEST_LEVEL:
        raise InputError(f"Give one or more levels, of at most {_HIGHEST_LEVEL}.")
    side, found = _settle_side(record, side, line_factors)
    factors = line_factors if side == "upper" else -line_factors
    bad_sides = {
        k: "upper" if factor > 0 else "lower" for k, factor in enumerate(factors) if factor
    }

    count = max(_FEWEST_SCENARIOS, math.ceil(_IN_THE_TAIL / (1 - chosen[-1]) - 1e-6))
    sizes = {level: max(round(count * (1 - level)), 1) for level in chosen}
    rng = np.random.default_rng(record.seed if seed is None else settle_seed(seed))
    check_count("draws", draws, 10, _MOST_DRAWS)
    numbers = record.margins.spread_for_total(draws, factors, 1 - chosen[-1])
    drawn = _posterior_draws(record, numbers, rng)
    by_draw = [_tails(*one, factors, count, list(sizes.values()), compare, rng) for one in drawn]
    tops, shares = (np.array(part) for part in zip(*by_draw, strict=True))

    observed, p_infinite = (
        ObservedTotals.of(record.observations, factors),
        _p_infinite(record, bad_sides),
    )
    table = _measure_table(tops, sizes, p_infinite, observed, prob)
    withheld = _levels_at_the_ceiling(record, bad_sides, chosen)
    table["withheld"] = table.index.get_level_values("level").isin(withheld)
    table.loc[table.withheld, ["lower", "upper"]] = np.nan
    if withheld:
        found.append(
            f"The figures at {' and '.join(f'{100 * level:g}%' for level in withheld)} are "
            "withheld: they lie beyond the data, and would only repeat its most extreme values."
        )
    checks = (observed.contradiction(x, tops[:, 0], count) for x in chosen if x not in withheld)
    found += list(filter(None, checks))[-1:]
    found += scenario_caveats(record, bad_sides)
    found += support_warnings(record.observations.rows, sorted({*chosen} - {*withheld}))
    if p_infinite:
        found.append(
            f"With probability {p_infinite:.2g} a margin has no finite mean. So the predictive "
            "TVaR is infinite: quote its posterior median and interval."
        )
    for sentence in found:
        warn_user(sentence)
    by_line = _share_table(shares, chosen, record.columns, (1 - prob) / 2)
    named_factors = pd.Series(line_factors, list(record.columns))
    return Portfolio(table, by_line, named_factors, prob, tuple(found), side)


def _settle_side(record: Record, side: Any, factors: np.ndarray) -> tuple[str, list[str]]:
    """Return the side to measure, and a warning if the default seems to measure gains."""
    # Negative weights on returns have turned the losses upwards already.
    is_plain = factors.min() >= 0
    likely = bad_side(record) if is_plain else "upper"
    if side is None and record.observations.volatility:
        side = "auto"
    if side == "auto":
        return (is_plain and record.observations.treatment.tail) or likely, []
    if side is not None:
        return check_choice("side", side, (*SIDES, "auto")), []
    doubt = (
        "These figures are for high values of the total, but the columns are centred on 0, as "
        "returns are. If the loss is a fall, give side='lower'; if not, side='upper'."
    )
    return "upper", [doubt] if likely == "lower" else []


def _measure_table(
    tops: np.ndarray,
    sizes: dict[float, int],
    p_infinite: float,
    observed: ObservedTotals,
    prob: float,
) -> pd.DataFrame:
    """Summarise the largest totals, whose axes are the draws, the dependences and the totals."""
    quantiles, rows = [0.5, (1 - prob) / 2, 1 - (1 - prob) / 2], {}
    measures = {
        "VaR": (_value_at_risk, observed.value_at_risk, 0.0),
        "TVaR": (_tail_value_at_risk, observed.tail_value_at_risk, p_infinite),
    }
    for name, totals in zip(DEPENDENCES, np.swapaxes(tops, 0, 1), strict=False):
        pooled = -np.sort(-totals, axis=None)
        for measure, (of_model, of_data, chance) in measures.items():
            for level, size in sizes.items():
                predictive = np.inf if chance else float(of_model(pooled, size * len(tops)))
                posterior = np.quantile(of_model(totals, size), quantiles, method="inverted_cdf")
                rows[name, measure, level] = [predictive, *posterior, chance, of_data(level)]
    index = pd.MultiIndex.from_tuples(rows, names=["dependence", "measure", "level"])
    columns = ["predictive", "median", "lower", "upper", "p_infinite", "observed"]
    return pd.DataFrame(list(rows.values()), index, columns).sort_index()


def _levels_at_the_ceiling(
    record: Record, bad_sides: dict[int, str], levels: list[float]
) -> list[float]:
    """Return the levels whose quantile, in every column, is the sample's most extreme value."""
    margins, shares = record.margins, []
    for column, side in bad_sides.items():
        if not margins.ends_at_the_data(column, side):
            return []
        end = record.observations.ranks[column].distinct[-1 if side == "upper" else 0]
        place = margins.to_unit(column, end, {})
        shares.append(1 - place.below if side == "upper" else place.through)
    return [level for level in levels if 1 - level < min(shares) - 1e-12]


def _value_at_risk(falling: np.ndarray, size: int) -> np.ndarray:
    return falling[..., size]


def _tail_value_at_risk(falling: np.ndarray, size: int) -> np.ndarray:
    return falling[..., :size].mean(axis=-1)


def _posterior_draws(
    record: Record, numbers: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[Posterior, int, Values]]:
    weights, posteriors = zip(*record.components, strict=True)
    for k, origin in enumerate(origins_of(weights, numbers.shape, rng)):
        posterior = posteriors[origin]
        draw = int(k / len(numbers) * np.prod(posterior.shape))
        yield posterior, draw, posterior.margin_values(draw, numbers[k])


@xp.quiet
def _tails(
    posterior: Posterior,
    draw: int,
    of_margins: Values,
    factors: np.ndarray,
    count: int,
    sizes: list[int],
    compare: bool,
    rng: np.random.Generator,
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the largest totals under each dependence, falling, and the lines' shares by level.

    Every dependence only arranges the same strata, so the margins add no noise.
    """
    index, dim = np.unravel_index(draw, posterior.shape), len(factors)
    strata = posterior.margins.strata(count, of_margins, rng)
    strata = with_forecast_error(strata, posterior.observations, rng)
    lines = np.where(factors == 0, 0.0, strata * factors)
    normals = rng.standard_normal((count, dim * compare))
    fitted = posterior.copulas(posterior.variables).select(posterior.shape, index).rvs(count, rng)

    def arranged(like: np.ndarray) -> np.ndarray:
        scenarios = np.empty_like(lines)
        np.put_along_axis(scenarios, np.argsort(like, axis=0), lines, axis=0)
        return scenarios

    parts = [arranged(fitted)]
    if compare:
        variances, axes = principal_axes(posterior.quantities["tau"][index], dim)
        gaussian = normals @ (axes * np.sqrt(variances)).T
        parts += [arranged(normals), arranged(gaussian), lines]
    totals = [
        np.nan_to_num(x.sum(axis=1), nan=np.inf, posinf=np.inf, neginf=-np.inf) for x in parts
    ]
    worst = parts[0][_largest(totals[0], sizes[0])]
    shares = [worst[:size].sum(axis=0) / worst[:size].sum() for size in sizes]
    # One draw may hold much more than its share of the pooled tail.
    return [total[_largest(total, 20 * sizes[0])] for total in totals], shares


def _largest(totals: np.ndarray, count: int) -> np.ndarray:
    """Return the positions of so many of the largest totals, the very largest first."""
    chosen = np.argpartition(-totals, min(count, len(totals)) - 1)[:count]
    return chosen[np.argsort(-totals[chosen])]


def _p_infinite(record: Record, bad_sides: dict[int, str]) -> float:
    """Return the probability that a column whose far tail raises the loss has no finite mean."""

    def share_without_a_mean(posterior: Posterior) -> float:
        draws = np.arange(np.prod(posterior.shape))
        is_infinite, values = np.zeros(len(draws), dtype=bool), posterior.margin_values(draws)
        for column, side in bad_sides.items():
            is_infinite |= record.margins.tail_index(column, side, values) <= 1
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
