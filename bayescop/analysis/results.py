"""What ``fit`` and ``average`` return."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from bayescop.data.output import check_writable, write_atomically
from bayescop.diagnostics.bands import tail_band
from bayescop.diagnostics.sensitivity import sensitivity
from bayescop.diagnostics.warnings import notes_of, quick_warnings, warnings_of
from bayescop.errors import ResultWarning
from bayescop.inference import stacks
from bayescop.inference.moving import moved_to
from bayescop.inference.records import Averaged, Posterior, Record
from bayescop.inference.weights import log_model_priors, settle_weighting
from bayescop.report import tables
from bayescop.risk.scenarios import ceiling_warnings, simulate
from bayescop.risk.totals import Portfolio


class Result(Record):
    """What both kinds of result can do."""

    @property
    def warnings(self) -> list[str]:
        """Whatever weakens the result, as plain sentences. The first reading runs the fit test."""
        return warnings_of(self)

    @cached_property
    def idata(self) -> Any:
        """The draws as ArviZ data.

        ``posterior`` holds the corrected draws and ``uncorrected`` the others, to which a single
        fit's ``log_likelihood`` belongs. An average's ``sample_stats`` names each draw's family.
        """
        from bayescop.inference.idata import groups_of

        return stacks.container(groups_of(self))

    def sensitivity(self) -> pd.DataFrame:
        """Say how far the prior, and not the data, decides each λ.

        Returns
        -------
        DataFrame
            By tail and pair: ``prior_mean``, ``prior_sd``, ``mean`` and ``sd``; ``prior_share``,
            the share of the posterior's precision that the prior supplies; and ``pull``, how many
            standard deviations it moves the mean. A share above 0.5 or a pull above 1 is warned of.
        """
        return sensitivity(self)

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
        return tail_band(self, name, z, pair, prob)

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> Self:
        """Return the same result at other values of its covariates.

        Parameters
        ----------
        values, **named
            By covariate, as in ``result.at(year=2020).summary()``. The others stay where they are.
        """
        moved = moved_to(self, {**(values or {}), **named})
        assert moved.observations.covariates
        announce(moved.observations.covariates.extrapolation_warnings())
        return moved

    def simulate(self, n: int, seed: Any = None) -> pd.DataFrame:
        """Draw scenarios on the data's scale, each from its own family and parameters.

        Parameters
        ----------
        n : int
            The number of rows.
        seed : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame
            Rank margins only repeat the data's values, and a warning says so.
        """
        rows = simulate(self, n, seed)
        announce(ceiling_warnings(self))
        return rows

    def to_dict(self, prob: float = 0.9) -> dict[str, Any]:
        """Return the result as plain data, ready for JSON.

        Parameters
        ----------
        prob : float
            The probability inside each interval.
        """
        return tables.document(self, prob)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        prob: float = 0.9,
        title: str | None = None,
        portfolio: Portfolio | None = None,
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

        Returns
        -------
        Path
            The path that was written.
        """
        from bayescop.report.page import render_page

        check_writable(path)
        write_atomically({Path(path): render_page(self, prob, title, portfolio)})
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
        from bayescop.analysis.storage import to_bytes

        check_writable(path)
        write_atomically({Path(path): to_bytes(self)})
        return Path(path)

    def _repr_html_(self) -> str:
        from bayescop.report.page import render_cell

        return render_cell(self)

    def _printed(self, *sections: str) -> str:
        summary = self.summary().to_string(float_format="{:.3f}".format)
        warned = (f"Warning: {sentence}" for sentence in self.warnings)
        return "\n\n".join([*sections, summary, *notes_of(self), *warned])


def announce(sentences: Sequence[str]) -> None:
    """Raise a result's warnings at the line of the user's program that asked for it."""
    for sentence in sentences:
        warnings.warn(sentence, ResultWarning, stacklevel=3)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Posterior, Result):
    """The posterior of one family, as ``bayescop.fit`` returns it.

    Attributes
    ----------
    family : str
        The family's name.
    method : str
        The engine that ran: ``"grid"``, ``"metropolis"`` or ``"nuts"``.
    priors : mapping
        Each parameter's prior, in words.
    criteria : mapping
        ``max_loglik``, ``aic``, ``bic``, ``elpd_waic``, ``p_waic``, ``elpd_loo``,
        ``log_evidence`` and ``log_evidence_error``. The costly ones are computed when first read.
    seed : int
        The seed that reproduces the result.
    """

    @classmethod
    def of(cls, posterior: Posterior) -> "Fit":
        """Extend a plain record."""
        return cls(**{field.name: getattr(posterior, field.name) for field in fields(posterior)})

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
        table = tables.parameter_table(self, prob)
        figures = [stacks.convergence(draws) for draws in self.scalar_parameters.values()]
        table[["r_hat", "ess_bulk", "ess_tail"]] = np.reshape(figures, (-1, 3))
        return table

    def __repr__(self) -> str:
        observations = self.observations
        heading = [
            f"Fit of {self.family} to {observations.rows:,} rows "
            f"(margins: {observations.margins}; method: {self.method})",
            *(f"Prior of {name}: {prior}" for name, prior in self.priors.items()),
        ]
        parameters = tables.parameter_table(self, 0.9).to_string(float_format="{:.3f}".format)
        return self._printed("\n".join(heading), *([parameters] if self.scalar_parameters else []))


@dataclass(frozen=True, eq=False, repr=False)
class Average(Averaged, Result):
    """The posterior averaged over families, as ``bayescop.average`` returns it.

    Attributes
    ----------
    weights : Series
        Each family's weight.
    fits : dict
        Each family's ``Fit``, by name.
    weighting : str
        The kind of weights.
    failures : dict
        The reason why each family that was left out failed.
    seed : int
        The seed that reproduces the result.
    """

    fits: Mapping[str, Fit]

    def compare(self) -> pd.DataFrame:
        """Return a row for each family, the heaviest first.

        The columns are the weight, the criteria, the posterior means of τ and both λ (averaged
        over the pairs, if there are several), the engine and the sampler's diagnostics.
        """
        return tables.comparison_table(self)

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
        settle_weighting(weights, self.observations.treatment)
        priors = prior_weights(model_priors, list(self.fits), weights) or self.model_priors
        result = replace(self, weighting=weights, model_priors=priors)
        known = quick_warnings(self)
        announce([sentence for sentence in quick_warnings(result) if sentence not in known])
        return result

    def __repr__(self) -> str:
        weights = ", ".join(f"{fit.family} {weight:.3f}" for weight, fit in self.components)
        return self._printed(
            f"Average of {len(self.fits)} families on {self.observations.rows:,} rows\n"
            f"Weights by {self.weighting}: {weights}"
        )


def prior_weights(
    model_priors: Any, families: list[str], weighting: str
) -> dict[str, float] | None:
    """Check a weighting and its prior weights, and return these by name, summing to 1."""
    weights = np.exp(log_model_priors(model_priors, families, weighting))
    if model_priors is None:
        return None
    return dict(zip(families, (weights / weights.sum()).tolist(), strict=True))
