"""Names for the pairs of columns, and for the single numbers among a copula's parameters."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from bayescop.errors import InputError
from bayescop.families.base import BaseCopula


def pairs_of(columns: Sequence[str]) -> dict[str, tuple[int, int]]:
    """Return the positions of each pair of columns, by the pair's label."""
    ends = list(combinations(range(len(columns)), 2))
    pairs = {f"{columns[i]}|{columns[j]}": (i, j) for i, j in ends}
    if len(pairs) < len(ends):
        raise InputError("Two pairs of columns would share a label. Take '|' out of the names.")
    return pairs


def pair_label(pair: Any, columns: Sequence[str]) -> str:
    """Return the label of a pair that is given as text or as two names, in either order."""
    label = "|".join(map(str, pair)) if isinstance(pair, tuple | list) else str(pair)
    pairs = pairs_of(columns)
    backwards = {f"{columns[j]}|{columns[i]}": known for known, (i, j) in pairs.items()}
    return label if label in pairs else backwards.get(label, label)


def labels_along(axis: str, size: int, columns: Sequence[str]) -> list[str]:
    """Return the labels along an axis of pairs, variables, groups or a mixture's components."""
    if axis in ("group", "component"):
        return [str(number + (axis == "component")) for number in range(size)]
    return list(pairs_of(columns) if axis == "pair" else columns)


def entries_of(values: Any, axes: tuple[str, ...], columns: Sequence[str]) -> dict[str, Any]:
    """Split one parameter by its last ``axes``. The label of a single number is empty."""
    if len(axes) == 2:
        return {label: values[..., i, j] for label, (i, j) in pairs_of(columns).items()}
    if not axes:
        return {"": values}
    labels = labels_along(axes[0], values.shape[-1], columns)
    return dict(zip(labels, np.moveaxis(values, -1, 0), strict=True))


def scalar_entries(
    template: BaseCopula, columns: Sequence[str], values: Mapping[str, Any]
) -> dict[str, Any]:
    """Split all parameters of a family into single numbers, named like ``corr[a|b]``."""
    return {
        f"{parameter.name}[{label}]" if label else parameter.name: entry
        for parameter in template.declared
        for label, entry in entries_of(
            values[parameter.name], parameter.domain.axes, columns
        ).items()
    }
