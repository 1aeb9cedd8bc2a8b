"""The engines in the order in which they are tried."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayescop.engines.base import Engine
from bayescop.engines.grid import Grid
from bayescop.engines.importance import Importance
from bayescop.engines.metropolis import Metropolis
from bayescop.engines.nuts.engine import Nuts
from bayescop.engines.progress import Progress
from bayescop.engines.settings import RunOptions
from bayescop.engines.target import Run, Target
from bayescop.errors import FitError, InputError, check_choice

ENGINES: dict[str, Engine] = {
    engine.name: engine for engine in (Grid(), Importance(), Metropolis(), Nuts())
}


def check_method(method: str) -> None:
    """Refuse a name that is no engine's."""
    check_choice("method", method, ("auto", *ENGINES))


def engines_for(target: Target, method: str) -> list[Engine]:
    """Return the engine that was asked for, or else all that suit. No unknowns need no choice."""
    if method != "auto" and target.space.size:
        return [ENGINES[method], *([ENGINES[Nuts.name]] if ENGINES[method].hands_over else [])]
    return [engine for engine in ENGINES.values() if engine.suits(target)]


def prepare_engines(targets: Mapping[str, Target], method: str, progress: Progress) -> None:
    """Show each engine the targets that it will be the first to try."""
    for engine in ENGINES.values():
        own = {name: x for name, x in targets.items() if engines_for(x, method)[0] is engine}
        engine.prepare(own, progress)


def seconds_for(target: Target, method: str) -> float:
    """Guess how long the first engine takes, if it may run in another process; else return 0."""
    return engines_for(target, method)[0].seconds(target)


def start_engine(
    name: str,
    target: Target,
    options: RunOptions,
    rng: np.random.Generator,
    progress: Progress,
    with_surplus: bool = False,
) -> Run:
    """Return the draws of the first engine that succeeds. They may be rough; see ``finished``."""
    engines = engines_for(target, options.method)
    if target.space.size > engines[0].most_unknowns:
        raise InputError(
            f"The {engines[0].name} engine takes at most {engines[0].most_unknowns} unknowns, but "
            f"{name!r} has {target.space.size} here. Use the method 'nuts' or 'auto'."
        )
    return _Relay(engines, target, options, rng, with_surplus).start(progress)


def finished(run: Run, progress: Progress) -> Run:
    """Return the whole run of a rough one from ``start_engine``, and any other as it is."""
    while run.finish:
        whole = run.finish(progress)
        assert whole is not None
        run = whole
    return run


@dataclass(frozen=True, eq=False)
class _Relay:
    """Engines of which each takes over from the one before, at whatever stage that fails."""

    engines: list[Engine]
    target: Target
    options: RunOptions
    rng: np.random.Generator
    with_surplus: bool
    notes: tuple[str, ...] = ()

    def start(self, progress: Progress) -> Run:
        engine, options = self.engines[0], self.options
        draws = options.draws * (engine.surplus if self.with_surplus else 1)
        return self._take(
            partial(engine.run, self.target, options.chains, draws, self.rng), progress
        )

    def _take(self, stage: Callable[[Progress], Run | None], progress: Progress) -> Run:
        if run := stage(progress):
            finish = run.finish and partial(self._take, run.finish)
            return replace(run, notes=self.notes, finish=finish)
        failed, *others = self.engines
        if not others:
            raise FitError("its posterior is too far from normal for this method; use 'nuts'")
        progress.note(f"{failed.name} gives way to {others[0].name}")
        notes = (*self.notes, *filter(None, [failed.hands_over]))
        return replace(self, engines=others, notes=notes).start(progress)
