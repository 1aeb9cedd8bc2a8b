"""The limits that few rows set on a high quantile (Allwright, Hazelwood and Maynard, 2006)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import special

from bayescop.errors import InputError, check_choice, check_probability
from bayescop.families.parameters import as_numbers
from bayescop.numerics.floating import with_numpy_defaults

_ALPHA = 0.05


def rows_needed(p: float, alpha: float = _ALPHA) -> int:
    """Return the fewest rows that bound a quantile from above, whatever the distribution.

    Parameters
    ----------
    p : float
        The quantile's level, such as 0.995.
    alpha : float
        The chance that the bound is too low.

    Examples
    --------
    >>> rows_needed(0.995, 0.05)
    598
    """
    ratio = math.log(check_probability("alpha", alpha)) / math.log(check_probability("p", p))
    return max(math.ceil(ratio - 1e-9), 1)


@with_numpy_defaults
def quantile_bound(
    x: Any,
    p: float,
    alpha: float = _ALPHA,
    assume: str | None = None,
    *,
    weights: Any = None,
    combine: str = "sum",
) -> Any:
    """Return a value that is at least the p quantile, with confidence 1 - alpha.

    Parameters
    ----------
    x : array_like of shape (rows,) or (rows, lines)
        Independent losses.
    p, alpha : float
        As in ``rows_needed``.
    assume : {"uniform", "exponential"}, optional
        The losses' distribution, from 0. Without one the bound is an order statistic.
    weights : array_like, optional
        A factor for each line, which must be chosen without looking at these rows.
    combine : {"sum", "max", "each"}
        Bound the sum or the maximum of the weighted lines, or give each line a threshold such
        that all hold together with probability p.

    Returns
    -------
    float, or for ``"each"`` an array

    Raises
    ------
    InputError
        If there are too few rows for any bound to exist. It says how many would do.

    Examples
    --------
    >>> print(round(quantile_bound(range(1, 11), 0.995, assume="uniform"), 3))
    13.425
    """
    check_choice("way to combine lines", combine, ("sum", "max", "each"))
    needed, lines = rows_needed(p, alpha), as_numbers("x", x)
    if lines.ndim not in (1, 2) or not lines.size or not np.isfinite(lines).all():
        raise InputError("x must be a list or a table of losses, with none missing or infinite.")
    lines = lines.reshape(len(lines), -1)
    factors = line_weights(weights, list(getattr(x, "columns", range(lines.shape[1]))))
    if combine == "each" and factors.min() <= 0:
        raise InputError("A threshold for each line needs positive weights.")
    losses = np.sort((np.sum if combine == "sum" else np.max)(lines * factors, axis=1))
    rows = len(losses)
    if assume is None:
        if rows < needed:
            raise InputError(
                f"No bound on the {p:g} quantile has confidence {1 - alpha:g} with {rows} rows, "
                f"unless the distribution is known: that takes {needed:,} rows. If you do know it, "
                "give assume='uniform' or 'exponential'."
            )
        # The k-th smallest loss is too low if k or more losses lie below the quantile.
        bound = losses[np.argmax(special.bdtrc(np.arange(rows), rows, p) <= alpha * (1 + 1e-8))]
    elif check_choice("assumption", assume, ("uniform", "exponential")) and losses[0] < 0:
        raise InputError(f"{assume.title()} losses start at 0, but one is {losses[0]:g}.")
    elif assume == "uniform":
        bound = p * losses[-1] * alpha ** (-1 / rows)
    else:
        bound = -math.log1p(-p) / special.gammaincinv(rows, alpha) * losses.sum()
    return bound / factors if combine == "each" else float(bound)


def line_weights(weights: Any, columns: list[Any]) -> np.ndarray:
    """Return a factor for each column: 1 by default, and 0 for one that a mapping leaves out."""
    if weights is None:
        return np.ones(len(columns))
    if hasattr(weights, "keys"):
        named = {
            check_choice("column", str(k), list(map(str, columns))): w for k, w in weights.items()
        }
        weights = [named.get(str(column), 0.0) for column in columns]
    factors = as_numbers("weights", weights)
    if factors.shape != (len(columns),) or not np.isfinite(factors).all() or not factors.any():
        raise InputError(f"weights needs {len(columns)} numbers, one a column, and not all 0.")
    return factors


def support_warnings(rows: int, levels: Iterable[float]) -> list[str]:
    """Say which of the levels, in either tail, are beyond what so many rows can bound."""
    return [
        f"{rows:,} rows cannot support the {level:.12g} quantile: bounding it with 95% confidence "
        f"takes {needed:,}, unless the distribution is known. Figures at that level rest on the "
        "model, not on the data."
        for level in levels
        if rows < (needed := rows_needed(max(level, 1 - level)))
    ]
