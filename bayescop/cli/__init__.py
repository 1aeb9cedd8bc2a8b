"""The ``bayescop`` command: arguments in, terminal output out."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from bayescop.cli.process import BROKEN_PIPE, Stopped, checked_output, stopping_quietly
from bayescop.errors import FitError, InputError, ResultWarning

_LIBRARY_NOISE = (
    r"\s*ArviZ is undergoing",
    "PyTensor could not link to a BLAS",
    "Numba will use object mode",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return 0, or 2 for bad input, or 1 if nothing could be fitted."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with stopping_quietly(), checked_output():
            _run(arguments)
    except (InputError, FitError) as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        return _fail("There is too little memory. Use fewer rows, columns or draws.", 1)
    except Stopped as stop:
        return _fail("interrupted." * (stop.number != BROKEN_PIPE), 128 + stop.number)
    return 0


def _run(arguments: Sequence[str] | None) -> None:
    # Everything slow is imported here, where Ctrl-C is caught.
    import logging

    from bayescop.cli.arguments import build_parser

    options = build_parser().parse_args(arguments)
    logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)

    from bayescop.cli import commands

    with warnings.catch_warnings():
        # The command prints these itself, with the result.
        warnings.simplefilter("ignore", ResultWarning)
        for message in _LIBRARY_NOISE:
            warnings.filterwarnings("ignore", message)
        getattr(commands, options.command)(options)


def _fail(message: str, code: int) -> int:
    if message:
        with suppress(OSError):
            print(f"bayescop: {message}", file=sys.stderr)
    return code
