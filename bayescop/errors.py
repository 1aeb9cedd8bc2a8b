"""The package's errors and warnings, and the checks that keep their messages alike."""

import difflib
import inspect
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

# The limits that several packages share. Each of the others stands beside its check.
MOST_VARIABLES = 5_000
MOST_SIMULATED_ROWS = 100_000_000
MOST_SIMULATED_VALUES = 500_000_000
_SEED_BITS = 512


class InputError(ValueError):
    """The data or an argument cannot be used. The message says why and what to do."""


class NoMassError(InputError):
    """A prior is valid, but rules out every value that this family allows."""


class FitError(RuntimeError):
    """A family could not be fitted to valid data."""


class ResultWarning(UserWarning):
    """Something weakens a result. The same sentence is in the result's ``warnings``."""


def warn_user(sentence: str) -> None:
    """Raise a ``ResultWarning`` at the line of the user's program that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("bayescop.", "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(sentence, ResultWarning, stacklevel=level)


def unknown_name(kind: str, name: object, choices: Collection[str]) -> InputError:
    """Return an error that lists the valid names and points to the nearest one."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    listing = f"Choose from: {', '.join(choices)}." if choices else "There is none to choose."
    return InputError(f"Unknown {kind} {name!r}.{hint} {listing}")


def check_choice(kind: str, name: object, choices: Collection[str]) -> str:
    """Return ``name`` if it is one of ``choices``."""
    if not isinstance(name, str) or name not in choices:
        raise unknown_name(kind, name, choices)
    return name


def check_count(name: str, value: object, minimum: int, limit: int) -> int:
    """Return ``value`` if it is a whole number from ``minimum`` to ``limit``.

    The limit lies above real needs, and a test requires that docs/limits.md state it.
    """
    count = _check_whole(name, value, minimum)
    if count > limit:
        raise InputError(f"{name} is too large: the limit is {limit:,}.")
    return count


def check_seed(value: object) -> int:
    """Return ``value`` if it is a whole number that can serve as a seed."""
    seed = _check_whole("seed", value, 0)
    if seed.bit_length() > _SEED_BITS:
        raise InputError(f"seed is too large: the limit is {_SEED_BITS} bits.")
    return seed


def generator_of(seed: Any) -> "np.random.Generator":
    """Return the random numbers of a whole number, of None, or of any seed that NumPy takes."""
    import numpy as np

    if isinstance(seed, Real):
        return np.random.default_rng(check_seed(seed))
    if isinstance(seed, np.random.RandomState):
        return np.random.default_rng(seed.randint(2**32, size=4, dtype=np.uint32))
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number, or a Generator or SeedSequence of NumPy, not {seed!r}."
        ) from None


def _check_whole(name: str, value: object, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_probability(name: str, value: object) -> float:
    """Return ``value`` if it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.9, not {value!r}.")
    return float(value)
