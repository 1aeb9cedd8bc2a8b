"""Whether the dependence of rows in time order has changed."""

from collections.abc import Sequence
from typing import Any

from bayescop.analysis.results import announce
from bayescop.data.labels import pair_label
from bayescop.data.observations import observe
from bayescop.data.times import check_time_order, dated
from bayescop.data.treatment import Treatment
from bayescop.diagnostics.changes import OverTime, changes_of
from bayescop.errors import InputError, check_choice
from bayescop.inference.records import held_record
from bayescop.tables.reading import as_table


def over_time(
    data: Any,
    window: int | None = None,
    *,
    columns: Sequence[str] | None = None,
    pair: str | tuple[str, str] | None = None,
    level: float = 0.9,
    prob: float = 0.9,
) -> OverTime:
    """Follow τ, R and L over rolling windows, and test whether τ has changed.

    No family is used. The bands and the test allow for serial dependence, within a block that is
    chosen from the data.

    Parameters
    ----------
    data : table, Fit or Average
        Rows in time order, or a result that was fitted to them. For a result with
        ``volatility="garch"``, the dependence is that of the residuals.
    window : int, optional
        The number of rows in each window: by default about a sixth of them.
    columns : sequence of str, optional
        The columns of a table to use.
    pair : str or tuple of str, optional
        The one pair to follow. By default, every pair.
    level : float
        The tails are R(level) and L(1 - level).
    prob : float
        The probability inside each window's band.

    Returns
    -------
    OverTime
        With the windows' ``table`` and the ``test``. ``bc.plot.over_time`` draws it.

    Examples
    --------
    >>> import numpy as np
    >>> import bayescop as bc
    >>> rows = np.vstack([bc.Gumbel(1.2).rvs(300, seed=1), bc.Gumbel(2.5).rvs(200, seed=2)])
    >>> test = bc.over_time(rows).test
    >>> test["at"].item(), test["pvalue"].item() < 0.001
    (300, True)
    """
    if record := held_record(data):
        if columns is not None:
            raise InputError("A result has its columns already. Choose among them with pair=.")
        observations = record.observations
    else:
        table = as_table(data, columns)
        check_time_order(table, "Following the dependence through time")
        observations = dated(observe(table, columns, None, None, Treatment()), table)
        announce(observations.warnings)
    pairs = observations.pairs
    if pair is not None:
        label = check_choice("pair", pair_label(pair, observations.columns), pairs)
        pairs = {label: pairs[label]}
    return changes_of(observations, pairs, window, level, prob)
