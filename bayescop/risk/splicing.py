"""Generalised Pareto tails for a result that was fitted on ranks, and a table of them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayescop.errors import check_probability
from bayescop.inference.records import Record, record_of
from bayescop.margins.spliced import SplicedMargins, with_tails
from bayescop.numerics.floating import with_numpy_defaults

_COLUMNS = ["threshold", "rows", "scale", "shape", "shape_lower", "shape_upper"]


def spliced(record: Record) -> Record:
    """Return the record with spliced margins in place of plain ranks. Nothing is fitted again."""
    if (margins := with_tails(record.margins)) is record.margins:
        return record
    posteriors = {name: replace(one, margins=margins) for name, one in record.posteriors.items()}
    unfiltered = record.unfiltered and spliced(record.unfiltered)
    return replace(record, posteriors=posteriors, unfiltered=unfiltered)


@with_numpy_defaults
def pareto_tails(result: Any, prob: float = 0.9) -> pd.DataFrame:
    """Describe the generalised Pareto tails that spliced margins give to a result's columns.

    Parameters
    ----------
    result : Fit or Average
        A result with any margins.
    prob : float
        The probability inside the interval.

    Returns
    -------
    DataFrame
        By column and side, for each side that has a tail: its ``threshold``, the ``rows`` beyond
        it, and the posterior medians of its ``scale`` and ``shape`` ξ, with the interval of ξ. The
        tail has an end if ξ < 0, no variance if ξ ≥ 1/2, and no mean if ξ ≥ 1.
    """
    record, outside = record_of(result), (1 - check_probability("prob", prob)) / 2
    margins, rows = SplicedMargins(record.observations), []
    for (column, side), tail in margins.tails.items():
        _, shape, scale = margins.tail_draws[column, side]
        figures = tail.threshold, int(tail.rows_beyond.sum()), np.median(scale)
        shapes = np.quantile(shape, [0.5, outside, 1 - outside])
        rows.append([record.columns[column], side, *figures, *shapes])
    return pd.DataFrame(rows, columns=["column", "side", *_COLUMNS]).set_index(["column", "side"])
