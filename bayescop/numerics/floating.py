"""Keeping a user's ``numpy.seterr`` out of the package, whose small weights underflow by design."""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Class = TypeVar("_Class", bound=type)


def with_numpy_defaults(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run a public function with NumPy's usual handling of floating-point errors."""

    @functools.wraps(function)
    def shielded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="warn", under="ignore"):
            return function(*args, **kwargs)

    return shielded


def methods_with_numpy_defaults(cls: _Class) -> _Class:
    """Do so for every method and property that a public class defines."""
    for name, member in list(vars(cls).items()):
        if isinstance(member, FunctionType):
            setattr(cls, name, with_numpy_defaults(member))
        elif isinstance(member, property) and member.fget:
            setattr(cls, name, member.getter(with_numpy_defaults(member.fget)))
        elif isinstance(member, functools.cached_property):
            member.func = with_numpy_defaults(member.func)
    return cls
