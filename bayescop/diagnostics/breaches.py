"""How often a forecast VaR was breached, beside how often it should have been."""

from dataclasses import dataclass

import pandas as pd

from bayescop.diagnostics.pvalues import stated


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What ``backtest`` returns.

    Attributes
    ----------
    table : DataFrame
        By date or row: the ``VaR`` that the rows before gave, the ``loss``, and whether it was a
        ``breach``.
    level : float
        The VaR's level.
    seed : int
        The seed that reproduces it.
    """

    table: pd.DataFrame
    level: float
    seed: int

    @property
    def breaches(self) -> int:
        """The number of losses above their VaR."""
        return int(self.table.breach.sum())

    @property
    def expected(self) -> float:
        """The mean number of breaches of a VaR that is right."""
        return len(self.table) * (1 - self.level)

    @property
    def pvalue(self) -> float:
        """The exact, two-sided binomial test of the number of breaches."""
        from scipy.stats import binomtest

        return float(binomtest(self.breaches, len(self.table), 1 - self.level).pvalue)

    def __repr__(self) -> str:
        return (
            f"Backtest of the next period's {100 * self.level:.10g}% VaR over {len(self.table):,} "
            f"periods\nBreaches: {self.breaches:,}, where {self.expected:.1f} are expected "
            f"({stated(self.pvalue)})"
        )
