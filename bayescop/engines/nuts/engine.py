"""NUTS as an engine. PyMC and nutpie take seconds to import, so they wait until it runs."""

from collections.abc import Mapping

import numpy as np

from bayescop.engines.base import Engine
from bayescop.engines.nuts.caches import import_compilers
from bayescop.engines.progress import Progress
from bayescop.engines.target import Run, Target


class Nuts(Engine):
    """The no-U-turn sampler, which takes any posterior but must compile it first."""

    name = "nuts"

    def suits(self, target: Target) -> bool:
        """Return True: this is the last resort."""
        return True

    def prepare(self, targets: Mapping[str, Target], progress: Progress) -> None:
        """Compile several targets side by side."""
        if len(targets) > 1:
            import_compilers()
            from bayescop.engines.nuts.compiling import compile_side_by_side

            compile_side_by_side(targets, progress)

    def run(
        self, target: Target, chains: int, draws: int, rng: np.random.Generator, progress: Progress
    ) -> Run:
        """Compile the density, and sample it."""
        import_compilers()
        from bayescop.engines.nuts.sampler import run_nuts

        return run_nuts(target, chains, draws, rng, progress)
