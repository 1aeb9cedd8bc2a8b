"""Reading one table of a study file, so that a wrong key or type is named before any work."""

from collections.abc import Collection, Mapping
from typing import Any

from bayescop.errors import InputError, check_choice

_KINDS = {bool: "true or false", str: "text", int: "a whole number", float: "a number"}


def checked(table: Any, where: str, keys: Collection[str], required: Collection[str] = ()) -> dict:
    """Return a table that has no key but ``keys``, and all that are ``required``."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not {table!r}.")
    for key in table:
        check_choice(f"key of {where}", key, keys)
    for key in required:
        if key not in table:
            raise InputError(f"{where} needs the key {key!r}.")
    return dict(table)


def typed(value: Any, key: str, kind: type) -> Any:
    """Return a value if it is of a kind; a whole number serves as a float."""
    if type(value) is not kind and (kind, type(value)) != (float, int):
        raise InputError(f"{key} must be {_KINDS[kind]}, not {value!r}.")
    return value


def listed(value: Any, key: str, kind: type | None = None) -> list:
    """Return one value, or a list of them, as a list."""
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values:
        raise InputError(f"{key} must not be empty.")
    return [typed(one, key, kind) if kind else one for one in values]
