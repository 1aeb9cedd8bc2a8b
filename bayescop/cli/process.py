"""Ending without a traceback when the command is interrupted, or cannot write its output."""

import _thread
import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from bayescop.errors import InputError

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
BROKEN_PIPE = 13
_SECONDS_TO_RETRY = 0.05


class Stopped(BaseException):
    """The signal with this number ended the work."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def stopping_quietly() -> Iterator[None]:
    """Raise ``Stopped`` after Ctrl-C or a request to end, once drafts of files have been removed.

    A library that is being imported may turn the interruption into another error, or print it.
    """
    received: list[int] = []
    hooks = sys.excepthook, sys.unraisablehook

    def stop(number: int, frame: Any) -> None:
        received.append(number)
        sys.excepthook, sys.unraisablehook = lambda *_: None, try_again
        raise KeyboardInterrupt

    def try_again(ignored: Any) -> None:
        # Python drops an exception that is raised while an object is being freed.
        if issubclass(ignored.exc_type, KeyboardInterrupt):
            timer = threading.Timer(_SECONDS_TO_RETRY, _thread.interrupt_main, received[-1:])
            undo.callback(timer.cancel)
            timer.start()

    with ExitStack() as undo:
        for number in _SIGNALS if threading.current_thread() is threading.main_thread() else ():
            # nohup, and a shell that starts a job in the background, ask that one be ignored.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                undo.callback(signal.signal, number, signal.signal(number, stop))
        try:
            yield
        except BaseException as error:
            if received or isinstance(error, KeyboardInterrupt):
                raise Stopped(received[0] if received else signal.SIGINT) from None
            raise
        finally:
            sys.excepthook, sys.unraisablehook = hooks


@contextmanager
def checked_output() -> Iterator[None]:
    """Make every failure to write standard output an error, before the command reports success."""
    output = _Output(sys.stdout)
    with redirect_stdout(output):
        try:
            yield
        finally:
            output.flush()


class _Output:
    """A text stream whose failures are neither ignored nor left for Python's exit."""

    def __init__(self, stream: TextIO | None) -> None:
        # Without a buffer, as under python -u, Python takes a write that is cut short for whole.
        if stream and isinstance(getattr(stream, "buffer", None), io.FileIO):
            stream = open(stream.fileno(), "w", 1, stream.encoding, stream.errors, closefd=False)  # noqa: SIM115
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if self._stream is None:
            raise InputError("Cannot write to standard output: it is closed.")
        return self._checked(self._stream.write, text)

    def flush(self) -> None:
        if self._stream is not None:
            self._checked(self._stream.flush)

    def _checked(self, action: Callable[..., Any], *arguments: str) -> Any:
        try:
            return action(*arguments)
        except OSError as error:
            # What is still in the buffer would fail again at exit.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
            if isinstance(error, BrokenPipeError):
                raise Stopped(BROKEN_PIPE) from None
            raise InputError(f"Cannot write to standard output: {error.strerror}.") from None
