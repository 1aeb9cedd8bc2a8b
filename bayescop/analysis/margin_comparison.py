"""Which named distribution suits each column."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescop.data.observations import Observations, observe
from bayescop.data.ranks import Ranks
from bayescop.data.treatment import Treatment
from bayescop.diagnostics.margins import is_too_far
from bayescop.errors import InputError, check_choice, check_probability, warn_user
from bayescop.margins.named import TwoStageMargins
from bayescop.numerics import xp
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.tables.reading import as_table
from bayescop.univariate.margins import MARGINS
from bayescop.univariate.named_margin import NamedMargin


@with_numpy_defaults
def compare_margins(
    data: Any,
    margins: Sequence[str] | str | None = None,
    *,
    columns: Sequence[str] | None = None,
    censored: Mapping[str, Any] | None = None,
    level: float = 0.995,
) -> pd.DataFrame:
    """Fit named distributions to each column alone, and compare them with each other and the data.

    Parameters
    ----------
    data : DataFrame, array of shape (rows, variables), or path
        The table.
    margins : sequence of str, optional
        The candidates; by default all. For each column, those that cannot hold its values are
        left out.
    columns, censored
        As in ``fit``.
    level : float
        The quantile to check. For a lower tail, give one such as 0.005.

    Returns
    -------
    DataFrame
        By column and margin, the best first: ``weight`` by ``bic``, ``max_loglik``, and the
        largest ``distance`` between the fitted and the empirical distribution function; then the
        fitted ``quantile`` and the ``observed`` one, with the numbers of rows that are ``beyond``
        the fitted one and that are ``expected`` there.

    Examples
    --------
    >>> import numpy as np
    >>> import bayescop as bc
    >>> losses = np.random.default_rng(1).lognormal(size=(500, 2))
    >>> bc.compare_margins(losses, ["gamma", "lognormal", "weibull"]).loc["x1"].index[0]
    'lognormal'
    """
    names = list(MARGINS) if margins is None else np.ravel(margins).tolist()
    names = list(dict.fromkeys(check_choice("margin", name, MARGINS) for name in names))
    check_probability("level", level)
    rows = observe(as_table(data, columns), columns, censored, None, Treatment(missing="keep"))
    tables = {}
    for column, title in enumerate(rows.columns):
        known = rows.ranks[column].distinct
        supports = {name: MARGINS[name].support for name in names}
        suited = [name for name, x in supports.items() if x.lower < known[0] <= known[-1] < x.upper]
        if not suited:
            raise InputError(
                f"None of these margins can hold {title!r}, whose values run from {known[0]:g} to "
                f"{known[-1]:g}. Use margins='spliced', which takes any values."
            )
        table = pd.DataFrame([_figures(rows, column, name, level) for name in suited], suited)
        table.insert(0, "weight", special.softmax(-table.bic / 2))
        tables[title] = table.sort_values("bic")
        if doubt := _doubt(rows.ranks[column], tables[title], len(names) - len(suited)):
            warn_user(f"No candidate suits {title!r}. {doubt} Use margins='spliced', or ranks.")
    return pd.concat(tables, names=["column", "margin"])


def _doubt(ranks: Ranks, table: pd.DataFrame, left_out: int) -> str:
    """Say why even the best candidate is not to be trusted, if it is not."""
    distance, share = table.distance.iloc[0], ranks.events.max() / ranks.count
    if not is_too_far(distance, ranks.count):
        return ""
    found = f"The best, {table.index[0]}, is off by {distance:.2f} in its distribution function."
    if share > distance / 2:
        value = ranks.distinct[ranks.events.argmax()]
        found += f" No density can give the {share:.0%} of its values that are exactly {value:g}."
    return found + f" {left_out} candidates cannot hold its range." * (left_out > 1)


@xp.quiet
def _figures(rows: Observations, column: int, name: str, level: float) -> dict[str, float]:
    named, ranks = NamedMargin.of(name, column, rows.values[:, column]), rows.ranks[column]
    alone = TwoStageMargins(rows, (named,)).without_priors()
    values, (highest,) = alone.held_values, alone.max_logliks
    quantile, (lower, upper) = (
        float(named.ppf(np.array(level), values)),
        rows.bounds.at((..., column)),
    )
    return {
        "bic": len(values) * np.log(ranks.count) - 2 * highest,
        "max_loglik": highest,
        "distance": ranks.distance_from(named.cdf(ranks.distinct, values).value),
        "quantile": quantile,
        "observed": float(ranks.quantile(np.array(level))),
        "beyond": int(np.sum(lower > quantile if level > 0.5 else upper < quantile)),
        "expected": ranks.count * min(level, 1 - level),
    }
