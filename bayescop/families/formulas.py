"""What a family supplies: a few facts about itself, and four formulas."""

from abc import abstractmethod
from typing import Any, ClassVar

from bayescop.families.parameters import Parameterised
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Formulas(Parameterised):
    """The part of a copula from which ``BaseCopula`` derives all the rest."""

    description: ClassVar[str] = ""
    """One line for ``bayescop families``."""
    similarity_group: ClassVar[str] = ""
    """Families of one group and the same tails are near-duplicates, and share a prior weight."""
    kin: ClassVar[str] = ""
    """The earlier name of ``similarity_group``. A family may set either."""
    required_settings: ClassVar[tuple[str, ...]] = ()
    """What the family needs beside its dimension, such as ``"groups"``."""
    max_dim: ClassVar[int | None] = None
    """The most variables that the family can have."""
    max_full_dim: ClassVar[int] = 50
    """The most variables for which the full likelihood is fitted."""
    cost: ClassVar[int] = 1
    """Roughly how many numbers the density holds at once, for each number of the data."""
    has_local_maxima: ClassVar[bool] = False
    """Whether an optimiser needs several starts."""
    has_density: ClassVar[bool] = True
    """False if some of the mass lies on a line."""
    has_far_tails: ClassVar[bool] = True
    """False if the formulas work on u itself, and so fail within rounding of 0 or 1."""
    is_slow_to_draw: ClassVar[bool] = False
    """True if a draw inverts a conditional cdf for every unit of ``cost``."""
    has_exact_graph: ClassVar[bool] = True
    """False if the density is an integral, whose nodes a graph has to fix in advance."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "kin" in vars(cls):
            cls.similarity_group = cls.kin
        elif "similarity_group" in vars(cls):
            cls.kin = cls.similarity_group

    @abstractmethod
    def _logpdf(self, u: Unit) -> Array:
        """Log density inside the cube."""

    @abstractmethod
    def _cdf(self, u: Unit) -> Array:
        """Distribution function inside the cube."""

    @abstractmethod
    def _conditional(self, u: Unit, v: Unit) -> Unit:
        """P(V ≤ v | U = u) for a pair."""

    @abstractmethod
    def _margin(self, indices: list[int]) -> Any:
        """The copula of some of the variables, in the order given."""
