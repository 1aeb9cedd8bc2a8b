"""How a fit of one tail changes with its threshold."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayescop.analysis.fitting import average
from bayescop.engines.settings import settle_seed
from bayescop.errors import InputError, ResultWarning, check_choice
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.tables.reading import as_table

_SHARES_IN_THE_TAIL = (0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05, 0.025)


@with_numpy_defaults
def by_threshold(
    data: Any,
    families: Sequence[str] | str | None = None,
    *,
    tail: str = "upper",
    thresholds: Sequence[float] | None = None,
    prob: float = 0.9,
    **options: Any,
) -> pd.DataFrame:
    """Fit one tail at several thresholds. A λ that drifts is one that the families do not capture.

    Parameters
    ----------
    data, families, tail
        As in ``average``.
    thresholds : sequence of float, optional
        By default, from the median out to where the rows give out.
    prob : float
        The probability inside each interval.
    **options
        Any other argument of ``average``.

    Returns
    -------
    DataFrame
        That tail's λ as in ``summary``, indexed by quantity, pair and threshold.

    Examples
    --------
    >>> import bayescop as bc
    >>> table = bc.by_threshold(bc.Gumbel(2).rvs(300, seed=1), "gumbel", seed=1)
    >>> table.index.get_level_values("threshold").tolist()
    [0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95]
    """
    is_upper = check_choice("tail", tail, ("upper", "lower")) == "upper"
    defaults = [round(1 - share, 3) if is_upper else share for share in _SHARES_IN_THE_TAIL]
    options = {"progressbar": False} | options | {"seed": settle_seed(options.get("seed"))}
    table, summaries = as_table(data, options.get("columns")), dict[float, pd.DataFrame]()
    for threshold in defaults if thresholds is None else thresholds:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ResultWarning)
                result = average(table, families, tail=tail, threshold=threshold, **options)
        except InputError:
            if thresholds is not None or not summaries:
                raise
            break
        summaries[threshold] = result.summary(prob).loc[[f"lambda_{tail}"]]
    if not summaries:
        raise InputError("Give one or more thresholds.")
    return pd.concat(summaries, names=["threshold"]).reorder_levels([1, 2, 0]).sort_index()
