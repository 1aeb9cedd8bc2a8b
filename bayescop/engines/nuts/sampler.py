"""The NUTS engine: nutpie on the compiled density."""

import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

from bayescop.engines.nuts.compiling import compiled_density
from bayescop.engines.progress import Progress
from bayescop.engines.target import Run, Target
from bayescop.errors import FitError

_TUNE = 500
_TARGET_ACCEPT = 0.9
_STATISTICS = ("diverging", "energy", "depth", "n_steps", "step_size", "logp")


def run_nuts(
    target: Target, chains: int, draws: int, rng: np.random.Generator, progress: Progress
) -> Run:
    """Sample the posterior."""
    density, size, centre = (
        compiled_density(target, progress),
        target.space.size,
        target.space.centre,
    )

    def logp(coordinates: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            value, gradient = density(np.array(coordinates))
        except (ArithmeticError, np.linalg.LinAlgError):
            return -np.inf, np.zeros(size)
        return float(value), np.ascontiguousarray(gradient)

    def start(seed: int) -> np.ndarray:
        # Many partial correlations that are each far from 0 would make a matrix near singular.
        return centre + np.random.default_rng(seed).uniform(-1, 1, size) * min(1, 4 / size**0.5)

    model = from_pyfunc(
        size,
        lambda: logp,
        lambda *seeds: lambda coordinates: {"coordinates": np.array(coordinates)},
        [np.dtype(float)],
        [(size,)],
        ["coordinates"],
        make_initial_point_fn=start,
    )
    with progress.paused():
        try:
            trace = nutpie.sample(
                model,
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
    coordinates = trace["posterior"]["coordinates"].to_numpy()
    if coordinates.shape[:2] != (chains, draws) or np.isnan(coordinates).any():
        raise KeyboardInterrupt
    statistics = {name: trace["sample_stats"][name].to_numpy() for name in _STATISTICS}
    return Run(np.moveaxis(coordinates, -1, 0), "nuts", sample_stats=statistics)
