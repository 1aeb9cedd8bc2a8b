"""The declaration of a parameter, and the immutable object that holds declared values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Any, Self

import numpy as np

from bayescop.errors import MOST_VARIABLES, InputError, check_count
from bayescop.numerics import xp
from bayescop.numerics.domains import Domain, Vectors
from bayescop.numerics.xp import Array
from bayescop.univariate.priors import Prior


@dataclass(frozen=True)
class Parameter:
    """All that the package knows about one parameter of a family.

    Attributes
    ----------
    name
        The constructor's argument and the attribute that holds the value.
    domain
        The values that give a copula.
    prior
        The default prior. The likelihood is maximised over its support too.
    posterior_domain
        A narrower range to which users' priors are held, if there is one.
    search_range
        Where a point estimate may lie, if that is not the prior's support. Its density is unused.
    equal_prior
        For a matrix of correlations: the prior under which they are all the same.
    is_degrees_of_freedom
        Whether the density takes t quantiles with this parameter as their ν.
    """

    name: str
    domain: Domain
    prior: Prior
    posterior_domain: Domain | None = None
    search_range: Prior | None = None
    equal_prior: Prior | None = None
    is_degrees_of_freedom: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of one value. Any axes before these are batch axes."""
        return self.domain.shape


def as_numbers(name: str, value: Any) -> Array:
    """Return a float array or tensor, or raise an InputError about ``name``."""
    try:
        return xp.as_array(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers or a PyTensor tensor, not {value!r}.") from None


def _check_length(name: str, value: Array, domain: Domain) -> None:
    shape = xp.static_shape(value)
    if isinstance(domain, Vectors) and shape[-1:] not in (domain.shape, (None,)):
        raise InputError(
            f"{name} needs {domain.length} numbers, one for each {domain.axis}, but has the shape "
            f"{shape}."
        )


class Parameterised(ABC):
    """An immutable object of ``dim`` variables, whose parameters may be batches or tensors."""

    dim: int

    def __init__(self, dim: int, **values: Any) -> None:
        self.__dict__["dim"] = check_count("dim", dim, 2, MOST_VARIABLES)
        for parameter in self.declared:
            self.__dict__[parameter.name] = self._checked(parameter, values[parameter.name])
        if not self.is_symbolic:
            self._broadcast_shape(())

    def _checked(self, parameter: Parameter, value: Any) -> Array:
        label = f"{parameter.name} of a {type(self).__name__} copula"
        label += f" in {self.dim} variables" if self.dim > 2 else ""
        value = as_numbers(label, value)
        _check_length(label, value, parameter.domain)
        if xp.is_tensor(value):
            return value
        parameter.domain.check(label, value)
        value = value.copy()
        value.flags.writeable = False
        return value[()]

    @classmethod
    @abstractmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare the family's parameters in ``dim`` variables."""

    @classmethod
    def template(cls, dim: int, **settings: Any) -> Self:
        """Return the family in ``dim`` variables without values; see ``with_parameters``.

        A family takes the ``settings`` that it needs, such as ``groups``, and ignores the rest.
        """
        instance = object.__new__(cls)
        return instance._replace(dim=dim, **{p.name: None for p in cls.declare(dim)})

    @classmethod
    def blank(cls, dim: int, **settings: Any) -> Self:
        """Return ``template``, of which this is the earlier name."""
        return cls.template(dim, **settings)

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """The declarations of the parameters."""
        return _declared(type(self), self.dim)

    @property
    def parameters(self) -> dict[str, Array]:
        """The values of the parameters, by name."""
        return {parameter.name: getattr(self, parameter.name) for parameter in self.declared}

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments besides the parameters."""
        return {"dim": self.dim} if self.dim > 2 else {}

    @property
    def unknowns(self) -> int:
        """The number of free numbers among the parameters."""
        return sum(prod(parameter.domain.free_shape) for parameter in self.declared)

    @property
    def is_symbolic(self) -> bool:
        """Whether any parameter is a PyTensor tensor."""
        return xp.is_tensor(*self.parameters.values())

    def with_parameters(self, **values: Array) -> Self:
        """Return a copy with other values, unchecked; ``is_valid`` tells which are in range."""
        return self._replace(**values)

    def is_valid(self) -> Array:
        """Tell whether each member of the batch has its parameters in range."""
        valid: Array = np.True_
        for parameter in self.declared:
            valid = parameter.domain.contains(self.parameters[parameter.name]) & valid
        return valid

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape to which numeric parameters broadcast."""
        return self._broadcast_shape(())

    def expanded(self) -> Self:
        """Return a copy with one more batch axis, of length one, after the others."""
        values = self.parameters
        return self.with_parameters(
            **{
                p.name: xp.as_array(values[p.name])[(..., None, *[slice(None)] * len(p.shape))]
                for p in self.declared
            }
        )

    def select(self, shape: tuple[int, ...], index: Any) -> Self:
        """Broadcast the batch to ``shape`` and index it."""
        values = self.parameters
        return self.with_parameters(
            **{
                p.name: np.broadcast_to(values[p.name], shape + p.shape)[index]
                for p in self.declared
            }
        )

    def _broadcast_shape(self, rows: tuple[int, ...]) -> tuple[int, ...]:
        batches = {
            parameter.name: np.shape(value)[: np.ndim(value) - len(parameter.shape)]
            for parameter, value in zip(self.declared, self.parameters.values(), strict=True)
        }
        try:
            return np.broadcast_shapes(rows, *batches.values())
        except ValueError:
            shapes = batches | ({"the rows": rows} if rows else {})
            listing = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
            raise InputError(f"These shapes do not broadcast together: {listing}.") from None

    def _over_batch(self, result: Array) -> Array:
        """Give a result the shape of the batch, even if it depends on no parameter."""
        for parameter, value in zip(self.declared, self.parameters.values(), strict=True):
            result = result + 0 * xp.as_array(value)[(..., *[0] * len(parameter.shape))]
        return result

    def _replace(self, **attributes: Any) -> Self:
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, **attributes)
        return other

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A copula is immutable: build a new one to change {name}.")

    def _identity(self) -> tuple[Any, ...]:
        def freeze(value: Any) -> Any:
            is_numeric = isinstance(value, np.ndarray | float)
            return (np.shape(value), np.asarray(value).tobytes()) if is_numeric else value

        return type(self), *((name, freeze(value)) for name, value in sorted(vars(self).items()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameterised) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            is_array = isinstance(value, np.ndarray)
            return np.array2string(value, separator=", ", threshold=25) if is_array else str(value)

        arguments = [f"{k}={show(value)}" for k, value in (self.parameters | self.settings).items()]
        return f"{type(self).__name__}({', '.join(arguments)})".replace("\n", "")


@cache
def _declared(family: type[Parameterised], dim: int) -> tuple[Parameter, ...]:
    return family.declare(dim)
