"""A description of every family, read off its declarations."""

from typing import Any

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.registry import FAMILIES
from bayescop.families.space import ParameterSpace


def catalogue() -> dict[str, dict[str, Any]]:
    """Describe each family as it is for a pair."""
    return {name: _describe(family) for name, family in FAMILIES.items()}


def _describe(family: type[BaseCopula]) -> dict[str, Any]:
    space = ParameterSpace.with_default_priors(family.blank(2, groups=[0, 1]))
    typical = space.copula(np.zeros(space.size))
    return {
        "description": family.description,
        "parameters": {
            p.name: {"range": str(p.domain), "prior": str(p.prior)} for p in typical.declared
        },
        "tau_range": str(family.tau_range(2)),
        "tails": [tail for tail in ("upper", "lower") if getattr(typical, f"lambda_{tail}")() > 0],
        "max_variables": family.max_dim,
    }
