"""Groups of families that several tests run over."""

from bayescop.families.registry import FAMILIES, family_template

WITH_A_DENSITY = [name for name, family in FAMILIES.items() if family.has_density]
WITH_A_LIKELIHOOD = [name for name in WITH_A_DENSITY if name != "independence"]
ON_THE_GRID = [name for name in WITH_A_DENSITY if family_template(name, 2, [0, 1]).unknowns <= 2]
COMPILED_IN_TESTS = ["gumbel", "t", "fgm"]
"""`make test` samples these by NUTS, and `make studies` the rest: each takes long to compile."""
REFERENCE_FAMILIES = [
    *("gaussian", "t", "frank", "independence"),
    *(name + turn for name in ("gumbel", "joe", "clayton") for turn in ("", "180")),
]
"""The candidates that the reference weights are for."""
