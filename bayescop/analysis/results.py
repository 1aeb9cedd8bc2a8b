"""What ``fit`` and ``average`` return."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from bayescop.data.labels import pair_label
from bayescop.diagnostics.bands import tail_band
from bayescop.diagnostics.model_error import scenario_warnings
from bayescop.diagnostics.volatility import Volatility, volatility_of
from bayescop.diagnostics.warnings import notes_of, quick_warnings, warnings_of
from bayescop.diagnostics.widening import widening
from bayescop.errors import check_choice, warn_user
from bayescop.families.quantities import Draws
from bayescop.inference import arviz_versions
from bayescop.inference.candidates import completed_priors, priors_among
from bayescop.inference.comparison import arviz_comparison
from bayescop.inference.moving import moved_to
from bayescop.inference.posterior import Posterior
from bayescop.inference.prior_draws import PriorPredictive
from bayescop.inference.records import Record
from bayescop.inference.sensitivity import sensitivity
from bayescop.inference.summaries import Parts, Summarised
from bayescop.inference.weights import WEIGHTINGS, settle_weighting
from bayescop.numerics.floating import methods_with_numpy_defaults
from bayescop.report import tables
from bayescop.report.questions import Questions, answered
from bayescop.risk.conditions import Conditions
from bayescop.risk.reordering import reorder
from bayescop.risk.scenarios import simulate
from bayescop.risk.splicing import spliced
from bayescop.risk.thresholds import scenario_caveats
from bayescop.risk.totals import Portfolio
from bayescop.tables.output import (
    check_not_a_saved_result,
    check_not_input,
    check_writable,
    write_atomically,
)


@methods_with_numpy_defaults
class Result(Summarised):
    """What both kinds of result can do with the ``record`` that they hold."""

    def __init__(self, record: Record) -> None:
        self.record = record

    def __getattr__(self, name: str) -> Any:
        # Release 0.1 showed the record's own attributes on the result, so they are still found.
        if name.startswith("_") or name == "record" or hasattr(type(self), name):
            return object.__getattribute__(self, name)
        return getattr(self._inner, name)

    @property
    def _inner(self) -> object:
        return self.record

    @property
    def columns(self) -> tuple[str, ...]:
        """The variables' names."""
        return self.record.columns

    @property
    def components(self) -> list[tuple[float, Posterior]]:
        """Each family's weight and posterior, the heaviest first."""
        return self.record.components

    @property
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""
        return self.record.quantities

    def parts(self, name: str, pair: str) -> Parts:
        """Return τ or a λ of the pair with this label, as the weights and draws of a mixture."""
        return self.record.parts(name, pair)

    def figures(self, name: str, pair: str, prob: float) -> dict[str, float]:
        """Return one row of ``summary``."""
        return self.record.figures(name, pair, prob)

    def pair(self, first: str, second: str | None = None) -> "Average":
        """Return the own average of two of the columns, which knows nothing of the others.

        With model error on and three or more columns, ``summary`` reports each pair from there.

        Parameters
        ----------
        first, second : str
            The columns, in either order. Or give one label, such as ``"loss|alae"``.
        """
        record = self.record
        label = pair_label(first if second is None else (first, second), self.columns)
        check_choice("pair", label, self.pairs)
        if record.pairs_alone:
            record = record.pairs_alone.record(label)
            # The whole may have been given its tails after the pairs were fitted.
            record = record if self.record.margins.can_be_spliced else spliced(record)
        if (plain := self.record.unfiltered) and plain.pairs_alone:
            record = replace(record, unfiltered=plain.pairs_alone.record(label))
        record = record if self.model_error else record.within_families
        return Average(record if record.weighting else replace(record, weighting="bic"))

    @property
    def model_error(self) -> bool:
        """Whether both λ and a pair's R, L and χ allow for no family being exactly true."""
        return self.record.model_error

    @cached_property
    def within_families(self) -> Self:
        """The same result without that allowance: what holds if a family is exactly right."""
        return type(self)(self.record.within_families) if self.model_error else self

    @property
    def seed(self) -> int:
        """The seed that reproduces the result, whether it was given or chosen."""
        return self.record.seed

    @property
    def prior(self) -> PriorPredictive:
        """The prior of τ and both λ, with the same ``summary`` and ``draws``."""
        return self.record.prior

    @property
    def warnings(self) -> list[str]:
        """Whatever weakens the result, as plain sentences. The first reading runs the fit test."""
        return warnings_of(self.record)

    @property
    def volatility(self) -> Volatility | None:
        """With ``volatility="garch"``: each column's filter, its checks and its series."""
        return volatility_of(self.record.observations)

    @property
    def unfiltered(self) -> Self | None:
        """With ``volatility="garch"``: the same analysis with ``block="auto"`` in its place."""
        return type(self)(self.record.unfiltered) if self.record.unfiltered else None

    @cached_property
    def idata(self) -> Any:
        """The draws as ArviZ data.

        ``posterior`` holds the corrected draws and ``uncorrected`` the others, to which a single
        fit's ``log_likelihood`` belongs. An average's ``sample_stats`` names each draw's family.
        """
        from bayescop.inference.idata import groups_of

        return arviz_versions.container(groups_of(self.record))

    def widening(self, prob: float = 0.9) -> pd.DataFrame:
        """Say how much the correction widened each interval.

        Parameters
        ----------
        prob : float
            The probability inside the interval.

        Returns
        -------
        DataFrame
            Indexed like ``summary``: ``lower`` and ``upper`` before the correction, and ``factor``,
            the width after it over the width before, which is 1 if both intervals round to 0.00.
        """
        return widening(self.record, prob)

    def sensitivity(self) -> pd.DataFrame:
        """Say how far the prior, and not the data, decides each λ.

        Returns
        -------
        DataFrame
            By tail and pair: ``prior_mean``, ``prior_sd``, ``mean`` and ``sd``; ``prior_share``,
            the share of the posterior's precision that the prior supplies; and ``pull``, how many
            standard deviations it moves the mean. A share above 0.5 or a pull above 1 is warned of.
        """
        return sensitivity(self.record)

    def tail_function(
        self, name: str, z: Any, pair: str | tuple[str, str] | None = None, prob: float = 0.9
    ) -> pd.DataFrame:
        """Return the posterior of a tail function, beside the data's own.

        Parameters
        ----------
        name : {"upper_tail", "lower_tail", "chi", "cumulative_tau", "kendall_function"}
            R, L, χ, J or K.
        z : float or array_like
            The levels.
        pair : str or tuple of str, optional
            Without one, the function is that of all the columns.
        prob : float
            The probability inside the band at each level.

        Returns
        -------
        DataFrame
            By level: ``mean``, ``sd``, ``lower``, ``upper`` and ``empirical``.
        """
        return tail_band(self.record, name, z, pair, prob)

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> Self:
        """Return the same result at other values of its covariates.

        Parameters
        ----------
        values, **named
            By covariate, as in ``result.at(year=2020).summary()``. The others stay where they are.
        """
        moved = moved_to(self.record, {**(values or {}), **named})
        assert moved.observations.covariates
        announce(moved.observations.covariates.extrapolation_warnings())
        return type(self)(moved)

    def spliced(self) -> Self:
        """Return a result on ranks as ``margins="spliced"`` would have given it, without a new fit.

        A result with other margins keeps them.
        """
        return type(self)(spliced(self.record))

    def simulate(
        self,
        n: int,
        seed: Any = None,
        *,
        given: Mapping[str, float | str] | None = None,
        above: Mapping[str, float | str] | None = None,
        below: Mapping[str, float | str] | None = None,
    ) -> pd.DataFrame:
        """Draw scenarios on the data's scale, each from its own family and parameters.

        Parameters
        ----------
        n : int
            The number of rows.
        seed : int or numpy.random.Generator, optional
            The source of randomness.
        given, above, below : mapping, optional
            Draw only scenarios in which these columns equal, exceed, or are at most some values.
            Each is on the data's scale, or is a quantile: ``above={"fire": 250, "wind": "99%"}``.
            Families and parameters count by the chance that they give to the conditions.

        Returns
        -------
        DataFrame
            Rank margins only repeat the data's values, and a warning says so.
        """
        rows = simulate(self.record, n, seed, Conditions.of(self.record, given, above, below))
        announce(scenario_caveats(self.record))
        return rows

    def reorder(self, table: Any, seed: Any = None) -> pd.DataFrame:
        """Rearrange your own simulated columns, so that they have the fitted dependence.

        Parameters
        ----------
        table : DataFrame, mapping or array
            Two or more of the result's columns, by name; or an array of all, in their order.
        seed : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame
            Each column holds exactly the values that it had. Their ranks are those of as many
            scenarios, each from its own family and parameters.
        """
        rows = reorder(self.record, table, seed)
        announce(scenario_warnings(self.record))
        return rows

    def to_dict(self, prob: float = 0.9) -> dict[str, Any]:
        """Return the result as plain data, ready for JSON.

        Parameters
        ----------
        prob : float
            The probability inside each interval.
        """
        return answered(self.record, prob, Questions())

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        prob: float = 0.9,
        title: str | None = None,
        portfolio: Portfolio | None = None,
        side: str = "auto",
        one_in: int = 100,
        row_name: str = "row",
        per_year: float | None = None,
        given: Mapping[str, float | str] | None = None,
        above: Mapping[str, float | str] | None = None,
        below: Mapping[str, float | str] | None = None,
        window: int | None = None,
    ) -> Path:
        """Write the report as one HTML page that needs no other file.

        Parameters
        ----------
        path : path
            Where to write. A file that is there is replaced only once the new one is whole.
        prob : float
            The probability inside each interval.
        title : str, optional
            The page's heading.
        portfolio : Portfolio, optional
            What ``bc.risk.portfolio`` gave, for a section on VaR and TVaR.
        side : {"auto", "upper", "lower"}
            The tail to lead with. ``"auto"`` takes the portfolio's side, or else the lower if the
            columns look like returns.
        one_in : int
            How rare a value must be to count as extreme on the first page.
        row_name : str
            What one row is, such as ``"day"``.
        per_year : float, optional
            The number of rows in a year, to give periods in years.
        given, above, below : mapping, optional
            A scenario as in ``simulate``, for a section on its return period and its stress table.
        window : int, optional
            With ``block`` or ``volatility``: the rows in each window of "Has it changed?".

        Returns
        -------
        Path
            The path that was written.
        """
        from bayescop.report.page import render_page

        self._check_output(path)
        check_not_a_saved_result(path)
        questions = Questions(
            side, one_in, row_name, per_year, portfolio, given, above, below, window
        )
        content = answered(self.record, prob, questions)
        write_atomically({Path(path): render_page(self.record, content, title)})
        return Path(path)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write one netCDF file, with the data, that ``bayescop.load`` and ArviZ can open.

        Every criterion is computed first, so that the result can be reweighted after loading.

        Parameters
        ----------
        path : path
            Where to write. A file that is there is replaced only once the new one is whole.

        Returns
        -------
        Path
            The path that was written.
        """
        from bayescop.analysis.saved_format import to_bytes

        self._check_output(path)
        write_atomically({Path(path): to_bytes(self.record)})
        return Path(path)

    def _check_output(self, path: str | os.PathLike[str]) -> None:
        target, observations = check_writable(path), self.record.observations
        if observations.path:
            check_not_input(path, observations.path)
        elif target.name == observations.source and target.exists():
            # A result that was loaded knows its data's file only by name.
            check_not_input(path, target)

    def _repr_html_(self) -> str:
        from bayescop.report.page import render_cell

        return render_cell(self.record)

    def _printed(self, *sections: str) -> str:
        summary = self.summary().to_string(float_format="{:.3f}".format)
        warned = (f"Warning: {sentence}" for sentence in self.warnings)
        return "\n\n".join([*sections, summary, *notes_of(self.record), *warned])


def announce(sentences: Sequence[str]) -> None:
    """Raise a result's warnings at the line of the user's program that asked for it."""
    for sentence in sentences:
        warn_user(sentence)


@methods_with_numpy_defaults
class Fit(Result):
    """The posterior of one family, as ``bayescop.fit`` returns it."""

    @property
    def _inner(self) -> Posterior:
        return self.record.best

    @property
    def family(self) -> str:
        """The family's name."""
        return self.record.best.family

    @property
    def method(self) -> str:
        """The engine that ran: ``"grid"``, ``"importance"``, ``"metropolis"`` or ``"nuts"``."""
        return self.record.best.method

    @property
    def priors(self) -> Mapping[str, str]:
        """Each parameter's prior, in words."""
        return self.record.best.priors

    @property
    def criteria(self) -> Mapping[str, float]:
        """The criteria by name. The costly ones are computed when first read.

        They are ``max_loglik``, ``aic``, ``bic``, ``elpd_waic``, ``p_waic``, ``elpd_loo``,
        ``log_evidence`` and ``log_evidence_error``.
        """
        return self.record.best.criteria

    def named_draws(self) -> Mapping[str, Draws]:
        """Return τ, both λ and the parameters, by name and then by label."""
        return {**self.record.best.named_draws(), **super().named_draws()}

    def edges(self) -> pd.DataFrame:
        """Return a vine's edges, with each one's families and their weights.

        Returns
        -------
        DataFrame
            By edge, such as ``a|c given b``: ``tree``, ``first``, ``second`` and ``given``; the
            heaviest ``family`` and its ``weight``; the edge's own mean ``tau``, ``lambda_upper``
            and ``lambda_lower``, which above the first tree are conditional; and a column of
            weights for each family. Trees above the last that is listed are independent.
        """
        return self.record.best.edges()

    def parameters(self, prob: float = 0.9) -> pd.DataFrame:
        """Summarise the family's parameters.

        Parameters
        ----------
        prob : float
            The probability inside the interval.

        Returns
        -------
        DataFrame
            By parameter: ``mean``, ``sd``, ``median``, ``lower``, ``upper``, ``r_hat``,
            ``ess_bulk`` and ``ess_tail``. For ν read the median: where the data allow a
            Gaussian copula, its mean is ruled by a few huge draws.
        """
        table = tables.parameter_table(self.record.best, prob)
        figures = [
            arviz_versions.convergence(draws)
            for draws in self.record.best.scalar_parameters.values()
        ]
        table[["r_hat", "ess_bulk", "ess_tail"]] = np.reshape(figures, (-1, 3))
        return table

    def __repr__(self) -> str:
        heading = [
            f"Fit of {self.family} to {self.record.observations.rows:,} rows "
            f"(margins: {self.record.margins.argument}; method: {self.method})",
            *(f"Prior of {name}: {prior}" for name, prior in self.priors.items()),
        ]
        parameters = tables.parameter_table(self.record.best, 0.9).to_string(
            float_format="{:.3f}".format
        )
        return self._printed(
            "\n".join(heading), *([parameters] if self.record.best.scalar_parameters else [])
        )


