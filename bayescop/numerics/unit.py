"""Numbers in the unit interval that stay accurate next to 0 and next to 1."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayescop.numerics import logs, normal, student, xp
from bayescop.numerics.xp import Array

_MANY_POINTS = 500
"""So many exact t quantiles cost about as much as a curve to interpolate them from."""
ROWS_IN_A_PART = 4096


class Unit:
    """Probabilities u, held in whichever forms are known exactly.

    The forms are ``value`` (u), ``complement`` (1 - u), ``log``, ``log_complement``,
    ``log_neg_log`` and ``normal_score``. Each is derived when first read. For points of a copula
    the last axis runs over the variables.

    Parameters
    ----------
    **forms
        ``value``, or else both ``log`` and ``log_complement``; and any others that are known.
    """

    def __init__(self, **forms: Array) -> None:
        self._known = forms
        self.__dict__.update(forms)

    @classmethod
    def from_log(cls, log: Array) -> "Unit":
        """Build from log u."""
        return cls(log=log, log_complement=xp.log1mexp(log))

    @classmethod
    def from_logit(cls, logit: Array) -> "Unit":
        """Build from log(u / (1 - u))."""
        return cls(log=-xp.softplus(-logit), log_complement=-xp.softplus(logit))

    @classmethod
    def from_normal_score(cls, score: Array) -> "Unit":
        """Build from Φ⁻¹(u)."""
        return cls(log=xp.log_ndtr(score), log_complement=xp.log_ndtr(-score), normal_score=score)

    @classmethod
    def from_t_score(cls, nu: Array, score: Array, log_scale: Array = 0.0) -> "Unit":
        """Build from the t quantile ``score * exp(log_scale)``."""
        log_tail = student.log_tail(nu, logs.log_of_vanishing(xp.abs(score)) + log_scale)
        return cls.from_log(log_tail).flip(score > 0)

    @staticmethod
    def stack(columns: Sequence["Unit"]) -> "Unit":
        """Join probabilities into points, one variable each."""
        forms = set.intersection(*(set(column._known) for column in columns))
        if "value" not in forms:
            forms |= {"log", "log_complement"}
        return Unit(**{f: xp.stack([getattr(column, f) for column in columns]) for f in forms})

    @cached_property
    def value(self) -> Array:
        """The probability u."""
        return xp.exp(self.log)

    @cached_property
    def complement(self) -> Array:
        """1 - u."""
        return 1 - self.value if "value" in self._known else xp.exp(self.log_complement)

    @cached_property
    def log(self) -> Array:
        """The logarithm of u."""
        if "complement" in self._known:
            return _log_from_both(self.value, self.complement)
        return xp.log(self.value)

    @cached_property
    def log_complement(self) -> Array:
        """The logarithm of 1 - u."""
        if "complement" in self._known:
            return _log_from_both(self.complement, self.value)
        return xp.log1p(-self.value)

    @cached_property
    def log_neg_log(self) -> Array:
        """log(-log u)."""
        if "value" in self._known:
            return xp.log(-self.log)
        is_near_one = self.log_complement < -40
        log = xp.where(is_near_one, -1.0, self.log)
        return xp.where(is_near_one, self.log_complement, xp.log(-log))

    @cached_property
    def normal_score(self) -> Array:
        """Φ⁻¹(u)."""
        if "value" in self._known and not xp.is_tensor(self.value):
            if "complement" not in self._known:
                return normal.quantile(self.value)
            return self._side * -normal.quantile(np.minimum(self.value, self.complement))
        return self._side * -xp.ndtri_exp(self._log_tail)

    @property
    def logit(self) -> Array:
        """log(u / (1 - u))."""
        return self.log - self.log_complement

    @cached_property
    def _side(self) -> Array:
        return xp.where(self.value < 0.5, -1.0, 1.0)

    @cached_property
    def _log_tail(self) -> Array:
        return xp.where(self.value < 0.5, self.log, self.log_complement)

    def t_scores(self, nu: Array) -> student.Scores:
        """Return the t quantiles of points, for a ``nu`` that broadcasts against them."""
        if (quick := self._interpolated_t_scores(nu)) is not None:
            return student.Scores(quick)
        size, excess = student.upper_quantile(nu, self._log_tail)
        return student.Scores(self._side * size, excess)

    def _interpolated_t_scores(self, nu: Array) -> np.ndarray | None:
        if xp.is_tensor(nu) or xp.is_tensor(self.value) or np.size(self.value) < _MANY_POINTS:
            return None
        return student.interpolated_quantiles(np.asarray(nu), self.normal_score)

    def of_sample(self, read: Callable[["Sample"], np.ndarray]) -> Array | None:
        """Return an array that depends on the whole sample, if these points are a fixed one."""
        return None

    def map(self, rearrange: Callable[[Array], Array]) -> "Unit":
        """Apply a function that only selects or moves elements."""
        return Unit(**{form: rearrange(array) for form, array in self._known.items()})

    def __getitem__(self, variables: int | list[int]) -> "Unit":
        return self.map(lambda array: array[..., variables])

    def flip(self, where: Array = True) -> "Unit":
        """Replace u by 1 - u, everywhere or where a mask is true."""
        if where is False:
            return self
        pair = ("value", "complement") if "value" in self._known else ("log", "log_complement")
        first, second = (getattr(self, form) for form in pair)
        if where is True:
            return Unit(**{pair[0]: second, pair[1]: first})
        return Unit(
            **{pair[0]: xp.where(where, second, first), pair[1]: xp.where(where, first, second)}
        )


def _log_from_both(value: Array, complement: Array) -> Array:
    is_small = value < 0.5
    return xp.where(is_small, xp.log(value), xp.log1p(-xp.where(is_small, 0.0, complement)))


def product(log: Array, log_complement: Array, dim: int) -> tuple[Array, Array]:
    """Return log P and log(1 - P), for P the product of probabilities along the last axis.

    1 - P is summed as Σ (1 - p_j) Π_{i<j} p_i, so it survives when every p_j rounds to 1.
    """
    if dim == 2:
        rest = logs.logaddexp(log_complement[..., 0], log[..., 0] + log_complement[..., 1])
    else:
        rest = logs.logsumexp(log_complement + log @ np.triu(np.ones((dim, dim)), 1))
    return xp.sum(log, axis=-1), rest


def _forwarded(form: str) -> Any:
    return property(lambda self: self._form(form))


class BorrowedForms(Unit, ABC):
    """Points that take each form from other points, instead of deriving it themselves."""

    value = _forwarded("value")
    complement = _forwarded("complement")
    log = _forwarded("log")
    log_complement = _forwarded("log_complement")
    log_neg_log = _forwarded("log_neg_log")
    normal_score = _forwarded("normal_score")

    @abstractmethod
    def _form(self, form: str) -> Array:
        """Return the named form."""

    def map(self, rearrange: Callable[[Array], Array]) -> Unit:
        """Apply a function that only selects or moves elements."""
        return Unit(value=rearrange(self.value), complement=rearrange(self.complement))


class Sample(Unit):
    """Fixed rows of points, at which a density is evaluated for many parameter values.

    It keeps its derived forms and its mirror images, and finds each distinct t quantile once.

    Parameters
    ----------
    tabulate : bool
        Whether a table of t quantiles will pay: it costs as much as 28 values of ν.
    **forms
        As for ``Unit``, each of shape (rows, variables).
    """

    def __init__(self, tabulate: bool = True, **forms: np.ndarray) -> None:
        super().__init__(**{form: np.asfortranarray(array) for form, array in forms.items()})
        self._tabulate = tabulate
        self._flipped: dict[bytes, Sample] = {}

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and variables."""
        return self.value.shape

    def flip(self, where: Array = True) -> "Sample":
        """Replace u by 1 - u in all variables, or in those of a mask."""
        key = np.asarray(where).tobytes()
        if key not in self._flipped:
            self._flipped[key] = Sample(self._tabulate, **super().flip(where)._known)
        return self._flipped[key]

    @cached_property
    def parts(self) -> list["Sample"]:
        """The rows in runs that fit the processor's cache."""
        count = self.shape[0] // ROWS_IN_A_PART
        if count < 2:
            return [self]
        splits = {form: np.array_split(array, count) for form, array in self._known.items()}
        return [Sample(False, **{f: x[k] for f, x in splits.items()}) for k in range(count)]

    @cached_property
    def distinct_tails(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values of min(u, 1 - u), and each point's position among them."""
        tails = np.minimum(self.value, self.complement)
        distinct, positions = np.unique(tails, return_inverse=True)
        return distinct, np.asfortranarray(positions.reshape(tails.shape))

    @cached_property
    def t_table(self) -> np.ndarray | None:
        """The table of t quantiles at the distinct tails, unless one is too far out for it."""
        return student.tabulate_quantiles(self.distinct_tails[0]) if self._tabulate else None

    def t_scores(self, nu: Array) -> student.Scores:
        """Return the t quantiles, from the table where it holds."""
        varies_by_row = not xp.is_tensor(nu) and nu.ndim > 1 and nu.shape[-2] > 1
        if varies_by_row or (xp.is_tensor(nu) and xp.static_shape(nu) != (1,)):
            return super().t_scores(nu)
        if not self._tabulate and (quick := self._interpolated_t_scores(nu)) is not None:
            return student.Scores(quick)
        nu = nu[..., 0, :] if nu.ndim > 1 else nu
        tails, positions = self.distinct_tails
        offsets = len(tails) * np.arange(xp.static_shape(nu)[-1] or 1)

        def spread(by_tail: Array) -> Array:
            flat = by_tail.flatten() if by_tail.ndim == 2 else by_tail.reshape(*nu.shape[:-1], -1)
            return xp.swapaxes(xp.take(flat, (positions + offsets).T), -1, -2)

        if xp.is_tensor(nu):
            size, excess = student.upper_quantile(xp.expand(nu), np.log(tails))
        elif np.all(nu >= 1) and self.t_table is not None:
            ratios = student.tabulated_ratios(self.t_table, nu)
            return student.Scores(self.normal_score * spread(ratios))
        else:
            distinct, index = np.unique(nu, return_inverse=True)
            size, excess = (
                None if part is None else part[index.reshape(nu.shape)]
                for part in student.upper_quantile(distinct[:, None], np.log(tails))
            )
        return student.Scores(self._side * spread(size), None if excess is None else spread(excess))

    def of_sample(self, read: Callable[["Sample"], np.ndarray]) -> Array | None:
        """Return an array that depends on the whole sample."""
        return read(self)
