"""From the models' scores to their weights."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayescop.combinations import Feature, check_combination
from bayescop.errors import InputError, check_choice
from bayescop.inference import arviz_versions
from bayescop.inference.criteria import OF_MAXIMUM
from bayescop.margins.base import Margins
from bayescop.numerics.floating import with_numpy_defaults


class Weighting(NamedTuple):
    """One way to weight models.

    Attributes
    ----------
    title
        Its name in prose.
    criterion
        The key of ``Fit.criteria`` that it rests on.
    factor
        The log weight for each unit of the criterion, if weights are of that form.
    features
        What stands for it in the table of options that do not combine.
    by_row
        Whether it needs the criterion of each row, and not just their sum.
    counts_views
        Whether it takes in what an expert's view says about the families.
    """

    title: str
    criterion: str
    factor: float | None
    features: tuple[Feature, ...] = (Feature.WEIGHTS_BY_FIT,)
    by_row: bool = False
    counts_views: bool = False

    @property
    def needs_only_maxima(self) -> bool:
        """Whether the weights are known before any posterior is."""
        return self.criterion in OF_MAXIMUM

    def discounted(self, score: Any, max_loglik: float, inflation: float) -> Any:
        """Return a model's score where ``inflation`` rows say as much as one independent row.

        The log-likelihood is divided by that number, and the charge for parameters stays. Stacking
        and shares ignore the scale, so only the charge, if there is one, grows against it.
        """
        if self.factor is not None:
            return score - max_loglik * (1 - 1 / inflation) / self.factor
        return score - (inflation - 1) * (max_loglik - np.sum(score)) / np.size(score)


WEIGHTINGS = {
    "bic": Weighting("BIC", "bic", -0.5),
    "aic": Weighting("AIC", "aic", -0.5),
    "waic": Weighting("WAIC", "elpd_waic", 1.0),
    "loo": Weighting("leave-one-out prediction", "elpd_loo", 1.0),
    "stacking": Weighting(
        "stacking", "elpd_loo", None, (Feature.WEIGHTS_BY_FIT, Feature.STACKING), by_row=True
    ),
    "evidence": Weighting("the marginal likelihood", "log_evidence", 1.0, (), counts_views=True),
    "loglik-share": Weighting(
        "shares of the log-likelihood", "max_loglik", None, (Feature.WEIGHTS_BY_FIT, Feature.SHARES)
    ),
}
_ROUNDING = 1e-6


def settle_weighting(kind: str | None, margins: type[Margins], has_views: bool = False) -> str:
    """Return the kind of weights that was asked for, if it applies, or else the default."""
    if kind is None:
        return "bic" if margins.likelihood_kind.has_row_terms and not has_views else "evidence"
    features = WEIGHTINGS[check_choice("kind of weights", kind, WEIGHTINGS)].features
    check_combination([*features, *filter(None, [margins.feature])], weights=kind)
    return kind


@with_numpy_defaults
def model_weights(scores: Any, kind: str = "bic", model_priors: Any = None) -> Any:
    """Turn the scores of models into weights that sum to 1.

    Parameters
    ----------
    scores : sequence, mapping or Series
        For each model: its BIC or AIC; its elpd for ``"waic"`` and ``"loo"``; its log evidence;
        its maximised log-likelihood above independence for ``"loglik-share"``; or, for
        ``"stacking"``, its leave-one-out log density of every row.
    kind : {"bic", "aic", "waic", "loo", "stacking", "evidence", "loglik-share"}
        What the scores are.
    model_priors : sequence or mapping, optional
        Each model's prior weight, in any unit. Stacking and shares have no place for them.

    Returns
    -------
    ndarray or Series
        A Series if the scores have names.

    Examples
    --------
    >>> model_weights([-1439.96, -1435.68, -1431.34]).round(3)
    array([0.884, 0.104, 0.012])
    """
    if not hasattr(scores, "__len__"):
        raise InputError(f"scores needs one entry for each model, not {scores!r}.")
    is_named = isinstance(scores, Mapping | pd.Series)
    by_model = dict(scores.items()) if is_named else dict(enumerate(scores))
    log_priors = log_model_priors(model_priors, list(by_model), kind)
    by_row = WEIGHTINGS[kind].by_row
    try:
        values = np.array(list(by_model.values()), dtype=float)
    except (TypeError, ValueError):
        values = np.array([])
    if not values.size or values.ndim != 1 + by_row or not np.isfinite(values).all():
        each = "a finite score for every row" if by_row else "one finite score"
        raise InputError(f"Weights by {kind} need {each} from each model.")

    factor = WEIGHTINGS[kind].factor
    if factor is not None:
        weights = softmax(factor * values + log_priors)
    elif by_row:
        weights = (
            np.maximum(arviz_versions.stacking_weights(values), 0)
            if len(values) > 1
            else np.ones(1)
        )
    else:
        weights = _shares(values, list(by_model))
    weights = weights / weights.sum()
    return pd.Series(weights, index=list(by_model), name="weight") if is_named else weights


def log_model_priors(model_priors: Any, models: Sequence[Any], kind: str) -> np.ndarray:
    """Check a weighting and its prior weights, and return their logs in the models' order."""
    check_choice("kind of weights", kind, WEIGHTINGS)
    if model_priors is None:
        return np.zeros(len(models))
    check_combination([Feature.MODEL_PRIORS, *WEIGHTINGS[kind].features], weights=kind)
    try:
        if isinstance(model_priors, Mapping | pd.Series):
            is_complete = set(model_priors.keys()) == set(models)
            model_priors = [model_priors[model] for model in models] if is_complete else []
        priors = np.array(model_priors, dtype=float)
    except (TypeError, ValueError):
        priors = np.array([])
    if priors.shape != (len(models),) or not np.all(np.isfinite(priors) & (priors >= 0)):
        raise InputError(
            "model_priors needs one weight, 0 or more, for each of these and no others: "
            f"{', '.join(map(str, models))}."
        )
    if not priors.any():
        raise InputError("model_priors gives no weight to any model that could be fitted.")
    return np.log(priors, out=np.full(len(models), -np.inf), where=priors > 0)


def prior_weights(
    model_priors: Any, families: list[str], weighting: str
) -> dict[str, float] | None:
    """Check a weighting and its prior weights, and return these by name, summing to 1."""
    weights = np.exp(log_model_priors(model_priors, families, weighting))
    if model_priors is None:
        return None
    return dict(zip(families, (weights / weights.sum()).tolist(), strict=True))


def _shares(logliks: np.ndarray, models: Sequence[Any]) -> np.ndarray:
    if logliks.min() < -_ROUNDING:
        raise InputError(
            f"Shares of the log-likelihood need none to be negative, but that of model "
            f"{models[int(logliks.argmin())]!r} is {logliks.min():.3g}. Use weights='bic'."
        )
    if logliks.max() <= _ROUNDING:
        raise InputError("No model beats independence, so there are no shares. Use weights='bic'.")
    return np.maximum(logliks, 0)
