"""Progress on standard error: a bar in a terminal, and a few plain lines anywhere else."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from rich import progress as bars
from rich.console import Console

_Step = TypeVar("_Step")
_SECONDS_BETWEEN_LINES = 20


def error_console(enabled: bool) -> Console:
    """Return a console on standard error, which a notebook's FORCE_COLOR cannot make a terminal."""
    is_terminal = bool(sys.stderr and sys.stderr.isatty())
    return Console(
        stderr=True,
        force_terminal=is_terminal,
        force_jupyter=False,
        quiet=not enabled,
        markup=False,
    )


class Progress:
    """Progress through ``total`` families, as a context manager."""

    def __init__(self, total: int, enabled: bool) -> None:
        self._console = error_console(enabled)
        self.is_live = False
        self._bar = bars.Progress(
            bars.SpinnerColumn(),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=total)
        self._family, self._begun, self._start = "", 0, time.perf_counter()

    def __reduce__(self) -> tuple[Any, ...]:
        # A bar cannot follow a task into another process, but plain lines can.
        return Progress, (0, not self._console.quiet)

    def __enter__(self) -> Self:
        self.is_live = not self._console.quiet and self._console.is_terminal
        if self.is_live:
            self._bar.start()
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if self.is_live:
            self._bar.stop()
        self.is_live = False
        if error is None:
            fitted = self._family if self._begun == 1 else f"{self._begun} families"
            seconds = time.perf_counter() - self._start
            self._console.print(f"Fitted {fitted} in {seconds:.1f} s.", highlight=False)

    def begin(self, family: str) -> None:
        """Move on to the next family."""
        self._bar.update(self._task, completed=self._begun, description=family)
        self._family, self._begun = family, self._begun + 1

    def resume(self, family: str) -> None:
        """Go back to a family, to finish it."""
        self._bar.update(self._task, description=family)
        self._family = family

    def note(self, step: str) -> None:
        """Say that a slow step has begun."""
        text = f"{self._family}: {step}" if self._family else step
        self._bar.update(self._task, description=text)
        if not self.is_live:
            self._console.print(text, highlight=False)

    def counted(self, steps: Iterable[_Step], total: int, title: str) -> Iterator[_Step]:
        """Pass on the steps of a long task, under their own bar or with a line now and then."""
        task, last_line = self._bar.add_task(title, total=total), time.perf_counter()
        for done, step in enumerate(steps, start=1):
            self._bar.update(task, completed=done)
            if not self.is_live and time.perf_counter() > last_line + _SECONDS_BETWEEN_LINES:
                self._console.print(f"{title}: {done:,} of {total:,}", highlight=False)
                last_line = time.perf_counter()
            yield step
        self._bar.remove_task(task)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave the terminal to the sampler's own bars."""
        self.note("sampling")
        if self.is_live:
            self._bar.stop()
        try:
            yield
        finally:
            self._bar.update(self._task, description=self._family)
            if self.is_live:
                self._bar.start()
