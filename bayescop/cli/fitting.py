"""The options that say what to fit, which several commands share."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import TYPE_CHECKING, Any

from bayescop.cli import reading
from bayescop.errors import InputError

if TYPE_CHECKING:
    from bayescop.analysis.results import Average, Result

_AS_THEY_ARE = (
    *("margins", "two_stage", "positions", "ties", "missing", "block", "volatility", "tail"),
    *("threshold", "groups", "structure", "likelihood", "weights", "method", "calibrate"),
    *("model_error", "covariates", "edge_families", "depth", "draws", "chains", "seed"),
)
_CENSORING = {
    "--censored": ("right", "COLUMN=FLAG", "where FLAG is yes, the real value of COLUMN is larger"),
    "--left-censored": ("left", "COLUMN=FLAG", "where FLAG is yes, it is smaller"),
    "--interval-censored": ("upper", "COLUMN=UPPER", "it lies between COLUMN and UPPER"),
}


def add_data_options(parser: ArgumentParser) -> None:
    """Add the options that depend on the user's own table."""
    add = parser.add_argument_group("the data's treatment").add_argument
    add(
        "--margins",
        nargs="+",
        metavar="KIND",
        help="ranks (default), spliced (default for --portfolio and scenarios), uniform, "
        "rank-likelihood, or a distribution for each column, such as: lomax lognormal",
    )
    add("--two-stage", action="store_true", help="fit named margins first, each alone")
    add_censoring_options(parser)
    add("--ties", metavar="KIND", help="auto (default), average or interval")
    add("--positions", metavar="KIND", help="of ranks: rank (default) or midpoint")
    add("--missing", metavar="KIND", help="drop (default) or keep rows that lack a value")
    add("--block", type=_block, metavar="N", help="allow for dependence within N rows, or auto")
    add("--volatility", metavar="KIND", help="garch: filter returns, for the next period's risk")
    add("--tail", metavar="SIDE", help="fit the upper or the lower tail only")
    add("--threshold", type=float, metavar="Z", help="where it begins (default: 0.9 or 0.1)")
    add("--groups", nargs="+", type=int, metavar="N", help="for grouped_t: each column's, from 0")
    add("--structure", metavar="KIND", help="of correlations: free (default) or equal")
    add("--covariates", nargs="+", metavar="COLUMN", help="let τ change with these columns")
    add("--at", nargs="+", metavar="COLUMN=VALUE", help="report there (default: at their means)")
    add("--likelihood", metavar="KIND", help="full (default), or pairwise for one family")


def _block(text: str) -> int | str:
    """Leave what is no number to the fit, which takes "auto" and explains any other."""
    try:
        return int(text)
    except ValueError:
        return text


def add_censoring_options(parser: ArgumentParser) -> None:
    """Add the options that mark censored values."""
    add = parser.add_argument_group("censored values").add_argument
    for option, (_, form, meaning) in _CENSORING.items():
        add(option, nargs="+", action="extend", metavar=form, help=meaning)


def add_model_options(parser: ArgumentParser) -> None:
    """Add the options that choose families, priors and the engine."""
    add = parser.add_argument_group("the fit").add_argument
    add(
        "--families",
        nargs="+",
        metavar="NAME",
        help="the candidates, or all, upper-tail or lower-tail; see 'bayescop families'",
    )
    add(
        "--model-error",
        action=BooleanOptionalAction,
        help="allow for no family being exactly true (default: unless --families is given)",
    )
    add(
        "--weights",
        metavar="KIND",
        help="bic (the usual default), aic, waic, loo, stacking, evidence or loglik-share",
    )
    add(
        "--between",
        nargs="+",
        action="append",
        metavar="VIEW",
        help="an expert's view: tau, lambda_upper or lambda_lower; its lower and upper end; their "
        "probability (default: 0.9); and the pair, if there are several",
    )
    add("--edge-families", nargs="+", metavar="NAME", help="the candidates on a vine's edges")
    add("--depth", type=int, metavar="N", help="the most trees of a vine (default: from the data)")
    add("--method", metavar="ENGINE", help="auto (default), grid, importance, metropolis or nuts")
    add(
        "--no-calibrate",
        dest="calibrate",
        action="store_false",
        help="do not widen the posterior for estimated margins",
    )
    add("--draws", type=int, metavar="N", help="in each chain (default: 1000)")
    add("--chains", type=int, metavar="N", help="default: 4")
    add("--seed", type=int, metavar="N", help="default: a new one, which the output shows")
    add("--quiet", action="store_true", help="show no progress")


def result_from(options: Namespace) -> "Result":
    """Return the result that the options ask for."""
    try:
        place = {k: float(x) for k, _, x in (entry.rpartition("=") for entry in options.at or [])}
    except ValueError:
        raise InputError("--at takes COLUMN=VALUE, such as --at year=2020.") from None
    result = _fitted_or_loaded(options)
    return result.at(place) if place else result


def _fitted_or_loaded(options: Namespace) -> "Result":
    """Load FILE if it is a saved result, and else fit the table that it holds."""
    from bayescop.analysis.results import Average

    if options.file.suffix.lower() != ".nc":
        return average_by(options, reading.table_from(options))
    from bayescop.analysis.storage import load

    result, defaults = load(options.file), ArgumentParser()
    for add in (reading.add_options, add_data_options, add_model_options):
        add(defaults)
    allowed = {"file", "quiet", "seed", "at", *(["weights"] if isinstance(result, Average) else [])}
    if options.margins == ["spliced"]:
        result = result.spliced()
    if options.margins == [result.record.margins.argument]:
        allowed.add("margins")
    for name, default in vars(defaults.parse_args(["-"])).items():
        if name not in allowed and getattr(options, name) != default:
            raise InputError(f"{options.file} is fitted already, so its {name} cannot be changed.")
    return (
        result.reweight(options.weights)
        if isinstance(result, Average) and options.weights
        else result
    )


def average_by(options: Namespace, data: Any) -> "Average":
    """Fit what the options ask for."""
    from bayescop.analysis.fitting import average

    given = {name: getattr(options, name, None) for name in _AS_THEY_ARE}
    return average(
        data,
        options.families,
        censored=censoring_from(options),
        priors=_views(options.between or []),
        progressbar=not options.quiet,
        **{name: value for name, value in given.items() if value is not None},
    )


def censoring_from(options: Namespace) -> dict[str, dict[str, str]]:
    """Return the argument ``censored``."""
    censored: dict[str, dict[str, str]] = {}
    for option, (kind, form, _) in _CENSORING.items():
        for entry in getattr(options, option[2:].replace("-", "_"), None) or []:
            column, _, source = entry.rpartition("=")
            if not column or not source:
                raise InputError(f"{option} takes {form}: the names of two columns, joined by =.")
            censored.setdefault(column, {})[kind] = source
    return censored


def _views(entries: list[list[str]]) -> dict[str, Any]:
    from bayescop.priors.views import between

    views: dict[str, Any] = {}
    for name, *words in entries:
        try:
            numbers = [float(word) for word in words[:3]]
        except ValueError:
            numbers = []
        if len(numbers) < 2 or len(words) > 4:
            raise InputError(
                "--between takes QUANTITY LOWER UPPER [PROB [PAIR]], such as --between "
                "lambda_upper 0.2 0.5 0.9."
            )
        lower, upper, prob = [*numbers, 0.9][:3]
        views.setdefault(name, []).append(between(lower, upper, prob, *words[3:]))
    return views
