"""ArviZ's own comparison of the families in an average."""

import numpy as np
import pandas as pd

from bayescop.errors import InputError, check_choice
from bayescop.inference import arviz_versions
from bayescop.inference.records import Record
from bayescop.inference.weights import settle_weighting

_METHODS = ("stacking", "pseudo-BMA", "BB-pseudo-BMA")


def arviz_comparison(record: Record, method: str) -> pd.DataFrame:
    """Hand ArviZ each family's leave-one-out densities, and return its table."""
    spelt = {name.lower(): name for name in _METHODS}.get(str(method).lower(), method)
    check_choice("method", spelt, _METHODS)
    settle_weighting("loo", type(record.margins))
    if len(record.posteriors) < 2:
        raise InputError("A comparison needs two or more families.")
    models = {}
    for name, posterior in record.finished().posteriors.items():
        criteria = posterior.criteria
        elpd, unreliable_rows = criteria.leave_one_out
        in_sample = criteria["elpd_waic"] + criteria["p_waic"]
        models[name] = arviz_versions.Predictions(
            elpd, in_sample - elpd.sum(), int(np.prod(posterior.shape)), unreliable_rows > 0
        )
    return arviz_versions.compare(models, spelt)
