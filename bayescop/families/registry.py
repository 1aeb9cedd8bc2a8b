"""The families that can be fitted by name."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from bayescop.errors import InputError, unknown_name
from bayescop.families.archimedean.clayton import Clayton
from bayescop.families.archimedean.frank import Frank
from bayescop.families.archimedean.gumbel import Gumbel
from bayescop.families.archimedean.joe import Joe
from bayescop.families.base import BaseCopula
from bayescop.families.elliptical.gaussian import Gaussian
from bayescop.families.elliptical.grouped_t import GroupedT
from bayescop.families.elliptical.individuated_t import IndividuatedT
from bayescop.families.elliptical.student_t import StudentT
from bayescop.families.fgm import FGM
from bayescop.families.independence import Independence
from bayescop.families.mm.gamma import MM2
from bayescop.families.mm.stable import MM1, MM3

FAMILIES: Mapping[str, type[BaseCopula]] = MappingProxyType(
    {
        "independence": Independence,
        "gaussian": Gaussian,
        "t": StudentT,
        "individuated_t": IndividuatedT,
        "grouped_t": GroupedT,
        "clayton": Clayton,
        "gumbel": Gumbel,
        "frank": Frank,
        "joe": Joe,
        "fgm": FGM,
        "mm1": MM1,
        "mm2": MM2,
        "mm3": MM3,
    }
)


def canonical_name(name: object) -> str:
    """Return a family's name as results spell it, such as ``"gumbel180"``."""
    if not isinstance(name, str):
        raise InputError(f"Give a family by its name, such as 'gumbel', not as {name!r}.")
    cleaned = name.strip().lower()
    if _split(cleaned)[0] not in FAMILIES:
        error = unknown_name("family", name, FAMILIES)
        raise InputError(f"{error} Add 90, 180 or 270 to a name to rotate it.")
    return cleaned


def blank_copula(name: str, dim: int, groups: Sequence[int] | None = None) -> BaseCopula:
    """Return the named family in ``dim`` variables, with its parameters not yet set."""
    stem, degrees = _split(canonical_name(name))
    family = FAMILIES[stem]
    if family.max_dim is not None and dim > family.max_dim:
        raise InputError(
            f"The family {stem!r} takes at most {family.max_dim} columns, but the data has {dim}."
        )
    return family.blank(dim, groups=groups).rotate(degrees)


def default_families(dim: int, is_negative: bool, has_intervals: bool = False) -> list[str]:
    """Return the candidates of an average; ``is_negative`` is the sign of a pair's τ."""
    if dim > 2:
        flexible = ["individuated_t", "mm1", "mm2", "mm3"] if dim <= 5 and not has_intervals else []
        return ["gaussian", "t", "gumbel", "clayton", *flexible]
    turns = ("90", "270") if is_negative else ("", "180")
    one_tailed = [name + turn for name in ("gumbel", "joe", "clayton") for turn in turns]
    return ["gaussian", "t", "frank", *one_tailed, "independence"]


def _split(name: str) -> tuple[str, int]:
    rotated = re.fullmatch(r"(.+?)(90|180|270)", name)
    return (rotated[1], int(rotated[2])) if rotated else (name, 0)
