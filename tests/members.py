"""Groups of families that several tests run over."""

from bayescop.families.registry import FAMILIES, family_template

WITH_A_DENSITY = [name for name, family in FAMILIES.items() if family.has_density]
WITH_A_LIKELIHOOD = [name for name in WITH_A_DENSITY if name != "independence"]
ON_THE_GRID = [name for name in WITH_A_DENSITY if family_template(name, 2, [0, 1]).unknowns <= 2]
SLOW_TO_COMPILE = ["bb6", "bb7", "bb8", "nelsen12"]
"""`make studies` samples these by NUTS."""
REFERENCE_FAMILIES = [
    *("gaussian", "t", "frank", "independence"),
    *(name + turn for name in ("gumbel", "joe", "clayton") for turn in ("", "180")),
]
"""The candidates that the reference weights are for."""
