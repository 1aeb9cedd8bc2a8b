"""The chance that lines pass their quantiles together."""

import warnings
from typing import Any

import pandas as pd

from bayescop.diagnostics.bands import tail_band
from bayescop.errors import ResultWarning, check_probability
from bayescop.inference.records import record_of
from bayescop.risk.limits import support_warnings


def joint_exceedance(result: Any, level: float, prob: float = 0.9) -> pd.DataFrame:
    """Return the posterior of the probability that columns all exceed their own quantiles.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    level : float
        The quantiles' level, such as 0.99.
    prob : float
        The probability inside the interval.

    Returns
    -------
    DataFrame
        A row for each pair, and with more columns one for ``"all"``: ``mean``, ``sd``, ``lower``
        and ``upper``, beside the data's share and the probability under independence.

    Examples
    --------
    >>> import bayescop as bc
    >>> fit = bc.fit(bc.Gumbel(2).rvs(1000, seed=1), "gumbel", seed=1, progressbar=False)
    >>> round(bc.risk.joint_exceedance(fit, 0.99)["mean"].item(), 3)
    0.006
    """
    result = record_of(result)
    beyond, rows = 1 - check_probability("level", level), {}
    for pair in [*result.pairs, *([None] if len(result.pairs) > 1 else [])]:
        figures = tail_band(result, "upper_tail", level, pair, prob).iloc[0] * beyond
        count = 2 if pair else len(result.columns)
        rows[pair or "all"] = {**figures, "independent": beyond**count}
    for sentence in support_warnings(result.observations.rows, [level]):
        warnings.warn(sentence, ResultWarning, stacklevel=2)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("pair")
