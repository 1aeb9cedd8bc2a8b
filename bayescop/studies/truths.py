"""The true copulas of a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from bayescop.errors import InputError, check_count
from bayescop.families.base import BaseCopula
from bayescop.families.mixture import Mixture
from bayescop.families.registry import canonical_name, family_template
from bayescop.studies.tables import checked, listed
from bayescop.tables.limits import MOST_COLUMNS

_KEYS = ("family", "tau", "tau_between", "parameters", "dim", "groups")


@dataclass(frozen=True)
class Truth:
    """A copula, or a rule by which each replicate draws its own.

    Attributes
    ----------
    families
        The names that are drawn from, with equal chances.
    taus
        The range on which τ is uniform, or None if ``parameters`` are all that is needed.
    """

    families: tuple[str, ...]
    taus: tuple[float, float] | None
    parameters: Mapping[str, Any]
    dim: int
    groups: list[int] | None

    def __str__(self) -> str:
        details = [f"{name} = {value}" for name, value in sorted(self.parameters.items())]
        if self.taus:
            details.insert(0, "τ = " + " to ".join(f"{tau:g}" for tau in dict.fromkeys(self.taus)))
        details += [f"{self.dim} variables"] * (self.dim > 2)
        details += [f"groups {self.groups}"] * (self.groups is not None)
        return ", ".join([" / ".join(self.families), *details])

    def draw(self, rng: np.random.Generator) -> tuple[str, BaseCopula]:
        """Return a family's name and a member of it."""
        family = self.families[rng.integers(len(self.families))]
        return family, self.member(family, self.taus and rng.uniform(*self.taus))

    def member(self, family: str, tau: float | None) -> BaseCopula:
        """Return the member of a family that has the parameters which it takes, and this τ."""
        template = family_template(family, self.dim, self.groups)
        own = {
            name: value for name, value in self.parameters.items() if name in template.parameters
        }
        open_names = [name for name in template.parameters if name not in own]
        if len(open_names) != (tau is not None and bool(template.parameters)):
            raise InputError(
                f"The true {family} needs its parameters ({', '.join(template.parameters)}), or "
                "all but the first of them and tau."
            )
        if tau is not None:
            template = template.with_parameters(**own).from_tau(tau)
            own = template.parameters
        if isinstance(template, Mixture):
            return template.with_checked_parameters(**own)
        settings = template.unrotated.settings | {"dim": self.dim}
        # The family's constructor checks the values, and completes those given as one number.
        return template.with_parameters(**type(template.unrotated)(**own, **settings).parameters)


def truths_of(tables: Any) -> list[Truth]:
    """Read each ``[[truth]]``. Lists of families and of τ multiply, unless τ is drawn."""
    truths = []
    for table in listed(tables, "[[truth]]"):
        given = checked(table, "[[truth]]", _KEYS, ["family"])
        names = tuple(map(canonical_name, listed(given["family"], "family", str)))
        dim, groups = check_count("dim", given.get("dim", 2), 2, MOST_COLUMNS), given.get("groups")
        known = {key for name in names for key in family_template(name, dim, groups).parameters}
        rest = checked(given.get("parameters", {}), "parameters", sorted(known)), dim, groups
        if "tau_between" in given:
            ends = listed(given["tau_between"], "tau_between", float)
            if len(ends) != 2 or ends[0] >= ends[1] or "tau" in given:
                raise InputError(
                    "tau_between needs a lower and an upper end, and no tau beside it."
                )
            truths.append(Truth(names, (ends[0], ends[1]), *rest))
            continue
        taus = (
            [(tau, tau) for tau in listed(given["tau"], "tau", float)] if "tau" in given else [None]
        )
        truths += [Truth((name,), tau, *rest) for name, tau in product(names, taus)]
    for truth in truths:
        for family, tau in product(truth.families, truth.taus or [None]):
            truth.member(family, tau)
    if len(set(map(str, truths))) < len(truths):
        raise InputError("The same truth is given twice.")
    return truths
