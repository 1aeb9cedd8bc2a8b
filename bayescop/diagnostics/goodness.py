"""Whether the best family fits: a Cramér-von Mises test, and predictive checks of the tails."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayescop.data.ranks import Ranks
from bayescop.diagnostics.clustering import Clustering, Pair
from bayescop.diagnostics.completion import completed_ranks
from bayescop.diagnostics.pvalues import stated
from bayescop.diagnostics.replicas import Binning, joint_counts
from bayescop.diagnostics.unobserved import is_hidden
from bayescop.engines.settings import settle_seed
from bayescop.errors import check_count
from bayescop.families.base import BaseCopula
from bayescop.families.elliptical.gaussian import Gaussian
from bayescop.families.quantities import Draws
from bayescop.inference.moving import at_means
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record, record_of
from bayescop.numerics.floating import with_numpy_defaults

_MOST_SAMPLES = 100_000
FAILS_BELOW = 0.01
_TAIL_FAILS_BELOW = 0.005
_SAMPLES = 500
_MOST_ROWS = 5000
_MOST_PAIRS = 45
_BLOCK_ELEMENTS = 50_000
_SAMPLES_IN_A_POOL = 30
_CUTS = 15
_TAIL_LEVELS = (0.9, 0.95, 0.99)
_FEWEST_EXPECTED = 5


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit:
    """What ``goodness_of_fit`` returns.

    Attributes
    ----------
    family : str
        The family that was tested: in an average, the heaviest.
    pvalue : float
        The share of samples from the fitted copula whose statistic is as large.
    statistic : float
        The Cramér-von Mises distance from the empirical copula to the family.
    replicates : ndarray
        The statistic of each simulated sample.
    checks : DataFrame
        Counts of rows in a joint tail, summed over the pairs: the ``observed`` count, the
        ``expected`` one with its 90% predictive interval, and a two-sided ``pvalue``. A level
        that lies inside a column's ties or censored values is not counted.
    rows : int
        The number of rows that were used, chosen at random if there are more than 5,000.
    """

    family: str
    pvalue: float
    statistic: float
    replicates: np.ndarray
    checks: pd.DataFrame
    rows: int

    def __repr__(self) -> str:
        heading = f"Cramér-von Mises test of {self.family}: {stated(self.pvalue)}"
        return f"{heading}\n\n{self.checks.to_string(float_format='{:.3g}'.format)}"


@with_numpy_defaults
def goodness_of_fit(result: Any, *, samples: int = _SAMPLES, seed: Any = None) -> GoodnessOfFit:
    """Test whether a fitted copula could have produced the data's ranks.

    Censored values are first drawn from the fitted copula, within their bounds. Each simulated
    sample gets the data's own ties and gaps. Without ``block`` the rows are taken to be
    independent, so serial dependence alone can make the test fail.

    Parameters
    ----------
    result : Fit or Average
        Of an average, the test takes the heaviest family, and the checks take the whole mixture.
    samples : int
        The number of simulated samples.
    seed : int or numpy.random.Generator, optional
        By default the result's own.

    Returns
    -------
    GoodnessOfFit
        With ``pvalue``, ``statistic``, ``replicates`` and the predictive ``checks``.

    Examples
    --------
    >>> import bayescop as bc
    >>> fit = bc.fit(bc.Clayton(2).rvs(500, seed=1), "gumbel", seed=1, progressbar=False)
    >>> bc.goodness_of_fit(fit).pvalue < 0.01
    True
    """
    check_count("samples", samples, 20, _MOST_SAMPLES)
    result = at_means(record_of(result))
    rng = np.random.default_rng(result.seed if seed is None else settle_seed(seed))
    observations, best = result.observations, result.best
    rows = rng.permutation(observations.rows)[:_MOST_ROWS]
    ranks = completed_ranks(best, _centre(best), rows, rng)
    strongest = sorted(result.pairs, key=lambda pair: -abs(observations.taus[pair]))
    pairs = [result.pairs[pair] for pair in strongest[:_MOST_PAIRS]]
    statistic, *replicates = _distances(best, rows, ranks, pairs, samples, rng)
    pvalue = (1 + int(np.sum(np.array(replicates) >= statistic))) / (1 + samples)
    checks = _tail_checks(result, rows, ranks, pairs, samples, rng)
    return GoodnessOfFit(best.family, pvalue, statistic, np.array(replicates), checks, len(rows))


_known: WeakKeyDictionary[Record, GoodnessOfFit] = WeakKeyDictionary()


def goodness_of(record: Record) -> GoodnessOfFit:
    """Return the test with its default settings, which is run once for each record."""
    if record not in _known:
        _known[record] = goodness_of_fit(record)
    return _known[record]


def goodness_warnings(record: Record) -> list[str]:
    """Say so if the data reject the best family, or else if a tail count is far off."""
    test = goodness_of(record)
    failed = test.checks[test.checks.pvalue < _TAIL_FAILS_BELOW].sort_values("pvalue")
    if record.pair_by_pair and (test.pvalue < FAILS_BELOW or len(failed)):
        fault = f"data (p = {test.pvalue:.3f})" if test.pvalue < FAILS_BELOW else "tails"
        return [
            f"The best model of all the columns, {test.family}, does not fit the {fault}, so "
            "scenarios and totals may be off. The pairs' own figures do not rest on it."
        ]
    if test.pvalue < FAILS_BELOW:
        subject = "Even the best family" if len(record.components) > 1 else "The family"
        return [
            f"{subject}, {test.family}, does not fit the data (p = {test.pvalue:.3f}), so λ may be "
            "far from its interval. Try other families, or fit one tail alone."
        ]
    return [
        f"The result does not fit the tails: the count '{name}' is {row.observed:.0f}, where it "
        f"predicts {row.lower:.0f} to {row.upper:.0f}. Try other families, or fit one tail alone."
        for name, row in failed.head(1).iterrows()
    ]


def _samples(
    posterior: Posterior, variables: Draws, rows: np.ndarray, count: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield ``count`` samples, from one value of the variables or from one each."""
    copulas, dim = posterior.by_row(variables, rows), len(posterior.columns)
    shape = (count, *copulas.batch_shape[-1:])
    if copulas.unrotated.is_slow_to_draw and count > _SAMPLES_IN_A_POOL:
        # Each sample takes its rows from one pool, which mixes some values of the variables.
        some = copulas.select(shape, slice(_SAMPLES_IN_A_POOL))
        pool = some.rvs((_SAMPLES_IN_A_POOL, len(rows)), rng).reshape(-1, dim)
        yield from (pool[rng.integers(len(pool), size=len(rows))] for _ in range(count))
        return
    step = max(_BLOCK_ELEMENTS // (len(rows) * dim), 1)
    for start in range(0, count, step):
        block = copulas.select(shape, slice(start, start + step))
        yield from block.rvs((min(step, count - start), len(rows)), rng)


def _tables(
    columns: list[Binning], pairs: list[Pair], samples: Iterable[np.ndarray]
) -> Iterator[np.ndarray]:
    """Yield the counts by pair and bins: of the data, and then of each sample."""
    size = len(columns[0].edges) + 1
    replicas = ([c.replica(x) for c, x in zip(columns, u.T, strict=True)] for u in samples)
    for bins in chain([[column.bins for column in columns]], replicas):
        yield np.array([joint_counts(bins[i], bins[j], size) for i, j in pairs])


def _distances(
    posterior: Posterior,
    rows: np.ndarray,
    ranks: list[Ranks],
    pairs: list[Pair],
    count: int,
    rng: np.random.Generator,
) -> list[float]:
    """Return n ∫ (Cₙ - C)² dC on a grid, least over the family: for the data, then for samples.

    To first order, refitting a sample takes out the part of Cₙ - C along the family's tangents.
    So that part is projected out, and no sample is refitted.
    """
    treatment, levels = posterior.observations.treatment, np.arange(1, _CUTS + 1) / (_CUTS + 1)
    if treatment.threshold is not None:
        far_end = float(treatment.tail == "upper")
        levels = np.sort(
            treatment.threshold + (far_end - treatment.threshold) * (levels - levels[0])
        )
    columns, centre = [Binning.of(column, levels) for column in ranks], _centre(posterior)
    tables = np.array(list(_tables(columns, pairs, _samples(posterior, centre, rows, count, rng))))
    shares = tables / np.maximum(tables.sum(axis=(2, 3), keepdims=True), 1)
    empirical = shares.cumsum(axis=2).cumsum(axis=3)[..., :-1, :-1].reshape(count + 1, -1)
    mass = shares[1:].mean(axis=0)
    if treatment.tail:
        mass = np.ones(mass.shape) / _CUTS**2
    around = (mass[:, 1:, 1:] + mass[:, 1:, :-1] + mass[:, :-1, 1:] + mass[:, :-1, :-1]) / 4
    scale = np.sqrt(len(columns[0].bins) * around.ravel())
    # The samples' mean stands for C, as it shares whatever bias ranks and censoring give Cₙ.
    gaps = (empirical - empirical.mean(axis=0)) * scale
    tangents = _tangents(posterior, posterior.copulas(centre), columns, pairs) * scale
    if len(tangents):
        gaps = gaps - np.linalg.lstsq(tangents.T, gaps.T)[0].T @ tangents
    distances, edges = (gaps**2).sum(axis=1), [column.edges for column in columns]
    clustering = Clustering.of(posterior.observations, rows, ranks)
    distances[1:] *= clustering.of_distance(pairs, edges, scale, tangents)
    return distances.tolist()


def _centre(posterior: Posterior) -> Draws:
    """Return the best fit if that is all that a copula needs, and else the posterior's middle."""
    if posterior.maximum and not posterior.slopes:
        return posterior.maximum.copula.parameters
    return {
        name: (np.median if draws.ndim == 2 else np.mean)(draws, axis=(0, 1))
        for name, draws in posterior.variables.items()
    }


def _tangents(
    posterior: Posterior, centre: BaseCopula, columns: list[Binning], pairs: list[Pair]
) -> np.ndarray:
    """Return how C moves on the grid with each parameter that is not held by a bound."""
    if not posterior.has_one_formula:
        return _tangents_of_strength(posterior, columns, pairs)
    copulas, found = posterior.copulas(posterior.variables), dict[bytes, np.ndarray]()
    for index, (i, j) in enumerate(pairs):
        grid = np.array(list(product(columns[i].edges, columns[j].edges)))
        pair, draws = centre.margin([i, j]), copulas.margin([i, j]).parameters
        at_centre = pair.cdf(grid) if pair.declared else None
        for parameter in pair.declared:
            for entry in np.ndindex(parameter.shape):
                series, moved = (
                    draws[parameter.name][(..., *entry)],
                    pair.parameters[parameter.name],
                )
                if not series.min() < np.asarray(moved)[entry] < series.max():
                    continue
                moved, step = (
                    np.array(moved),
                    1e-3 * np.subtract(*np.quantile(series, [0.75, 0.25])),
                )
                moved[entry] += step * np.sign(np.median(series) - moved[entry] + step / 2)
                # Pairs that share a parameter have the very same draws of it.
                tangent = found.setdefault(series.tobytes(), np.zeros((len(pairs), len(grid))))
                change = pair.with_parameters(**{parameter.name: moved}).cdf(grid) - at_centre
                tangent[index] += change * 1e3
    return np.reshape(list(found.values()), (len(found), len(pairs) * _CUTS**2))


def _tangents_of_strength(
    posterior: Posterior, columns: list[Binning], pairs: list[Pair]
) -> np.ndarray:
    """Return how C moves with each pair's correlation, were that pair's copula Gaussian.

    A vine's fit moves C in further ways, which are left in, so its test errs towards passing.
    """
    observations = posterior.observations
    taus = dict(zip(observations.pairs.values(), observations.taus.values(), strict=True))
    found = np.zeros((len(pairs), len(pairs), _CUTS**2))
    for index, (i, j) in enumerate(pairs):
        grid = np.array(list(product(columns[i].edges, columns[j].edges)))
        tau = np.clip(np.nan_to_num(taus[i, j]), -0.99, 0.99) + np.array([[-1e-3], [1e-3]])
        found[index, index] = np.diff(Gaussian.from_tau(tau).cdf(grid), axis=0) * 1e3
    return found.reshape(len(pairs), -1)


def _tail_checks(
    record: Record,
    rows: np.ndarray,
    ranks: list[Ranks],
    pairs: list[Pair],
    count: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    treatment = record.observations.treatment
    high = [z for z in _TAIL_LEVELS if len(rows) * (1 - z) > _FEWEST_EXPECTED - 1e-9] or [0.75]
    columns = [Binning.of(column, np.sort([*high, *(1 - np.array(high))])) for column in ranks]
    weights, posteriors = zip(*record.components, strict=True)
    samples = []
    for posterior, own in zip(posteriors, rng.multinomial(count, weights).tolist(), strict=True):
        index = tuple(rng.integers(posterior.shape, size=(own, 2)).T)
        variables = {name: draws[index] for name, draws in posterior.variables.items()}
        samples.append(_samples(posterior, variables, rows, own, rng))
    tables = np.array(list(_tables(columns, pairs, chain(*samples))))

    def shows(side: str, z: float) -> np.ndarray:
        """Tell for each pair whether it can be seen which rows lie this far out."""
        is_seen = [not is_hidden(column, side, 1 - z) for column in record.observations.ranks]
        return np.asarray(np.array(is_seen)[pairs].all(axis=1) & (treatment.tail in (None, side)))

    clustering = Clustering.of(record.observations, rows, ranks)

    def check(by_pair: np.ndarray, *levels: float) -> dict[str, float] | None:
        if not by_pair.size:
            return None
        counts = by_pair.sum(axis=1)
        return _check(counts[0], clustering.spread_counts(counts[1:], pairs, *levels))

    upper, lower = {}, {}
    for z, k in zip(high, range(len(high), 0, -1), strict=True):
        above, below = (x.sum(axis=(2, 3)) for x in (tables[..., -k:, -k:], tables[..., :k, :k]))
        upper[f"both above {z:g}"] = check(above[:, shows("upper", z)], z)
        lower[f"both below {1 - z:.2g}"] = check(below[:, shows("lower", z)], 1 - z)
        if z == high[0]:
            asymmetry = check((above - below)[:, shows("upper", z) & shows("lower", z)], z, 1 - z)
    found = upper | lower | {f"above {high[0]:g} less below {1 - high[0]:.2g}": asymmetry}
    checks = {name: figures for name, figures in found.items() if figures}
    headings = ["observed", "expected", "lower", "upper", "pvalue"]
    return pd.DataFrame(list(checks.values()), list(checks), headings, float).rename_axis("count")


def _check(observed: int, predicted: np.ndarray) -> dict[str, float]:
    lower, upper = np.quantile(predicted, [0.05, 0.95], method="inverted_cdf")
    as_far = 1 + min(np.sum(predicted <= observed), np.sum(predicted >= observed))
    return {
        "observed": float(observed),
        "expected": float(predicted.mean()),
        "lower": float(lower),
        "upper": float(upper),
        "pvalue": min(1.0, 2 * float(as_far) / (1 + len(predicted))),
    }
