"""A copula and its margins as one PyMC distribution."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point, support_point
from pymc.distributions.shape_utils import _change_dist_size, change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform

from bayescop.distributions.copula import Copula, check_copula, guarded, observed_rows
from bayescop.distributions.margins import cdf_of, is_discrete, quantile_of, steps_of
from bayescop.distributions.priors import is_random
from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.families.boxes import FACE, plan_boxes
from bayescop.numerics.unit import Unit


class JointRV(SymbolicRandomVariable):
    """Passes a draw through. Its other inputs, the parameters and the margins, give logp."""

    name = "joint"
    ndim_supp = 1
    default_output = 0
    inline_logprob = False
    _print_name = ("Joint", r"\operatorname{Joint}")
    template: BaseCopula
    censored: np.ndarray | None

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
        differ by row. An observed pair may have discrete ones.
    censored : array_like of bool, optional
        Like the observed values: true where the real value is larger. Draws are not censored.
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
        if rows is not None and np.shape(kwargs.get("censored", False)) not in ((), rows.shape):
            raise InputError(f"censored must have the shape {rows.shape} of the data of {name!r}.")
        if rows is not None and not hasattr(observed, "get_value"):
            observed = np.asarray(observed, dtype=float)
        return super().__new__(cls, name, copula, margins, observed=observed, **kwargs)

    @classmethod
    def dist(
        cls, copula: BaseCopula, margins: Sequence[Any], censored: Any = None, **kwargs: Any
    ) -> Any:
        """Return the distribution without adding it to a model."""
        _check_margins(copula, margins)
        if censored is not None:
            flags = np.asarray(censored)
            if flags.ndim != 2 or flags.shape[1] != copula.dim or not np.isin(flags, (0, 1)).all():
                raise InputError(
                    f"censored must be true or false, in rows of {copula.dim} columns."
                )
            censored = flags.astype(bool) if flags.any() else None
        return super().dist([copula, list(margins), censored], **kwargs)

    @classmethod
    def rv_op(
        cls, copula: BaseCopula, margins: list[Any], censored: np.ndarray | None, size: Any = None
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
    if op.censored is None and not any(map(is_discrete, margins)):
        of_margins = sum(pm.logp(margin, x[..., j]) for j, margin in enumerate(margins))
        u = Unit.stack([cdf_of(margin, x[..., j]) for j, margin in enumerate(margins)])
        of_copula = copula.logpdf(u)
    else:
        of_margins, of_copula = _with_intervals(copula, margins, x, op.censored)
    # Outside a margin's support its cdf is undefined, and the row is impossible.
    return guarded(pt.where(pt.isneginf(of_margins), -np.inf, of_margins + of_copula), copula)


def _with_intervals(
    copula: BaseCopula, margins: list[Any], x: Any, censored: np.ndarray | None
) -> tuple[Any, Any]:
    """Return the margins' and the copula's part of each row, where some cells are intervals."""
    is_one_row, known = x.ndim == 1, getattr(x, "data", None)
    x = pt.atleast_2d(x)
    shape = censored.shape if censored is not None else x.type.shape
    if known is None and hasattr(x, "get_value"):
        shape = x.get_value().shape
    if len(shape) != 2 or shape[0] is None:
        raise InputError("Discrete margins need a table of values whose number of rows is known.")
    x, flags = pt.specify_shape(x, shape), np.zeros(shape, bool) if censored is None else censored
    lowers, uppers, total = [], [], pt.zeros(())
    for j, margin in enumerate(margins):
        lower, upper = (
            steps_of(margin, x[:, j]) if is_discrete(margin) else [cdf_of(margin, x[:, j])] * 2
        )
        lowers.append(_where(flags[:, j], upper, lower))
        uppers.append(_where(flags[:, j], Unit(log=0.0, log_complement=FACE), upper))
        total += pt.where(flags[:, j], upper.log_complement, pm.logp(margin, x[:, j]))

    # The nodes are planned on rough ends: the ranks if the values are known, and else the middle.
    rough = np.full(shape, 0.5)
    if known is not None:
        rough = pd.DataFrame(np.reshape(known, shape)).rank().to_numpy() / (shape[0] + 1)
    is_step = np.array(list(map(is_discrete, margins))) & ~flags
    ends = np.where(is_step, 0.1, rough), np.where(flags, 1.0, np.where(is_step, 0.9, rough))
    rule = plan_boxes(
        *(Unit(value=e) for e in ends), use_conditional=copula.unrotated.has_exact_graph
    )
    terms = rule.terms(copula, rule.place(Unit.stack(lowers), Unit.stack(uppers)))
    return (total[0], terms[0]) if is_one_row else (total, terms)


def _where(flags: np.ndarray, chosen: Unit, other: Unit) -> Unit:
    forms = ("log", "log_complement")
    return Unit(**{f: pt.where(flags, getattr(chosen, f), getattr(other, f)) for f in forms})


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
    if any(map(is_discrete, margins)) and (copula.dim > 2 or not copula.unrotated.has_exact_graph):
        raise InputError("Discrete margins are for a pair, and not for the individuated t.")
