"""What a family of your own is written with. docs/extending.md has an example."""

from bayescop.families.archimedean.base import Archimedean
from bayescop.families.archimedean.from_generator import FromGenerator
from bayescop.families.archimedean.pair import ArchimedeanPair, Derivatives, Generated
from bayescop.families.base import BaseCopula
from bayescop.families.extreme_value.base import ExtremeValue
from bayescop.families.one_parameter import OneParameter
from bayescop.families.parameters import Parameter
from bayescop.families.registry import register_family
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Domain, Interval, Vectors
from bayescop.numerics.unit import Sample, Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Beta, HalfNormal, Normal, Uniform
from bayescop.univariate.priors import Prior, Variable

__all__ = [
    "Archimedean",
    "ArchimedeanPair",
    "Array",
    "BaseCopula",
    "Beta",
    "Derivatives",
    "Domain",
    "ExtremeValue",
    "FromGenerator",
    "Generated",
    "HalfNormal",
    "Interval",
    "Normal",
    "OneParameter",
    "Parameter",
    "Prior",
    "Sample",
    "Uniform",
    "Unit",
    "Variable",
    "Vectors",
    "logs",
    "register_family",
    "xp",
]
