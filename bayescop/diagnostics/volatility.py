"""What the volatility filters found, and whether they left independent residuals."""

from dataclasses import dataclass

import pandas as pd

from bayescop.data.garch import Filter
from bayescop.data.observations import Observations
from bayescop.data.serial import ljung_box_pvalues
from bayescop.data.times import row_times
from bayescop.inference.records import Record


@dataclass(frozen=True, eq=False, repr=False)
class Volatility:
    """The filters of a result with ``volatility="garch"``.

    Attributes
    ----------
    table : DataFrame
        By column: the parameters ``mu``, ``phi``, ``omega``, ``alpha``, ``gamma`` and ``beta``;
        their ``persistence``; the standard deviation ``sd`` of the whole series; and the next
        period's ``next_mean`` and ``next_volatility``, with its ``relative_error``.
    checks : DataFrame
        By column: Ljung and Box's p-values at ten lags, for the ``values`` and for their ``sizes``,
        before the filter and ``_after`` it. Small ones show serial dependence.
    series : DataFrame
        By date or row, from the oldest: each column's volatility, given the rows before.
    residuals : DataFrame
        The same for each value less its mean, over its volatility. The copula is theirs.
    """

    table: pd.DataFrame
    checks: pd.DataFrame
    series: pd.DataFrame
    residuals: pd.DataFrame

    def __repr__(self) -> str:
        tables = self.table, self.checks
        return "\n\n".join(table.to_string(float_format="{:.3g}".format) for table in tables)


def volatility_of(observations: Observations) -> Volatility | None:
    """Describe the observations' filters, if they have any."""
    if not observations.volatility:
        return None
    filters = {name: observations.volatility[name] for name in observations.columns}
    times, names = row_times(observations), pd.Index(filters, name="column")
    pvalues = [
        [*ljung_box_pvalues(one.values), *ljung_box_pvalues(one.residuals)]
        for one in filters.values()
    ]
    return Volatility(
        pd.DataFrame(map(_figures, filters.values()), names),
        pd.DataFrame(pvalues, names, ["values", "sizes", "values_after", "sizes_after"]),
        pd.DataFrame({name: one.volatilities[:-1] for name, one in filters.items()}, times),
        pd.DataFrame({name: one.residuals for name, one in filters.items()}, times),
    )


def _figures(one: Filter) -> dict[str, float]:
    return {
        **one.parameters,
        "persistence": one.persistence,
        "sd": one.values.std(),
        "next_mean": one.means[-1],
        "next_volatility": one.volatilities[-1],
        "relative_error": one.forecast_error,
    }


def unfiltered_notes(record: Record) -> list[str]:
    """Set λ without the filter beside λ given the volatility, for the closest pair."""
    if not record.unfiltered:
        return []
    taus = record.observations.taus
    pair = max(taus, key=taus.__getitem__)
    given, plain = (x.summary()["mean"].xs(pair, level="pair") for x in (record, record.unfiltered))
    first, second = (record.columns[k] for k in record.pairs[pair])
    return [
        f"For {first} and {second}, λ lower is {given['lambda_lower']:.2f} and λ upper "
        f"{given['lambda_upper']:.2f} when the volatility is known. Over calm and wild times "
        f"together, without the filter, they are {plain['lambda_lower']:.2f} and "
        f"{plain['lambda_upper']:.2f}."
    ]
