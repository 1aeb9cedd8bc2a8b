"""The allowance's settings that differ between saved formats.

A saved result does not hold its allowance, but computes it again. So it names an edition, whose
settings never change. Better ones make a new edition, and a new format: see docs/saving.md.
"""

from typing import NamedTuple


class Edition(NamedTuple):
    """One set of settings.

    Attributes
    ----------
    number
        As a saved file gives it.
    drifts
        The drift in an octave, for each size of error.
    noise
        A factor on the counts' variance, as the families have been fitted to the same rows.
    trust_in_weights
        The power of the families' evidence. If none is true, it overstates the winner's lead.
    falls_on
        The chance that a falling χ falls on to 0, over the share of its height that it has yet to
        lose. No sample tells a t's curve from that of a lognormal volatility, whose λ is 0.
    folds_the_body
        Whether the body's table is folded along its diagonal, and held against the best fit.
    spread_in_tau
        The share of a curve's stratum of draws within which its τ is chosen too.
    """

    number: int
    drifts: tuple[float, float, float]
    noise: float
    trust_in_weights: float
    falls_on: float
    folds_the_body: bool
    spread_in_tau: float


EDITIONS = {
    1: Edition(1, (0.008, 0.052, 0.1), 1.8, 0.35, 0.0, False, 0.0),
    2: Edition(2, (0.008, 0.05, 0.1), 1.55, 0.3, 0.33, True, 0.5),
}
LATEST = EDITIONS[2]
