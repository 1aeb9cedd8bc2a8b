from bayescop.analysis.targets import Models
from bayescop.inference.problem import Problem


def target_of(family, observations, priors, groups, likelihood):
    """Return what a single fit works on, apart from any views."""
    models = Models.of([family], observations.columns, priors, groups, likelihood)
    return Problem(observations, likelihood).target(*models.spaces.values())
