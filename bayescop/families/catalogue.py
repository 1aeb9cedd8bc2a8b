"""A description of every family, read off its declarations."""

from typing import Any

from bayescop.families.base import BaseCopula
from bayescop.families.registry import FAMILIES, VINE
from bayescop.families.sets import tails_of
from bayescop.families.vine.copula import Vine


def catalogue() -> dict[str, dict[str, Any]]:
    """Describe each family as it is for a pair."""
    vine: dict[str, Any] = {
        "description": Vine.description,
        "parameters": {},
        "tau_range": str(Vine.tau_range(2)),
        "tails": ["upper", "lower"],
        "max_variables": None,
        "has_density": True,
    }
    return {name: _describe(family) for name, family in FAMILIES.items()} | {VINE: vine}


def _describe(family: type[BaseCopula]) -> dict[str, Any]:
    template = family.template(2, groups=[0, 1])
    return {
        "description": family.description,
        "parameters": {
            p.name: {"range": str(p.domain), "prior": str(p.prior)} for p in template.declared
        },
        "tau_range": str(family.tau_range(2)),
        "tails": tails_of(template),
        "max_variables": family.max_dim,
        "has_density": family.has_density,
    }
