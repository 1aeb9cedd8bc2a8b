"""The truths of a simulation: copulas, or mechanisms."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cache
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bayescop.errors import InputError, check_choice, check_count
from bayescop.families.base import BaseCopula
from bayescop.families.mixture import Mixture
from bayescop.families.quantities import QUANTITIES, quantities_of
from bayescop.families.registry import canonical_name, family_template
from bayescop.studies.mechanisms import MECHANISMS, Mechanism
from bayescop.studies.tables import checked, listed, typed
from bayescop.tables.limits import MOST_COLUMNS

_KEYS = ("family", "tau", "tau_between", "parameters", "dim", "groups")
_SIMULATED_ROWS = 2_000_000
_ROWS_FOR_TAU = 200_000


class Drawn(NamedTuple):
    """A sample, its family if it has one, and the true value of each quantity by pair."""

    rows: np.ndarray
    family: str | None
    figures: dict[str, np.ndarray]


class Truth(ABC):
    """A source of samples whose dependence is known. Its ``str`` names it in a study."""

    dim: int
    families: tuple[str | None, ...]

    @abstractmethod
    def sample(self, rows: int, tail_share: float | None, rng: np.random.Generator) -> Drawn:
        """Draw a sample. Its figures are τ, both λ and, with a share s, R(1 - s) and L(s)."""


@dataclass(frozen=True)
class MechanismTruth(Truth):
    """A pair that follows no family."""

    mechanism: Mechanism
    dim = 2
    families = (None,)

    def __str__(self) -> str:
        kind = type(self.mechanism)
        name = next((name for name, known in MECHANISMS.items() if known is kind), kind.__name__)
        values = sorted(asdict(self.mechanism).items())
        return ", ".join([name, *(f"{key} = {value}" for key, value in values)])

    def sample(self, rows: int, tail_share: float | None, rng: np.random.Generator) -> Drawn:
        """Draw a sample of the mechanism."""
        return Drawn(self.mechanism.draw(rows, rng), None, _figures(self.mechanism, tail_share))


@cache
def _figures(mechanism: Mechanism, share: float | None) -> dict[str, np.ndarray]:
    x = mechanism.draw(_SIMULATED_ROWS, np.random.default_rng(0))
    tau = stats.kendalltau(*x[:_ROWS_FOR_TAU].T).statistic
    found = dict(zip(QUANTITIES, (tau, *mechanism.lambdas()), strict=True))
    if share:
        lowest, highest = np.quantile(x, [share, 1 - share], axis=0)
        found["upper_tail"] = (x > highest).all(axis=1).mean() / share
        found["lower_tail"] = (x < lowest).all(axis=1).mean() / share
    return {name: np.array([value]) for name, value in found.items()}


@dataclass(frozen=True)
class FamilyTruth(Truth):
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

    def sample(self, rows: int, tail_share: float | None, rng: np.random.Generator) -> Drawn:
        """Draw a family, a member of it, and a sample of that."""
        family = self.families[rng.integers(len(self.families))]
        copula = self.member(family, self.taus and rng.uniform(*self.taus))
        figures = dict(quantities_of(copula, ()))
        if tail_share:
            pairs = [copula.margin(ends) for ends in combinations(range(self.dim), 2)]
            figures["upper_tail"] = np.array([pair.upper_tail(1 - tail_share) for pair in pairs])
            figures["lower_tail"] = np.array([pair.lower_tail(tail_share) for pair in pairs])
        return Drawn(copula.rvs(rows, rng), family, figures)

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
        settings = dict(template.unrotated.settings)
        if "dim" in inspect.signature(type(template.unrotated)).parameters:
            settings["dim"] = self.dim
        # The family's constructor checks the values, and completes those given as one number.
        return template.with_parameters(**type(template.unrotated)(**own, **settings).parameters)


def truths_of(tables: Any) -> list[Truth]:
    """Read each ``[[truth]]``. Lists of families and of τ multiply, unless τ is drawn."""
    truths: list[Truth] = []
    for table in listed(tables, "[[truth]]"):
        is_mechanism = isinstance(table, Mapping) and "mechanism" in table
        truths += [_mechanism_truth(table)] if is_mechanism else _family_truths(table)
    if len(set(map(str, truths))) < len(truths):
        raise InputError("The same truth is given twice.")
    return truths


def _mechanism_truth(table: Mapping[str, Any]) -> Truth:
    if isinstance(table["mechanism"], Mechanism):
        return MechanismTruth(checked(table, "[[truth]]", ["mechanism"])["mechanism"])
    given = checked(table, "[[truth]] of a mechanism", ("mechanism", "parameters"))
    kind = MECHANISMS[check_choice("mechanism", given["mechanism"], MECHANISMS)]
    names = [parameter.name for parameter in fields(kind)]
    values = checked(given.get("parameters", {}), "parameters", names, names)
    return MechanismTruth(kind(**{name: typed(x, name, float) for name, x in values.items()}))


def _family_truths(table: Any) -> list[Truth]:
    given = checked(table, "[[truth]]", _KEYS, ["family"])
    names = tuple(map(canonical_name, listed(given["family"], "family", str)))
    dim, groups = check_count("dim", given.get("dim", 2), 2, MOST_COLUMNS), given.get("groups")
    known = {key for name in names for key in family_template(name, dim, groups).parameters}
    rest = checked(given.get("parameters", {}), "parameters", sorted(known)), dim, groups
    if "tau_between" in given:
        ends = listed(given["tau_between"], "tau_between", float)
        if len(ends) != 2 or ends[0] >= ends[1] or "tau" in given:
            raise InputError("tau_between needs a lower and an upper end, and no tau beside it.")
        return [_checked(FamilyTruth(names, (ends[0], ends[1]), *rest))]
    taus = [(tau, tau) for tau in listed(given["tau"], "tau", float)] if "tau" in given else [None]
    return [_checked(FamilyTruth((name,), tau, *rest)) for name, tau in product(names, taus)]


def _checked(truth: FamilyTruth) -> Truth:
    for family, tau in product(truth.families, truth.taus or [None]):
        truth.member(family, tau)
    return truth
