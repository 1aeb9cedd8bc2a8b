"""The one table of options that do not combine. docs/fitting.md shows it."""

from collections.abc import Collection, Mapping
from enum import StrEnum
from typing import NamedTuple

from bayescop.errors import InputError


class Feature(StrEnum):
    """Something that an analysis asks for, or that its data have, as the manual words it."""

    UNIFORM = "uniform margins"
    RANK_LIKELIHOOD = "the rank likelihood"
    JOINT_MARGINS = "named margins, fitted jointly"
    MARGINS_FIRST = "named margins in two stages"
    TWO_STAGE = "`two_stage`"
    TIED_INTERVALS = '`ties="interval"`'
    KEPT_GAPS = '`missing="keep"`'
    BLOCK = "`block`"
    VOLATILITY = "`volatility`"
    OVER_TIME = "`over_time`"
    TAIL = "`tail`"
    THRESHOLD = "`threshold`"
    COVARIATES = "covariates"
    CENSORED = "censored values"
    GAPS = "rows with gaps"
    INTERVALS = "any value that is an interval"
    GROUPS = "`groups`"
    GROUPED_FAMILY = "the grouped t"
    VINE = "a vine"
    VINE_OPTIONS = "`edges`, `edge_families` or `depth`"
    VIEWS = "an expert's view"
    PAIRWISE = "the pairwise likelihood"
    SEVERAL_FAMILIES = "several families"
    WEIGHTS_BY_FIT = "weights other than the evidence"
    SHARES = '`weights="loglik-share"`'
    STACKING = '`weights="stacking"`'
    MODEL_PRIORS = "`model_priors`"
    POINT_ESTIMATE = "`estimate`"
    MATCHING = "an `estimate` that is not by likelihood"


class Rule(NamedTuple):
    """A feature, some others, and what to tell a user who breaks the rule."""

    feature: Feature
    others: tuple[Feature, ...]
    message: str


F = Feature
NEEDS_ONE_OF = (
    Rule(F.THRESHOLD, (F.TAIL,), "A threshold needs its tail: add tail='upper' or tail='lower'."),
    Rule(
        F.TWO_STAGE,
        (F.MARGINS_FIRST,),
        "two_stage is for named margins, such as ['lomax', 'lognormal'].",
    ),
    Rule(
        F.GROUPS,
        (F.GROUPED_FAMILY,),
        "groups is for the family 'grouped_t', which was not asked for.",
    ),
    Rule(
        F.VINE_OPTIONS,
        (F.VINE,),
        "edges, edge_families and depth are for the family 'vine', which is not among the "
        "candidates. Name it.",
    ),
)
TAKES_NONE_OF = (
    Rule(
        F.VINE,
        (F.RANK_LIKELIHOOD, F.JOINT_MARGINS),
        "A vine is fitted edge by edge, so it needs margins that are fixed first: 'ranks', "
        "'spliced', 'uniform', or named ones with two_stage=True.",
    ),
    Rule(
        F.VINE,
        (F.COVARIATES, F.PAIRWISE, F.VIEWS),
        "A vine takes no covariates, no pairwise likelihood and no expert's view. Leave out one "
        "or the other.",
    ),
    Rule(
        F.TIED_INTERVALS,
        (F.UNIFORM, F.RANK_LIKELIHOOD, F.JOINT_MARGINS, F.MARGINS_FIRST),
        "ties='interval' is for margins='ranks'. Leave one of them out.",
    ),
    Rule(
        F.TAIL,
        (F.RANK_LIKELIHOOD, F.JOINT_MARGINS, F.MARGINS_FIRST),
        "A fit of one tail needs margins='ranks' or 'uniform'.",
    ),
    Rule(
        F.RANK_LIKELIHOOD,
        (F.BLOCK, F.KEPT_GAPS),
        "The rank likelihood needs complete, independent rows. For block or missing='keep', use "
        "margins='ranks'.",
    ),
    Rule(
        F.RANK_LIKELIHOOD,
        (F.CENSORED,),
        "The rank likelihood takes no censored values. Use margins='ranks'.",
    ),
    Rule(
        F.RANK_LIKELIHOOD,
        (F.WEIGHTS_BY_FIT,),
        "The rank likelihood has no maximum and no terms by row that could be computed, so "
        "{weights} does not apply to it. Use weights='evidence'.",
    ),
    Rule(
        F.RANK_LIKELIHOOD,
        (F.POINT_ESTIMATE,),
        "The rank likelihood has no point estimate here. Use bc.fit, or 'ranks'.",
    ),
    Rule(
        F.PAIRWISE,
        (F.RANK_LIKELIHOOD, F.JOINT_MARGINS),
        "The pairwise likelihood needs margins that are fixed first: 'ranks', 'uniform', or named "
        "ones with two_stage=True.",
    ),
    Rule(
        F.COVARIATES,
        (F.PAIRWISE, F.RANK_LIKELIHOOD),
        "Covariates take neither the pairwise nor the rank likelihood.",
    ),
    Rule(
        F.PAIRWISE,
        (F.SEVERAL_FAMILIES,),
        "Pairwise likelihoods count each row many times, so they give no weights. Name one "
        "family, such as mm1.",
    ),
    Rule(
        F.PAIRWISE,
        (F.INTERVALS,),
        "The pairwise likelihood takes no intervals: no censored or missing values and no "
        "threshold. If the data has heavy ties, add ties='average'.",
    ),
    Rule(
        F.SHARES,
        (F.JOINT_MARGINS,),
        "Shares of the log-likelihood are of the copula's alone. Use two_stage=True, or "
        "weights='bic'.",
    ),
    Rule(
        F.MODEL_PRIORS,
        (F.STACKING, F.SHARES),
        "Weights by {weights} are not probabilities, so they take no model_priors.",
    ),
    Rule(
        F.VOLATILITY,
        (F.UNIFORM, F.RANK_LIKELIHOOD),
        "A volatility filter takes hundreds of returns, on their own scale. Use margins='ranks', "
        "'spliced' or named ones.",
    ),
    Rule(
        F.VOLATILITY,
        (F.CENSORED, F.KEPT_GAPS),
        "A volatility filter needs every value exactly, so it takes no censored values and no "
        "gaps. Use block='auto' (--block auto) instead.",
    ),
    Rule(
        F.OVER_TIME,
        (F.CENSORED,),
        "Rolling windows use plain ranks, which censoring would bias. Give the time as a "
        "covariate instead.",
    ),
    Rule(
        F.MATCHING,
        (F.JOINT_MARGINS, F.MARGINS_FIRST, F.CENSORED, F.GAPS, F.TIED_INTERVALS, F.TAIL),
        "The method {method!r} works on plain ranks. For named margins, censoring, gaps, tied "
        "intervals or a threshold, use 'mle'.",
    ),
)


def present(conditions: Mapping[Feature, object]) -> set[Feature]:
    """Return the features whose conditions are true."""
    return {feature for feature, holds in conditions.items() if holds}


def takes_all(feature: Feature, features: Collection[Feature]) -> bool:
    """Tell whether none of a feature's own rules refuses any of these."""
    return not any(x in features for rule in TAKES_NONE_OF if rule[0] == feature for x in rule[1])


def check_combination(features: Collection[Feature], **words: str) -> None:
    """Refuse features that break a rule; ``words`` fill the gaps in its message."""
    for rules, is_needed in ((NEEDS_ONE_OF, True), (TAKES_NONE_OF, False)):
        for feature, others, message in rules:
            if feature in features and any(other in features for other in others) != is_needed:
                raise InputError(message.format(**words))
