"""A copula and its margins as one PyMC distribution."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point, support_point
from pymc.distributions.shape_utils import _change_dist_size, change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform

from bayescop.distributions.copula import Copula, check_copula, guarded, observed_rows
from bayescop.distributions.intervals import Censoring, has_intervals, interval_terms
from bayescop.distributions.margins import cdf_of, is_discrete, quantile_of
from bayescop.distributions.priors import is_random
from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.numerics.unit import Unit

_OWN_PROPERTIES = ("template", "censored")


class JointRV(SymbolicRandomVariable):
    """Passes a draw through. Its other inputs, the parameters and the margins, give logp."""

    name = "joint"
    ndim_supp = 1
    default_output = 0
    inline_logprob = False
    _print_name = ("Joint", r"\operatorname{Joint}")
    template: BaseCopula
    censored: Censoring | None

    # PyTensor 3 compares the inner graphs, which are the same whatever the copula and censoring.
    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, JointRV) and super().__eq__(other)
        return is_alike and all(getattr(self, x) == getattr(other, x) for x in _OWN_PROPERTIES)

    __hash__ = SymbolicRandomVariable.__hash__

    def parts(self, inputs: Sequence[Any]) -> tuple[BaseCopula, list[Any]]:
        """Return the copula and the margins."""
        values = dict(zip(self.template.parameters, inputs[1:], strict=False))
        return self.template.with_parameters(**values), list(inputs[-self.template.dim :])


class Joint(pm.Distribution):
    """A copula with PyMC margins, as one distribution with one log-probability a row.

    With a Gaussian or a t copula this is the meta-Gaussian or the meta-t distribution.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    copula : BaseCopula
        Any copula. Its parameters may be model variables, and may differ by row.
    margins : sequence of PyMC distributions
        One for each variable, made with ``.dist()`` and having a ``logcdf``. Their parameters may
        differ by row. Observed variables may have discrete margins, or ones with point masses,
        such as ``pm.HurdleGamma`` and ``pm.Censored``.
    censored : array_like of bool, or mapping, optional
        Like the observed values: true where the real value is larger. A mapping may hold such
        flags under ``"right"``, flags of smaller values under ``"left"``, and under ``"upper"``
        each value's upper end, which is the value itself if that is exact. Draws are not censored.
    **kwargs
        As for any PyMC distribution: ``observed``, ``dims``, ``shape`` and so on.

    Examples
    --------
    >>> import bayescop as bc
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     margins = [pm.LogNormal.dist(pm.Normal("mu"), 1), pm.Gamma.dist(2, 1)]
    ...     _ = bc.Joint("x", bc.Gumbel(2.0), margins=margins, observed=[[1.0, 2.5], [0.4, 0.9]])
    >>> model.observed_RVs
    [x]
    """

    rv_type = JointRV

    def __new__(
        cls,
        name: str,
        copula: BaseCopula,
        margins: Sequence[Any],
        *,
        observed: Any = None,
        **kwargs: Any,
    ) -> Any:
        """Add the variable to the current model."""
        _check_margins(copula, margins)
        if observed is None and (
            any(map(is_discrete, margins)) or kwargs.get("censored") is not None
        ):
            raise InputError(f"Discrete margins and censoring need observed values of {name!r}.")
        rows = None if observed is None else observed_rows(name, observed, copula.dim)
        if rows is not None and not np.isfinite(rows).all():
            row, column = np.argwhere(~np.isfinite(rows))[0]
            raise InputError(
                f"{name!r} has no finite value in row {row}, column {column}. Drop the row."
            )
        if rows is not None and (censoring := Censoring.of(kwargs.get("censored"), copula.dim)):
            censoring.check(name, rows)
        if rows is not None:
            is_data = hasattr(observed, "get_value")
            observed = pt.cast(observed, "float64") if is_data else np.asarray(observed, float)
        return super().__new__(cls, name, copula, margins, observed=observed, **kwargs)

    @classmethod
    def dist(
        cls, copula: BaseCopula, margins: Sequence[Any], censored: Any = None, **kwargs: Any
    ) -> Any:
        """Return the distribution without adding it to a model."""
        _check_margins(copula, margins)
        return super().dist([copula, list(margins), Censoring.of(censored, copula.dim)], **kwargs)

    @classmethod
    def rv_op(
        cls, copula: BaseCopula, margins: list[Any], censored: Censoring | None, size: Any = None
    ) -> Any:
        """Build the random variable."""
        values = [pt.as_tensor(value) for value in copula.parameters.values()]
        if size is None or getattr(size, "data", 0) is None:
            by_copula = Copula.dist(copula)[..., 0]
            size = pt.broadcast_shape(by_copula, *margins)
        u = Copula.dist(copula, size=size)
        # Each margin gets random numbers of its own, as PyMC needs, though none are drawn.
        margins = [change_dist_size(margin, tuple(margin.shape)) for margin in margins]
        draw = pt.stack(
            [quantile_of(margin, u[..., j]) for j, margin in enumerate(margins)], axis=-1
        )
        inputs = [pt.specify_shape(draw, u.type.shape), *values, *margins]
        inner = [x.type() for x in inputs]
        op = JointRV(inputs=inner, outputs=[inner[0].copy()], on_unused_input="ignore")
        op.template = copula.with_parameters(**dict.fromkeys(copula.parameters))
        op.censored = censored
        return op(*inputs)


@_change_dist_size.register(JointRV)
def _resized(op: JointRV, rv: Any, new_size: Any, expand: bool = False) -> Any:
    size = (*new_size, *rv.shape[:-1]) if expand else new_size
    return Joint.rv_op(*op.parts(rv.owner.inputs), op.censored, size)


@_support_point.register(JointRV)
def _start(op: JointRV, rv: Any, *inputs: Any) -> Any:
    points = pt.broadcast_arrays(*map(support_point, op.parts(inputs)[1]))
    return pt.full_like(rv, pt.stack(points, axis=-1))


class ByMargin(Transform):
    """Each column through its own margin's transform, with one Jacobian term a row."""

    name = "margins"
    ndim_supp = 1

    def __init__(self, margins: Sequence[Any]) -> None:
        self.transforms = [_default_transform(margin.owner.op, margin) for margin in margins]

    def _each(self, method: str, value: Any, inputs: Sequence[Any], identity: float) -> Any:
        margins, columns = inputs[-len(self.transforms) :], []
        for j, (transform, margin) in enumerate(zip(self.transforms, margins, strict=True)):
            x = value[..., j]
            columns.append(
                getattr(transform, method)(x, *margin.owner.inputs) if transform else identity * x
            )
        return pt.stack(columns, axis=-1)

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Return the unconstrained values."""
        return self._each("forward", value, inputs, 1.0)

    def backward(self, value: Any, *inputs: Any) -> Any:
        """Return the values."""
        return self._each("backward", value, inputs, 1.0)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Return the log Jacobian of each row."""
        return self._each("log_jac_det", value, inputs, 0.0).sum(axis=-1)


