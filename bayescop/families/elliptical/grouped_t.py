"""The grouped t copula: the individuated t's cdf, with one ν for all variables of a group."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np

from bayescop.errors import InputError
from bayescop.families.elliptical.base import Elliptical
from bayescop.families.elliptical.individuated_t import IndividuatedT, pooled_nu
from bayescop.families.parameters import Parameter, as_numbers
from bayescop.numerics import xp
from bayescop.numerics.xp import Array


class GroupedT(IndividuatedT):
    """The t copula with a ν for each group of variables (Daul, De Giorgi, Lindskog and McNeil).

    Parameters
    ----------
    corr : float, array_like or tensor
        A correlation matrix, or one correlation for all pairs.
    nu : array_like or tensor
        The degrees of freedom of each group, each at least 0.1.
    groups : sequence of int
        Each variable's group, numbered from 0, such as ``[0, 0, 1]``.

    Examples
    --------
    >>> print(GroupedT(0.5, [4, 20], groups=[0, 0, 1]).lambda_upper(0, 1).round(6))
    0.25317
    """

    description = "The t, with a ν for each group of variables"
    required_settings = ("groups",)
    groups: tuple[int, ...]

    def __init__(self, corr: Array, nu: Array, groups: Sequence[int]) -> None:
        corr = as_numbers("corr", corr)
        size = xp.static_shape(corr)[-1] if corr.ndim > 1 else None
        self.__dict__["groups"] = _checked(groups, size if size != 1 else None)
        Elliptical.__init__(self, corr, len(self.groups), nu=nu)

    @classmethod
    def template(cls, dim: int, **settings: Any) -> Self:
        """Return the family for ``groups``, without values."""
        return super().template(dim)._replace(groups=_checked(settings.get("groups"), dim))

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """``corr``, and a ``nu`` for each group."""
        return self.declare(self.dim)[0], pooled_nu(max(self.groups) + 1, "group")

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments besides the parameters."""
        return {"groups": list(self.groups)}

    @property
    def _nus(self) -> Array:
        return xp.take(self.nu, list(self.groups))


def _checked(groups: Any, dim: int | None) -> tuple[int, ...]:
    if groups is None:
        raise InputError("The grouped t needs groups: a number for each column, such as [0, 0, 1].")
    labels = np.asarray(groups, dtype=object)
    if labels.ndim != 1 or len(labels) != (dim or len(labels)):
        columns = f"of the {dim} columns" if dim else "column"
        raise InputError(f"groups needs one number for each {columns}, not {groups!r}.")
    are_whole = all(isinstance(label, Integral) for label in labels)
    if not are_whole or set(labels) != set(range(len(set(labels)))):
        raise InputError(f"Number the groups 0, 1, 2 and so on, without a gap, not {groups!r}.")
    return tuple(map(int, labels))
