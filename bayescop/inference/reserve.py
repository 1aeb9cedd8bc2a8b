"""Default families that are too large to fit unasked. The vine stands for them in the average."""

from collections.abc import Callable
from dataclasses import dataclass, field

from bayescop.inference.posterior import Posterior


@dataclass(frozen=True, eq=False)
class Reserve:
    """Families of weight 0, of which each is fitted when it is first read."""

    names: tuple[str, ...]
    fit: Callable[[str], Posterior]
    _fitted: dict[str, Posterior] = field(default_factory=dict, init=False)

    def posterior(self, family: str) -> Posterior:
        """Return one family's posterior."""
        if family not in self._fitted:
            self._fitted[family] = self.fit(family)
        return self._fitted[family]
