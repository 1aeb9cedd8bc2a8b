"""A distribution of τ and both λ, whose λ may allow for model error."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from bayescop.families.quantities import Draws
from bayescop.inference.model_error.allowance import Allowance
from bayescop.inference.model_error.curves import TAILS
from bayescop.inference.summaries import Parts, Summarised


class WithAllowance(Summarised):
    """Each λ comes from its pair's allowance if ``model_error`` is set, else from the families."""

    model_error: bool

    @abstractmethod
    def _allowance(self, pair: str) -> Allowance:
        """Compute a pair's allowance."""

    @property
    @abstractmethod
    def _of_families(self) -> Draws:
        """Draws of τ and both λ from the mixture of the families."""

    @cached_property
    def _allowances(self) -> dict[str, Allowance]:
        return {}

    def allowance(self, pair: str) -> Allowance:
        """Return the allowance of the pair with this label, whether or not it is in use."""
        if pair not in self._allowances:
            self._allowances[pair] = self._allowance(pair)
        return self._allowances[pair]

    def parts(self, name: str, pair: str) -> Parts:
        """Return τ or a λ of the pair with this label, as the weights and draws of a mixture."""
        if self.model_error and name in TAILS:
            return self.allowance(pair).parts(name)
        return super().parts(name, pair)

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""
        draws = dict(self._of_families)
        for tail in TAILS if self.model_error else ():
            by_pair = [
                self.allowance(pair).draws_like(tail, draws[tail][..., k], draws["tau"][..., k])
                for k, pair in enumerate(self.pairs)
            ]
            draws[tail] = np.stack(by_pair, axis=-1)
        return draws
