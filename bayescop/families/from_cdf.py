"""A copula that is known only by its distribution function (Venter et al., Appendix 2)."""

from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import Any, Self

import numpy as np

from bayescop.errors import MOST_VARIABLES, InputError, check_choice, check_count
from bayescop.families import derived
from bayescop.families.base import BaseCopula
from bayescop.families.elliptical.student_t import StudentT
from bayescop.families.parameters import Parameter
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.priors import Prior

_ROUNDING = float(np.finfo(float).eps)
_MOST_VARIABLES = 6
_MOST_CANDIDATES = 2**23
_CANDIDATES_AT_ONCE = 2**13


class FromCDF(BaseCopula):
    """A copula given as a distribution function, from which everything else is approximated.

    Parameters
    ----------
    cdf : callable
        ``cdf(u, **parameters)``, for points ``u`` of shape (..., dim), faces of the cube included.
    dim : int
        The number of variables, at most 6.
    density : {"boxes", "autodiff"}
        Divide the probability of a small box by its volume, or differentiate exactly. For the
        latter, and for tensor parameters, ``cdf`` must take PyTensor tensors too.
    **parameters
        Numbers or tensors to pass on to ``cdf``. An array holds one value for each point, and
        reaches ``cdf`` in a shape that broadcasts against ``u[..., 0]``.

    Examples
    --------
    >>> def amh(u, theta):
    ...     return u.prod(axis=-1) / (1 - theta * (1 - u).prod(axis=-1))
    >>> print(FromCDF(amh, theta=0.6).logpdf([0.3, 0.8]).round(5))
    -0.16082
    """

    _function: Callable[..., Array]
    _names: tuple[str, ...]
    _density: str
    _variables: tuple[int, ...]
    _whole_dim: int

    def __init__(
        self,
        cdf: Callable[..., Array],
        dim: int = 2,
        *,
        density: str = "boxes",
        **parameters: Array,
    ) -> None:
        if not callable(cdf):
            raise InputError(f"cdf must be a function of points u, not {cdf!r}.")
        if check_count("dim", dim, 2, MOST_VARIABLES) > _MOST_VARIABLES:
            raise InputError(f"A density from a cdf takes at most {_MOST_VARIABLES} variables.")
        for name in parameters:
            if hasattr(FromCDF, name) or name.startswith("_"):
                raise InputError(f"The name {name!r} is taken. Call the parameter something else.")
        self.__dict__.update(
            _function=cdf,
            _names=tuple(parameters),
            _density=check_choice("kind of density", density, ("boxes", "autodiff")),
            _variables=tuple(range(dim)),
            _whole_dim=dim,
        )
        super().__init__(dim, **parameters)
        if not self.is_symbolic:
            self._check_margins()

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare nothing: each such copula has its own parameters."""
        return ()

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """The user's parameters, of which no range and no prior is known."""
        return tuple(Parameter(name, Interval(), Prior(())) for name in self._names)

    @xp.quiet
    def _check_margins(self) -> None:
        points = np.where(np.eye(self.dim, dtype=bool), 0.3, 1.0)
        margins = np.asarray(self._by_corner()._evaluate(points))
        if margins.shape[-1:] != (self.dim,) or not np.allclose(margins, 0.3):
            raise InputError(
                "cdf is not a copula: with one variable at 0.3 and the others at 1 it must give "
                f"0.3, one number a point, but gives {margins}."
            )

    def _evaluate(self, u: Array) -> Array:
        """Call the user's function, with 1 for the variables that a margin leaves out."""
        if self._variables != tuple(range(self._whole_dim)):
            placing = np.eye(self._whole_dim)[list(self._variables)]
            u = u @ placing + (1 - placing.sum(axis=0))
        try:
            result = self._function(u, **self.parameters)
        except ValueError as error:
            raise InputError(
                f"cdf failed; its parameters must broadcast against u[..., 0]: {error}"
            ) from error
        is_evaluated_now = not self.is_symbolic and not xp.is_tensor(u)
        return _evaluate_graph(result) if is_evaluated_now and xp.is_tensor(result) else result

    def _by_corner(self) -> Self:
        """Add a batch axis to the parameters that are arrays, and leave numbers as they are."""
        return self.with_parameters(
            **{k: xp.expand(x) for k, x in self.parameters.items() if x.ndim}
        )

    def _cdf(self, u: Unit) -> Array:
        return self._evaluate(u.value)

    def _box(self, u: Array, widths: Array) -> tuple[Array, Array]:
        """Return the mean density in a box round each point, and whether rounding swamps it."""
        lower, upper = xp.maximum(u - widths / 2, 0.0), xp.minimum(u + widths / 2, 1.0)
        corners = np.array(list(product([1.0, 0.0], repeat=self.dim)))
        signs = (-1.0) ** (self.dim - corners.sum(axis=1))
        points = upper[..., None, :] * corners + lower[..., None, :] * (1 - corners)
        heights = xp.where(xp.min(points, axis=-1) > 0, self._by_corner()._evaluate(points), 0.0)
        mass = xp.sum(signs * heights, axis=-1)
        if not xp.is_tensor(mass) and np.any(mass < -1e3 * _ROUNDING):
            raise InputError("cdf is not a copula: it gives a box a negative probability.")
        is_lost = mass < 100 * _ROUNDING * heights[..., 0]
        return xp.maximum(mass, 0.0) / xp.prod(upper - lower, axis=-1), is_lost

    def _logpdf(self, u: Unit) -> Array:
        if self._density == "boxes":
            # This width balances rounding against curvature, which grows towards the faces.
            widths = 4 * _ROUNDING ** (1 / (self.dim + 2)) * xp.sqrt(u.value * u.complement)
            density, is_lost = self._box(u.value, widths)
            for factor in (6, 36, 216):
                if xp.is_tensor(is_lost) or not is_lost.any():
                    break
                wider, is_still_lost = self._box(u.value, factor * widths)
                density, is_lost = np.where(is_lost, wider, density), is_lost & is_still_lost
            return xp.log(density)
        points = u.value + xp.expand(self._over_batch(0.0))
        if xp.is_tensor(points):
            return xp.log(_mixed_derivative(self, points))
        shape = points.shape[:-1]
        values = [
            np.broadcast_to(x, shape).ravel() if x.ndim else x for x in self.parameters.values()
        ]
        template = self.with_parameters(**dict.fromkeys(self._names))
        density = _compile_density(template, tuple(x.ndim for x in values))
        return np.log(density(points.reshape(-1, self.dim), *values)).reshape(shape)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        step = 1e-5 * xp.maximum(xp.minimum(u.value, u.complement), 1e-6)
        lower, upper = xp.maximum(u.value - step, u.value / 2), xp.minimum(u.value + step, 1.0)
        above, below = (self._evaluate(xp.stack([x, v.value])) for x in (upper, lower))
        return Unit(value=xp.clip((above - below) / (upper - lower), 0.0, 1.0))

    def _margin(self, indices: list[int]) -> Self:
        return self._replace(
            dim=len(indices), _variables=tuple(self._variables[i] for i in indices)
        )

    def _corner(self, first_high: bool, second_high: bool) -> Array:
        raise InputError(
            "λ is a limit that cannot be read off a cdf's values. Look at cdf([z, z]) / z or "
            "sf([z, z]) / (1 - z) for the levels z that matter to you."
        )

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        """Choose among candidates without replacement, by their density over the candidates' own.

        The paper's candidates are uniform, and then too few reach the corners. Half of these come
        from a t copula, which has tail dependence in every corner.
        """
        derived.require_numbers(self, "A draw")
        if np.prod(self.batch_shape) > 1:
            raise InputError("Draws from a cdf need one value of each parameter, not an array.")
        copula, count = (
            self.select(self.batch_shape, (0,) * len(self.batch_shape)),
            int(np.prod(size)),
        )
        cornered = StudentT(0, 1.5, self.dim)
        candidates: list[np.ndarray] = []
        ratios, total, highest = [], 0.0, 1.0
        while total <= count * highest:
            if len(candidates) * _CANDIDATES_AT_ONCE >= _MOST_CANDIDATES:
                raise InputError(f"The density is too concentrated to give {count} draws this way.")
            is_uniform = rng.random((_CANDIDATES_AT_ONCE, 1)) < 0.5
            uniform = rng.random((_CANDIDATES_AT_ONCE, self.dim))
            candidates.append(np.where(is_uniform, uniform, cornered.rvs(_CANDIDATES_AT_ONCE, rng)))
            ratios.append(2 * copula.pdf(candidates[-1]) / (1 + cornered.pdf(candidates[-1])))
            total, highest = total + ratios[-1].sum(), max(highest, ratios[-1].max())
        levels = (rng.permutation(count) + rng.random()) * total / max(count, 1)
        chosen = np.searchsorted(np.cumsum(np.concatenate(ratios))[:-1], levels)
        return Unit(value=np.concatenate(candidates)[chosen].reshape(*size, self.dim))


def _mixed_derivative(copula: FromCDF, points: Any) -> Any:
    import pytensor.tensor as pt

    columns = [points[..., j] for j in range(copula.dim)]
    result = copula._evaluate(pt.stack(columns, axis=-1))
    for column in columns:
        result = pt.grad(result.sum(), column, disconnected_inputs="ignore")
    return result


def _evaluate_graph(graph: Any) -> np.ndarray:
    from bayescop.numerics.tensor_ops import interpreted

    return interpreted([], graph)()


@lru_cache(maxsize=16)
def _compile_density(template: FromCDF, axes: tuple[int, ...]) -> Any:
    import pytensor.tensor as pt

    from bayescop.numerics.tensor_ops import interpreted

    points = pt.dmatrix()
    values = {
        k: pt.tensor(shape=(None,) * n) for k, n in zip(template.parameters, axes, strict=True)
    }
    density = _mixed_derivative(template.with_parameters(**values), points)
    return interpreted([points, *values.values()], density)