@methods_with_numpy_defaults
class Average(Result):
    """The posterior averaged over families, as ``bayescop.average`` returns it."""

    @property
    def weights(self) -> pd.Series:
        """Each family's weight, in the order in which the families were given."""
        return self.record.weights.reindex(self.record.families, fill_value=0.0)

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """Each family's ``Fit``, by name. One left rough is finished when first read.

        From 16 columns on, a default Gaussian or t has weight 0, and is only then fitted, by NUTS.
        """
        return {name: Fit(self.record.alone(name)) for name in self.record.families}

    @property
    def weighting(self) -> str:
        """The kind of weights."""
        return str(self.record.weighting)

    @property
    def model_priors(self) -> Mapping[str, float] | None:
        """Each family's prior weight before any views, or None if they are equal."""
        return self.record.model_priors

    @property
    def failures(self) -> Mapping[str, str]:
        """The reason why each family that was left out failed."""
        return self.record.failures

    def compare(self) -> pd.DataFrame:
        """Return a row for each family, the heaviest first.

        The columns are the weight, the criteria, the posterior means of τ and both λ (averaged
        over the pairs, if there are several), the engine and the sampler's diagnostics. Below a
        weight of 0.001, the means and WAIC of a slow family are rough; ``fits`` has them whole.
        """
        return tables.comparison_table(self.record)

    def arviz_compare(self, method: str = "stacking") -> pd.DataFrame:
        """Return the table of ``arviz.compare`` for the fits, which ``arviz.plot_compare`` draws.

        ArviZ is handed each row's leave-one-out density, as it cannot compute that of a family
        without parameters. Its weights leave out any ``model_priors``.

        Parameters
        ----------
        method : {"stacking", "pseudo-BMA", "BB-pseudo-BMA"}
            ArviZ's kind of weights. The second gives those of ``weights="loo"``.
        """
        return arviz_comparison(self.record, method)

    def reweight(self, weights: str, *, model_priors: Any = None) -> "Average":
        """Return the average of the same fits under other weights.

        Parameters
        ----------
        weights : str
            Any kind that ``average`` takes.
        model_priors : mapping or sequence, optional
            New prior weights for ``fits``. By default the present ones are kept, though
            stacking and shares have no place for them.
        """
        settle_weighting(
            check_choice("kind of weights", weights, WEIGHTINGS), type(self.record.margins)
        )
        listed, names = self.record.families, list(self.record.posteriors)
        given = completed_priors(model_priors, listed, len(self.columns))
        priors = priors_among(given, listed, names, weights) or self.model_priors
        record = replace(self.record.finished(), weighting=weights, model_priors=priors)
        if plain := record.unfiltered:
            own = priors if list(plain.posteriors) == names else plain.model_priors
            plain = replace(plain.finished(), weighting=weights, model_priors=own)
            record = replace(record, unfiltered=plain)
        known = quick_warnings(self.record)
        announce([sentence for sentence in quick_warnings(record) if sentence not in known])
        result = Average(record)
        result.fits = self.fits
        return result

    def __repr__(self) -> str:
        weights = ", ".join(f"{fit.family} {weight:.3f}" for weight, fit in self.components)
        return self._printed(
            f"Average of {len(self.components)} families on {self.record.observations.rows:,} rows"
            f"\nWeights by {self.weighting}: {weights}"
        )
