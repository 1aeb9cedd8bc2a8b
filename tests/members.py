"""Which families the grid can fit to a pair."""

from bayescop.families.registry import FAMILIES, blank_copula

ON_THE_GRID = [
    name
    for name in FAMILIES
    if FAMILIES[name].has_density and blank_copula(name, 2, [0, 1]).unknowns <= 2
]
