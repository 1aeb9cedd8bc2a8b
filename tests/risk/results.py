"""Results whose posterior is known exactly."""

from dataclasses import replace

import numpy as np
from scipy import stats

import bayescop as bc

QUIET = {"seed": 1, "progressbar": False, "draws": 100, "chains": 2}
X = stats.expon.ppf(bc.Gumbel(2).rvs(100, seed=1))


def changed(fit, **fields):
    posterior = replace(fit.record.best, **fields)
    return bc.Fit(replace(fit.record, posteriors={fit.family: posterior}))


def known(family, margins, **values):
    """A fit all of whose draws are these values, on the standard scale of each margin."""
    fit = bc.fit(X, family, margins=margins, two_stage=True, **QUIET)
    named = tuple(replace(one, shift=0.0, unit=1.0) for one in fit.margins.named)
    variables = {name: np.full(fit.shape, value) for name, value in values.items()}
    return changed(fit, variables=variables, margins=replace(fit.margins, named=named))


def certain(copula):
    """A fit on uniform margins, all of whose draws are this copula."""
    fit = bc.fit(copula.rvs(60, seed=1), "independence", margins="uniform", **QUIET)
    variables = {
        name: np.broadcast_to(value, fit.shape + np.shape(value))
        for name, value in copula.parameters.items()
    }
    return changed(fit, template=copula, variables=variables)
