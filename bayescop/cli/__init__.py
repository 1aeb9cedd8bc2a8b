"""The ``bayescop`` command: arguments in, terminal output out."""

import logging
import os
import sys
import warnings
from collections.abc import Sequence

from bayescop.cli.arguments import build_parser
from bayescop.errors import FitError, InputError, ResultWarning

_LIBRARY_NOISE = (
    r"\s*ArviZ is undergoing",
    "PyTensor could not link to a BLAS",
    "Numba will use object mode",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return 0, or 2 for bad input, or 1 if nothing could be fitted."""
    options = build_parser().parse_args(arguments)
    logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        from bayescop.cli import commands

        with warnings.catch_warnings():
            # The command prints these itself, with the result.
            warnings.simplefilter("ignore", ResultWarning)
            for message in _LIBRARY_NOISE:
                warnings.filterwarnings("ignore", message)
            getattr(commands, options.command)(options)
    except (InputError, FitError) as error:
        print(f"bayescop: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("bayescop: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
