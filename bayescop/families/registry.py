"""The families that can be fitted by name."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from bayescop.errors import InputError, check_count, unknown_name
from bayescop.families.archimedean.amh import AMH
from bayescop.families.archimedean.bb1 import BB1
from bayescop.families.archimedean.bb6 import BB6
from bayescop.families.archimedean.bb7 import BB7
from bayescop.families.archimedean.bb8 import BB8
from bayescop.families.archimedean.clayton import Clayton
from bayescop.families.archimedean.frank import Frank
from bayescop.families.archimedean.gumbel import Gumbel
from bayescop.families.archimedean.joe import Joe
from bayescop.families.base import BaseCopula
from bayescop.families.elliptical.gaussian import Gaussian
from bayescop.families.elliptical.grouped_t import GroupedT
from bayescop.families.elliptical.individuated_t import IndividuatedT
from bayescop.families.elliptical.student_t import StudentT
from bayescop.families.extreme_value.galambos import Galambos
from bayescop.families.extreme_value.husler_reiss import HuslerReiss
from bayescop.families.extreme_value.tawn import Tawn
from bayescop.families.fgm import FGM
from bayescop.families.independence import Independence
from bayescop.families.mixture import Mixture
from bayescop.families.mm.gamma import MM2
from bayescop.families.mm.stable import MM1, MM3
from bayescop.families.plackett import Plackett
from bayescop.families.singular import Comonotone, Countermonotone, MarshallOlkin

_MOST_PARTS = 20
_BUILT_IN: dict[str, type[BaseCopula]] = {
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
    "amh": AMH,
    "plackett": Plackett,
    "bb1": BB1,
    "bb6": BB6,
    "bb7": BB7,
    "bb8": BB8,
    "galambos": Galambos,
    "husler_reiss": HuslerReiss,
    "tawn": Tawn,
    "mm1": MM1,
    "mm2": MM2,
    "mm3": MM3,
    "marshall_olkin": MarshallOlkin,
    "comonotone": Comonotone,
    "countermonotone": Countermonotone,
}
VINE = "vine"
"""The family whose edges, and so whose parameters, are chosen from the data."""
_families = dict(_BUILT_IN)
FAMILIES: Mapping[str, type[BaseCopula]] = MappingProxyType(_families)


def register_family(name: str, family: type[BaseCopula]) -> None:
    """Let ``fit``, ``average``, ``estimate`` and ``load`` take a family of yours by name.

    Its rotations and mixtures get names too, and it joins ``families="all"``. This lasts for the
    process, and registering the name again replaces the family.

    Parameters
    ----------
    name : str
        Lower-case letters, digits and underscores, not ending in 90, 180 or 270.
    family : type
        A subclass of ``FromGenerator``, or of ``BaseCopula``.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[a-z]\w*", name) or name != name.lower():
        raise InputError(f"A family's name is lower-case letters, digits and _, not {name!r}.")
    if name in (*_BUILT_IN, VINE, "all", "true") or _split(name)[1]:
        raise InputError(f"The name {name!r} is taken, or reads as a rotation. Choose another.")
    if not isinstance(family, type) or not issubclass(family, BaseCopula):
        raise InputError(
            f"Register a subclass of bc.FromGenerator or bc.BaseCopula, not {family!r}."
        )
    if family.__abstractmethods__:
        raise InputError(
            f"{family.__name__} lacks {', '.join(sorted(family.__abstractmethods__))}."
        )
    family.template(2)
    _families[name] = family


def canonical_name(name: object) -> str:
    """Return a family's name as results spell it, such as ``"gumbel180"``."""
    if not isinstance(name, str):
        raise InputError(f"Give a family by its name, such as 'gumbel', not as {name!r}.")
    parts = [part.strip().lower() for part in name.split("+")]
    check_count("The number of parts", len(parts), 1, _MOST_PARTS)
    if parts == [VINE]:
        return VINE
    for part in parts:
        if _split(part)[0] == VINE:
            raise InputError(
                "A vine is neither rotated nor mixed: its edges are. Use 'vine' alone."
            )
        if _split(part)[0] not in FAMILIES:
            error = unknown_name("family", part if len(parts) > 1 else name, [*FAMILIES, VINE])
            raise InputError(f"{error} Add 90, 180 or 270 to rotate one; join two with + to mix.")
    return "+".join(parts)


def family_template(name: str, dim: int, groups: Sequence[int] | None = None) -> BaseCopula:
    """Return the named family in ``dim`` variables, with its parameters not yet set."""
    parts = canonical_name(name).split("+")
    if parts == [VINE]:
        raise InputError(
            "A vine's edges are chosen from the data, so only bc.fit and bc.average take 'vine' by "
            "name. To state the edges yourself, build a bc.Vine."
        )
    if len(parts) > 1:
        return Mixture.of_templates([family_template(part, dim, groups) for part in parts])
    stem, degrees = _split(parts[0])
    family = FAMILIES[stem]
    if family.max_dim is not None and dim > family.max_dim:
        raise InputError(
            f"The family {stem!r} takes at most {family.max_dim} columns, but the data has {dim}."
        )
    return family.template(dim, groups=groups).rotate(degrees)


def takes_setting(name: str, setting: str) -> bool:
    """Tell whether the named family, or a part of the named mixture, needs a setting."""
    stems = (_split(part)[0] for part in canonical_name(name).split("+"))
    return any(setting in FAMILIES[stem].required_settings for stem in stems if stem != VINE)


def is_built_in(name: str) -> bool:
    """Tell whether every process knows the named family, without anyone registering it."""
    return all(_split(part)[0] in _BUILT_IN for part in canonical_name(name).split("+"))


def _split(name: str) -> tuple[str, int]:
    rotated = re.fullmatch(r"(.+?)(90|180|270)", name)
    return (rotated[1], int(rotated[2])) if rotated else (name, 0)
