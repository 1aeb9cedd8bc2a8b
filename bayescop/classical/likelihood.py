"""The log-likelihood of a batch of copulas, in blocks that fit the processor's cache."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.numerics import xp
from bayescop.numerics.unit import Sample

_BLOCK_ELEMENTS = 100_000

Block = tuple[slice, ...]


def pointwise_blocks(copula: BaseCopula, points: Sample) -> Iterator[tuple[Block, np.ndarray]]:
    """Yield each part of the batch with its log densities, whose last axis is the rows.

    A member whose parameters have rounded onto or past their bounds gets -inf.
    """
    shape, values = copula.batch_shape, copula.parameters
    for block in _blocks(shape, _BLOCK_ELEMENTS // points.value.size):
        part = copula.with_parameters(
            **{p.name: _cut(values[p.name], block, len(p.shape)) for p in copula.declared}
        ).expanded()
        log_densities, is_valid = part.logpdf(points), xp.quiet(part.is_valid)()
        yield block, log_densities if is_valid.all() else np.where(is_valid, log_densities, -np.inf)


def pointwise(copula: BaseCopula, points: Sample) -> np.ndarray:
    """Return the log density of every row under every member of the batch."""
    result = np.empty((*copula.batch_shape, points.shape[0]))
    for block, log_densities in pointwise_blocks(copula, points):
        result[block] = log_densities
    return result


def log_likelihood(copula: BaseCopula, points: Sample) -> np.ndarray:
    """Return the sum over the rows for every member of the batch."""
    result = np.empty(copula.batch_shape)
    for block, log_densities in pointwise_blocks(copula, points):
        result[block] = log_densities.sum(axis=-1)
    return result


def _blocks(shape: tuple[int, ...], members: int) -> Iterator[Block]:
    """Cover a shape with blocks of about ``members`` members, whole along the first axes."""
    cuts = []
    for length in shape:
        step = min(length, max(members, 1))
        members //= step
        cuts.append([slice(start, start + step) for start in range(0, length, step)])
    return product(*cuts)


def _cut(value: np.ndarray, block: Block, core_axes: int) -> np.ndarray:
    """Slice a parameter without broadcasting it, so that work along its length-1 axes is shared."""
    value = np.asarray(value)
    lengths = value.shape[: value.ndim - core_axes]
    own = zip(block[len(block) - len(lengths) :], lengths, strict=True)
    return value[tuple(cut if length > 1 else slice(None) for cut, length in own)]
