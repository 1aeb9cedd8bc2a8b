"""From the arguments ``margins`` and ``two_stage`` to a kind of margins."""

from typing import Any, NamedTuple

from bayescop.errors import InputError, check_choice
from bayescop.margins.base import Margins
from bayescop.margins.named import JointMargins, TwoStageMargins
from bayescop.margins.ranks import LatentRankMargins, RankMargins
from bayescop.margins.spliced import SplicedMargins
from bayescop.margins.uniform import UniformMargins
from bayescop.univariate.margins import MARGINS

KINDS: dict[str, type[Margins]] = {
    kind.name: kind for kind in (RankMargins, SplicedMargins, UniformMargins, LatentRankMargins)
}


class MarginChoice(NamedTuple):
    """A kind of margins, and the names of its distributions: none, one for all, or one each."""

    kind: type[Margins]
    distributions: tuple[str, ...] = ()


def choose_margins(margins: Any, two_stage: bool) -> MarginChoice:
    """Check a user's arguments."""
    names = list(margins) if isinstance(margins, list | tuple) else [margins]
    if not names:
        raise InputError("margins is empty. Name a distribution for each column, or use 'ranks'.")
    if len(names) == 1 and check_choice("kind of margins", names[0], (*KINDS, *MARGINS)) in KINDS:
        return MarginChoice(KINDS[names[0]])
    distributions = tuple(check_choice("margin", name, MARGINS) for name in names)
    return MarginChoice(TwoStageMargins if two_stage else JointMargins, distributions)
