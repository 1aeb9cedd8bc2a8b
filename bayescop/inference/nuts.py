"""The NUTS engine: the PyMC model, compiled once and sampled by nutpie."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import nutpie
import pytensor

from bayescop.errors import FitError
from bayescop.inference.model import build_reusable_model
from bayescop.inference.progress import Progress
from bayescop.inference.shared_data import Reader, structure
from bayescop.inference.target import Run, Target

_TUNE = 500
_TARGET_ACCEPT = 0.9
_MOST_KEPT = 32
_STATISTICS = ("diverging", "energy", "depth", "n_steps", "step_size", "logp")

_compiled: dict[Hashable, tuple[Any, dict[str, Reader]]] = {}


def run_nuts(
    target: Target, chains: int, draws: int, rng: np.random.Generator, progress: Progress
) -> Run:
    """Sample the posterior."""
    compiled, readers = compiled_model(target, progress)
    data = {name: read(target.likelihood) for name, read in readers.items()}
    with progress.paused():
        try:
            trace = nutpie.sample(
                compiled.with_data(**data),
                draws=draws,
                tune=_TUNE,
                chains=chains,
                seed=int(rng.integers(2**63)),
                target_accept=_TARGET_ACCEPT,
                save_warmup=False,
                progress_bar=progress.is_live,
            )
        except RuntimeError as error:
            raise FitError(f"the sampler stopped: {str(error).splitlines()[0]}") from error
    # nutpie answers Ctrl-C by returning the draws so far, which must not pass for a result.
    values = {v.name: trace["posterior"][v.name].to_numpy() for v in target.space.variables}
    if any(x.shape[:2] != (chains, draws) or np.isnan(x).any() for x in values.values()):
        raise KeyboardInterrupt
    statistics = {name: trace["sample_stats"][name].to_numpy() for name in _STATISTICS}
    return Run(target.space.unconstrain(values, (chains, draws)), "nuts", sample_stats=statistics)


def compiled_model(target: Target, progress: Progress) -> tuple[Any, dict[str, Reader]]:
    """Return the compiled model, and how to read each of its shared variables off a likelihood."""
    space, use_t_table = target.space, _can_use_t_table(target)
    key = (space.blank, space.variables, structure(target.likelihood), use_t_table)
    if key not in _compiled:
        progress.note("compiling the model")
        model, readers = build_reusable_model(target, use_t_table)
        # Only the starting points use this mode, and they are not worth a C compiler's time.
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            compiled = nutpie.compile_pymc_model(model)
        used = [shared.name for shared in compiled.logp_func.get_shared()]
        _compiled[key] = compiled, {name: readers[name] for name in used}
        if len(_compiled) > _MOST_KEPT:
            del _compiled[next(iter(_compiled))]
    return _compiled[key]


def _can_use_t_table(target: Target) -> bool:
    """Tell whether the prior keeps ν at 1 or more, and the table holds at every point."""
    points = target.likelihood.fixed_points
    extremes = target.space.copula(np.tile([-50.0, 50.0], (target.space.size, 1))).parameters
    stays_above_one = "nu" in extremes and extremes["nu"].min() >= 1
    return bool(stays_above_one) and points is not None and points.t_table is not None
