"""Bayesian copulas: the posterior of tail dependence, averaged over families."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayescop.analysis.fitting import average, build, fit
    from bayescop.analysis.results import Average, Fit
    from bayescop.distributions.copula import Copula
    from bayescop.distributions.correlation import Correlation
    from bayescop.inference.weights import model_weights

from bayescop.errors import FitError, InputError, ResultWarning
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
from bayescop.families.from_cdf import FromCDF
from bayescop.families.independence import Independence
from bayescop.families.mm.gamma import MM2
from bayescop.families.mm.stable import MM1, MM3

__all__ = [
    "FGM",
    "MM1",
    "MM2",
    "MM3",
    "Average",
    "BaseCopula",
    "Clayton",
    "Copula",
    "Correlation",
    "Fit",
    "FitError",
    "Frank",
    "FromCDF",
    "Gaussian",
    "GroupedT",
    "Gumbel",
    "Independence",
    "IndividuatedT",
    "InputError",
    "Joe",
    "ResultWarning",
    "StudentT",
    "average",
    "build",
    "fit",
    "model_weights",
]

# These load pandas or PyMC, so they wait until they are used.
_LAZY = {
    "Average": "analysis.results",
    "Copula": "distributions.copula",
    "Correlation": "distributions.correlation",
    "Fit": "analysis.results",
    "average": "analysis.fitting",
    "build": "analysis.fitting",
    "fit": "analysis.fitting",
    "model_weights": "inference.weights",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _LAZY:
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
