"""What to do when the folder of compiled code is damaged or cannot be written."""

import pickletools
import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TypeVar

from bayescop.errors import InputError

_Result = TypeVar("_Result")
_CUT_SHORT = "EOFError|UnpicklingError|Ran out of input|pickle data was truncated|invalid load key"
_ELSEWHERE = "To use another folder, set PYTENSOR_FLAGS=base_compiledir=FOLDER."


def import_compilers() -> None:
    """Import the libraries of NUTS, which make their folders as they are loaded."""
    try:
        for name in ("pytensor.link.numba.cache", "nutpie"):
            import_module(name)
    except (OSError, ValueError) as error:
        raise InputError(
            f"NUTS needs folders that it can write, by default in {Path.home()}: {error} "
            f"{_ELSEWHERE} ArviZ follows XDG_CACHE_HOME."
        ) from error


def despite_damage(compile_: Callable[[], _Result]) -> _Result:
    """Compile, and if a full disk or a crash has cut cached files short, remove them and retry."""
    from pytensor.link.numba.cache import NUMBA_CACHE_PATH as folder

    try:
        return compile_()
    except Exception as error:
        # Numba wraps what goes wrong in an inner function in an error of its own.
        if isinstance(error, OSError) or "[Errno " in str(error):
            raise InputError(
                f"Cannot keep compiled code in {folder}: it is full or read-only. {_ELSEWHERE}"
            ) from error
        if not re.search(_CUT_SHORT, f"{type(error).__name__} {error}"):
            raise
    try:
        for path in folder.glob("*.nb[ic]"):
            if not _is_whole(path):
                path.unlink(missing_ok=True)
        return compile_()
    except Exception as error:
        raise InputError(
            f"The compiled code in {folder} is damaged. Delete that folder."
        ) from error


def _is_whole(path: Path) -> bool:
    """Tell, without running them, whether a file's pickles end: an index has two."""
    try:
        with path.open("rb") as file:
            for _ in range(2 if path.suffix == ".nbi" else 1):
                list(pickletools.genops(file))
    except (ValueError, FileNotFoundError):
        return False
    return True
