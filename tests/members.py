"""Which families the grid can fit to a pair."""

from bayescop.families.registry import FAMILIES, blank_copula

ON_THE_GRID = [name for name in FAMILIES if blank_copula(name, 2, [0, 1]).unknowns <= 2]
