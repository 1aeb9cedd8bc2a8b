"""A check that the integrals over rows' boxes were close enough for the posterior that came out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayescop.engines.maximum import Maximum
from bayescop.engines.target import Run, Target
from bayescop.families.quantities import quantities_of
from bayescop.numerics.correlation import principal_axes

_TOO_COARSE = (
    "The dependence is too strong for the integrals over ties, gaps and censored values in so many "
    "columns, so the joint model's figures are rough. Fit the columns in pairs."
)
_DRAWS = 24
_MOST_SCATTER = 0.4
"""An error in the log-likelihood that has this sd moves a mean by at most about so many sd."""
_MOST_VALUES = 300_000
_SETTLED = 0.15
_MOST_STEPS = 3
_LEAST_VARIANCE = 0.01


class Verdict(NamedTuple):
    """A target to fit in place of one whose rule was too coarse, or a warning if none is cheap."""

    better: Target | None = None
    warnings: tuple[str, ...] = ()


def check_rule(target: Target, run: Run) -> Verdict:
    """Find whether closer rules, aimed at the posterior, would weigh its draws differently."""
    if not target.space.size or not target.likelihood.can_be_refined:
        return Verdict()
    chosen = _some_draws(run)
    copulas, nuisance = target.space.at(chosen)
    taus = quantities_of(copulas, chosen.shape[1:])["tau"].mean(axis=0)
    rules = [target.likelihood, *target.likelihood.refined(_correlations(taus, copulas.dim))]
    totals = [rule.total(copulas, nuisance) for rule in rules]
    enough = next(
        rule
        for rule, total in zip(rules, totals, strict=True)
        if rule is rules[-1] or np.std(total - totals[-1]) <= _MOST_SCATTER
    )
    if enough is target.likelihood:
        return Verdict()
    if enough.size > max(_MOST_VALUES, target.likelihood.size):
        return Verdict(warnings=(_TOO_COARSE,))
    return Verdict(replace(target, likelihood=enough))


def confirmed(maximum: Maximum | None, target: Target, run: Run) -> Maximum | None:
    """Return the best of a maximum and some draws under a closer rule, if that disputes it.

    An optimiser seeks out the rule's errors, as where a sharp ridge happens to meet some nodes.
    """
    if not maximum or not target.space.size or not target.likelihood.can_be_refined:
        return maximum
    pilot = _correlations(quantities_of(maximum.copula, ())["tau"], maximum.copula.dim)
    close, height = target.likelihood, maximum.loglik
    for _ in range(_MOST_STEPS):
        if not close.can_be_refined:
            break
        close, last = [close, *close.refined(pilot)][-1], height
        height = float(close.total(maximum.copula))
        if abs(height - last) <= _SETTLED:
            break
    if abs(height - maximum.loglik) <= _SETTLED:
        return maximum
    chosen = _some_draws(run)[:, ::3]
    of_draws = close.total(*target.space.at(chosen))
    if height >= of_draws.max():
        return replace(maximum, loglik=height)
    return Maximum(target.space.copula(chosen[:, of_draws.argmax()]), float(of_draws.max()))


def _some_draws(run: Run) -> np.ndarray:
    return run.flat[:, :: max(run.flat.shape[1] // _DRAWS, 1)]


def _correlations(taus: np.ndarray, dim: int) -> np.ndarray:
    """Return those of a Gaussian copula with about these τ, kept clear of a singular one."""
    variances, axes = principal_axes(taus, dim)
    return axes * (variances + _LEAST_VARIANCE) @ axes.T
