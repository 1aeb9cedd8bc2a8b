"""Bayesian copulas: the posterior of tail dependence, averaged over families."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayescop import kit, risk
    from bayescop.analysis.backtesting import backtest
    from bayescop.analysis.estimating import estimate
    from bayescop.analysis.fitting import average, build, fit
    from bayescop.analysis.margin_comparison import compare_margins
    from bayescop.analysis.predictive import prior_predictive
    from bayescop.analysis.results import Average, Fit
    from bayescop.analysis.rolling import over_time
    from bayescop.analysis.storage import load
    from bayescop.analysis.thresholds import by_threshold
    from bayescop.classical.estimates import Estimate
    from bayescop.data.empirical import Empirical
    from bayescop.diagnostics.goodness import goodness_of_fit
    from bayescop.distributions.copula import Copula
    from bayescop.distributions.correlation import Correlation
    from bayescop.distributions.joint import Joint
    from bayescop.families.archimedean.amh import AMH
    from bayescop.families.archimedean.bb1 import BB1
    from bayescop.families.archimedean.bb6 import BB6
    from bayescop.families.archimedean.bb7 import BB7
    from bayescop.families.archimedean.bb8 import BB8
    from bayescop.families.archimedean.clayton import Clayton
    from bayescop.families.archimedean.frank import Frank
    from bayescop.families.archimedean.from_generator import FromGenerator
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
    from bayescop.families.from_cdf import FromCDF
    from bayescop.families.independence import Independence
    from bayescop.families.mixture import Mixture
    from bayescop.families.mm.gamma import MM2
    from bayescop.families.mm.stable import MM1, MM3
    from bayescop.families.plackett import Plackett
    from bayescop.families.registry import register_family
    from bayescop.families.singular import Comonotone, Countermonotone, MarshallOlkin
    from bayescop.families.vine.copula import Vine
    from bayescop.inference.weights import model_weights
    from bayescop.priors.views import between
    from bayescop.report import plot
    from bayescop.studies.running import run_study
    from bayescop.tables.reading import read_table

from bayescop.errors import FitError, InputError, ResultWarning

__all__ = [
    "AMH",
    "BB1",
    "BB6",
    "BB7",
    "BB8",
    "FGM",
    "MM1",
    "MM2",
    "MM3",
    "Average",
    "BaseCopula",
    "Clayton",
    "Comonotone",
    "Copula",
    "Correlation",
    "Countermonotone",
    "Empirical",
    "Estimate",
    "Fit",
    "FitError",
    "Frank",
    "FromCDF",
    "FromGenerator",
    "Galambos",
    "Gaussian",
    "GroupedT",
    "Gumbel",
    "HuslerReiss",
    "Independence",
    "IndividuatedT",
    "InputError",
    "Joe",
    "Joint",
    "MarshallOlkin",
    "Mixture",
    "Plackett",
    "ResultWarning",
    "StudentT",
    "Tawn",
    "Vine",
    "average",
    "backtest",
    "between",
    "build",
    "by_threshold",
    "compare_margins",
    "estimate",
    "fit",
    "goodness_of_fit",
    "kit",
    "load",
    "model_weights",
    "over_time",
    "plot",
    "prior_predictive",
    "read_table",
    "register_family",
    "risk",
    "run_study",
]

# These load NumPy, pandas or PyMC, so they wait until they are used. The command can then catch
# Ctrl-C from its start.
_LAZY = {
    "AMH": "families.archimedean.amh",
    "Average": "analysis.results",
    "BB1": "families.archimedean.bb1",
    "BB6": "families.archimedean.bb6",
    "BB7": "families.archimedean.bb7",
    "BB8": "families.archimedean.bb8",
    "BaseCopula": "families.base",
    "Clayton": "families.archimedean.clayton",
    "Comonotone": "families.singular",
    "Copula": "distributions.copula",
    "Correlation": "distributions.correlation",
    "Countermonotone": "families.singular",
    "Empirical": "data.empirical",
    "Estimate": "classical.estimates",
    "FGM": "families.fgm",
    "Fit": "analysis.results",
    "Frank": "families.archimedean.frank",
    "FromCDF": "families.from_cdf",
    "FromGenerator": "families.archimedean.from_generator",
    "Galambos": "families.extreme_value.galambos",
    "Gaussian": "families.elliptical.gaussian",
    "GroupedT": "families.elliptical.grouped_t",
    "Gumbel": "families.archimedean.gumbel",
    "HuslerReiss": "families.extreme_value.husler_reiss",
    "Independence": "families.independence",
    "IndividuatedT": "families.elliptical.individuated_t",
    "Joe": "families.archimedean.joe",
    "Joint": "distributions.joint",
    "MM1": "families.mm.stable",
    "MM2": "families.mm.gamma",
    "MM3": "families.mm.stable",
    "MarshallOlkin": "families.singular",
    "Mixture": "families.mixture",
    "Plackett": "families.plackett",
    "StudentT": "families.elliptical.student_t",
    "Tawn": "families.extreme_value.tawn",
    "Vine": "families.vine.copula",
    "average": "analysis.fitting",
    "backtest": "analysis.backtesting",
    "between": "priors.views",
    "build": "analysis.fitting",
    "by_threshold": "analysis.thresholds",
    "compare_margins": "analysis.margin_comparison",
    "estimate": "analysis.estimating",
    "fit": "analysis.fitting",
    "goodness_of_fit": "diagnostics.goodness",
    "load": "analysis.storage",
    "model_weights": "inference.weights",
    "over_time": "analysis.rolling",
    "prior_predictive": "analysis.predictive",
    "read_table": "tables.reading",
    "register_family": "families.registry",
    "run_study": "studies.running",
}
_LAZY_MODULES = {"kit": "kit", "plot": "report.plot", "risk": "risk"}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _LAZY_MODULES:
        return import_module(f"{__name__}.{_LAZY_MODULES[name]}")
    if name in _LAZY:
        globals()[name] = getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
        return globals()[name]
    if name in ("families", "numerics", "univariate"):
        import_module(f"{__name__}.families.registry")
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
