"""The engines in the order in which they are tried."""

from collections.abc import Sequence
from dataclasses import replace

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


def prepare_engines(targets: Sequence[Target], method: str, progress: Progress) -> None:
    """Show each engine the targets that it will be the first to try."""
    for engine in ENGINES.values():
        engine.prepare([x for x in targets if engines_for(x, method)[0] is engine], progress)


def run_engine(
    name: str,
    target: Target,
    options: RunOptions,
    rng: np.random.Generator,
    progress: Progress,
    with_surplus: bool = False,
) -> Run:
    """Return the draws of the first engine that succeeds."""
    notes: tuple[str, ...] = ()
    for engine in engines_for(target, options.method):
        if target.space.size > engine.most_unknowns:
            raise InputError(
                f"The {engine.name} engine takes at most {engine.most_unknowns} unknowns, but "
                f"{name!r} has {target.space.size} here. Use the method 'nuts' or 'auto'."
            )
        draws = options.draws * (engine.surplus if with_surplus else 1)
        if run := engine.run(target, options.chains, draws, rng, progress):
            return replace(run, notes=notes)
        if engine.hands_over:
            notes += (engine.hands_over,)
            progress.note(f"{engine.name} gives way to NUTS")
    raise FitError("its posterior is too far from normal for this method; use 'nuts'")
