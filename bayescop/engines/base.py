"""What every engine can be asked."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from bayescop.engines.progress import Progress
from bayescop.engines.target import Run, Target


class Engine(ABC):
    """A way to draw from a posterior."""

    name: ClassVar[str]
    """What ``method=`` calls it."""
    most_unknowns: ClassVar[float] = np.inf
    """Beyond this it is refused, even if it is asked for."""
    surplus: ClassVar[int] = 3
    """How many times as many draws it makes, where some are then chosen by a view's weights."""
    hands_over: ClassVar[str] = ""
    """What to say when it gives way to NUTS. If empty, its failure is an error instead."""

    @abstractmethod
    def suits(self, target: Target) -> bool:
        """Tell whether ``method="auto"`` should try this engine."""

    def seconds(self, target: Target) -> float:
        """Guess how long a rough run takes, or finishing it; 0 keeps it in this process."""
        return 0.0

    def prepare(self, targets: Mapping[str, Target], progress: Progress) -> None:  # noqa: B027
        """Do beforehand whatever is quicker for several targets at once."""

    @abstractmethod
    def run(
        self, target: Target, chains: int, draws: int, rng: np.random.Generator, progress: Progress
    ) -> Run | None:
        """Draw from the posterior, or return None if it proves to be beyond this engine.

        The run may be a rough one, which says how to ``finish`` it.
        """
