"""Sets of candidates for an average."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.families.registry import FAMILIES, blank_copula
from bayescop.families.space import ParameterSpace

NAMED_SETS = {"all": None, "upper-tail": "upper", "lower-tail": "lower"}


def default_families(dim: int, is_negative: bool, has_intervals: bool = False) -> list[str]:
    """Return the candidates of an average; ``is_negative`` is the sign of a pair's τ."""
    if dim > 2:
        flexible = ["individuated_t", "mm1", "mm2", "mm3"] if dim <= 5 and not has_intervals else []
        return ["gaussian", "t", "gumbel", "clayton", *flexible]
    turns = ("90", "270") if is_negative else ("", "180")
    one_tailed = [name + turn for name in ("gumbel", "joe", "clayton") for turn in turns]
    two_tailed = [] if is_negative else ["bb1", "bb7"]
    return ["gaussian", "t", "frank", *one_tailed, *two_tailed, "independence"]


def named_set(name: str, dim: int, is_negative: bool, groups: Sequence[int] | None) -> list[str]:
    """Return every family that suits ``dim`` variables, each way round, or those with a tail."""
    tail, names = NAMED_SETS[name], []
    for stem in FAMILIES:
        try:
            blank = blank_copula(stem, dim, groups)
        except InputError:
            continue
        family = blank.unrotated
        is_for_many = any(len(parameter.shape) == 1 for parameter in blank.declared)
        if family.has_density and dim <= family.max_full_dim and not (dim == 2 and is_for_many):
            turns = ("90", "270") if is_negative and not tail else ("", "180")
            names += [stem] if _is_symmetric(blank) else [stem + turn for turn in turns]
    return [x for x in names if not tail or tail in tails_of(blank_copula(x, dim, groups))]


def spread_weights(blanks: dict[str, BaseCopula]) -> dict[str, float]:
    """Give one unit of prior weight to each group of near-duplicates, and share it within."""
    groups = {
        name: (blank.unrotated.kin or type(blank.unrotated), *tails_of(blank))
        for name, blank in blanks.items()
    }
    sizes = Counter(groups.values())
    return {name: 1 / sizes[group] for name, group in groups.items()}


def tails_of(blank: BaseCopula) -> list[str]:
    """Return the tails in which a family has dependence."""
    typical = _typical(blank)
    return [tail for tail in ("upper", "lower") if getattr(typical, f"lambda_{tail}")() > 0]


def _typical(blank: BaseCopula) -> BaseCopula:
    space = ParameterSpace.with_default_priors(blank)
    return space.copula(np.full(space.size, 0.3))


def _is_symmetric(blank: BaseCopula) -> bool:
    """Tell whether turning a family by 180° leaves it as it is."""
    point = np.linspace(0.1, 0.3, blank.dim)
    return bool(np.isclose(*_typical(blank).logpdf([point, 1 - point])))