@_default_transform.register(JointRV)
def _transform(op: JointRV, rv: Any) -> ByMargin:
    return ByMargin(op.parts(rv.owner.inputs)[1])


@_logprob.register(JointRV)
def _logp(op: JointRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    (copula, margins), (x,) = op.parts(inputs), values
    if x.type.shape[-1:] not in ((copula.dim,), (None,)):
        raise InputError(f"The values need {copula.dim} columns, but have shape {x.type.shape}.")
    if has_intervals(margins, x, op.censored):
        of_margins, of_copula = interval_terms(copula, margins, x, op.censored)
    else:
        of_margins = sum(pm.logp(margin, x[..., j]) for j, margin in enumerate(margins))
        u = Unit.stack([cdf_of(margin, x[..., j]) for j, margin in enumerate(margins)])
        of_copula = copula.logpdf(u)
    # Outside a margin's support its cdf is undefined, and the row is impossible.
    return guarded(pt.where(pt.isneginf(of_margins), -np.inf, of_margins + of_copula), copula)


def _check_margins(copula: BaseCopula, margins: Sequence[Any]) -> None:
    check_copula(copula)
    if not isinstance(margins, list | tuple) or len(margins) != copula.dim:
        raise InputError(f"margins must be a list of {copula.dim} distributions, one a variable.")
    model = pm.modelcontext(None) if pm.Model.get_context(error_if_none=False) else None
    for number, margin in enumerate(margins):
        if (
            not is_random(margin)
            or margin.owner.op.ndim_supp
            or (model and margin in model.basic_RVs)
        ):
            raise InputError(
                f"Margin {number} must be a PyMC distribution of one number, made with .dist(), "
                "such as pm.Gamma.dist(2, 1)."
            )
        try:
            pm.logcdf(margin, margin.type())
        except NotImplementedError:
            raise InputError(
                f"Margin {number} has no logcdf in PyMC, which a copula needs."
            ) from None
