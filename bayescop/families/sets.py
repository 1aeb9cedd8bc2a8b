"""Sets of candidates for an average."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.families.registry import FAMILIES, family_template
from bayescop.families.space import ParameterSpace

NAMED_SETS = {"all": None, "upper-tail": "upper", "lower-tail": "lower"}
MOST_WITH_FREE_CORRELATIONS = 15


def default_families(
    dim: int, is_negative: bool, has_intervals: bool = False, has_groups: bool = False
) -> list[str]:
    """Return the candidates of an average; ``is_negative`` is the sign of a pair's τ."""
    grouped = ["grouped_t"] if has_groups else []
    if dim > 2:
        flexible = ["individuated_t", "mm1", "mm2", "mm3"] if dim <= 5 and not has_intervals else []
        return ["gaussian", "t", "gumbel", "clayton", *flexible, *grouped]
    turns = ("90", "270") if is_negative else ("", "180")
    one_tailed = [name + turn for name in ("gumbel", "joe", "clayton") for turn in turns]
    two_tailed = [] if is_negative else ["bb1", "bb7"]
    return ["gaussian", "t", "frank", *one_tailed, *two_tailed, "independence", *grouped]


def too_large(dim: int) -> tuple[str, ...]:
    """Return the default families for which the vine stands, among so many columns.

    Their correlations would then take NUTS hours, and they are vines themselves.
    """
    return ("gaussian", "t") if dim > MOST_WITH_FREE_CORRELATIONS else ()


def named_set(name: str, dim: int, is_negative: bool, groups: Sequence[int] | None) -> list[str]:
    """Return every family that suits ``dim`` variables, each way round, or those with a tail."""
    tail, names = NAMED_SETS[name], []
    for stem in FAMILIES:
        try:
            template = family_template(stem, dim, groups)
        except InputError:
            continue
        family = template.unrotated
        is_for_many = any(len(parameter.shape) == 1 for parameter in template.declared)
        if family.has_density and dim <= family.max_full_dim and not (dim == 2 and is_for_many):
            turns = ("90", "270") if is_negative and not tail else ("", "180")
            names += [stem] if _is_symmetric(template) else [stem + turn for turn in turns]
    return [x for x in names if not tail or tail in tails_of(family_template(x, dim, groups))]


def spread_weights(templates: dict[str, BaseCopula]) -> dict[str, float]:
    """Give one unit of prior weight to each group of near-duplicates, and share it within."""
    groups = {
        name: (template.unrotated.similarity_group or type(template.unrotated), *tails_of(template))
        for name, template in templates.items()
    }
    sizes = Counter(groups.values())
    return {name: 1 / sizes[group] for name, group in groups.items()}


def tails_of(template: BaseCopula) -> list[str]:
    """Return the tails in which a family has dependence."""
    typical = _typical(template)
    return [tail for tail in ("upper", "lower") if getattr(typical, f"lambda_{tail}")() > 0]


def _typical(template: BaseCopula) -> BaseCopula:
    space = ParameterSpace.with_default_priors(template)
    return space.copula(np.full(space.size, 0.3))


def _is_symmetric(template: BaseCopula) -> bool:
    """Tell whether turning a family by 180° leaves it as it is."""
    point = np.linspace(0.1, 0.3, template.dim)
    return bool(np.isclose(*_typical(template).logpdf([point, 1 - point])))
