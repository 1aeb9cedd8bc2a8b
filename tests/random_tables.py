"""Random tables with random options, each made from one seed, and the same tables transformed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

import bayescop as bc

PAIR_FAMILIES = [
    *("gaussian", "t", "frank", "independence", "gumbel", "joe180", "clayton", "clayton90"),
    *("gumbel270", "bb1", "bb7", "plackett", "galambos", "husler_reiss", "amh", "fgm"),
]
FAMILIES = ["gaussian", "t", "gumbel", "clayton", "frank", "joe180"]
SHAPES = {
    "normal": special.ndtri,
    "lognormal": lambda u: np.exp(1.5 * special.ndtri(u)),
    "exponential": lambda u: -np.log1p(-u),
}


@dataclass(frozen=True)
class Case:
    """The ends of every value, which are equal unless it is censored, and the options."""

    lower: pd.DataFrame
    upper: pd.DataFrame
    options: dict

    def average(self):
        is_censored = (self.lower < self.upper).any()
        censored = {name: {"upper": self.upper[name]} for name in self.lower if is_censored[name]}
        table = self.lower.replace(-np.inf, np.nan)
        return bc.average(table, columns=list(table), censored=censored, **self.options)

    def reordered(self):
        """Reverse the columns. A quarter turn then flips the other one."""
        turned = self._turned({"90": "270", "270": "90"})
        return replace(turned, lower=self.lower.iloc[:, ::-1], upper=self.upper.iloc[:, ::-1])

    def in_other_units(self):
        units = np.array([1e7, 1e-6, 0.3048, 12])[: self.lower.shape[1]]
        return replace(self, lower=self.lower * units, upper=self.upper * units)

    def negated(self):
        options = self._turned({"": "180", "180": "", "90": "270", "270": "90"}).options
        if "tail" in options:
            other = {"upper": "lower", "lower": "upper"}[options["tail"]]
            options = options | {"tail": other, "threshold": 1 - options["threshold"]}
        centre = options.get("margins") == "uniform"
        return Case(centre - self.upper, centre - self.lower, options)

    def _turned(self, turns):
        def turned(name):
            stem, turn = next(
                (name.removesuffix(x), x) for x in ("180", "270", "90", "") if name.endswith(x)
            )
            return name if stem == "independence" else stem + turns.get(turn, turn)

        names = self.options["families"]
        return replace(
            self, options=self.options | {"families": names and list(map(turned, names))}
        )


def random_case(seed):
    rng = np.random.default_rng([15, seed])
    dim = rng.choice([2, 3, 4], p=[0.84, 0.11, 0.05])
    rows = round(5 * 40 ** rng.random())
    options = _random_options(rng, rows, dim) | {"seed": seed}
    u, margins = _random_points(rng, rows, dim), options.get("margins", "ranks")
    shape = SHAPES.get(margins, SHAPES[rng.choice(list(SHAPES))])
    x = u if margins == "uniform" else shape(u)
    lower, upper = _spoilt(rng, x, keeps_range=margins not in ("ranks", "spliced"))
    names = list("abcd"[:dim])
    return Case(pd.DataFrame(lower, columns=names), pd.DataFrame(upper, columns=names), options)


def _random_points(rng, rows, dim):
    """Draw dependence of any strength and sign; one table in six is sorted but for a few swaps."""
    tau = rng.uniform(0.01, 0.9) if rng.random() < 0.75 else 1 - 10 ** rng.uniform(-2.3, -1)
    family = rng.choice([bc.Gaussian, bc.Gumbel, bc.Clayton, bc.Frank])
    u = family.from_tau(tau, dim=dim).rvs(rows, rng)
    if rng.random() < 1 / 6:
        u = np.sort(u, axis=0)
        for _ in range(rng.integers(1, 4) * (dim - 1)):
            first, column = rng.integers(rows), rng.integers(dim)
            second = (first + 1) % rows if rng.random() < 0.6 else rng.integers(rows)
            u[[first, second], column] = u[[second, first], column]
        u = rng.permutation(u)
    return np.clip(np.where(rng.random(dim) < 0.25, 1 - u, u), 1e-9, 1 - 1e-9)


def _spoilt(rng, x, keeps_range):
    """Give columns ties, zeros, gaps and censoring, whose limits the columns may share."""
    (rows, _), lower, upper = x.shape, x.copy(), x.copy()
    shared, chance = rng.random(rows), rng.choice([0, 0.5, 1], p=[0.35, 0.45, 0.2])
    for k, column in enumerate(x.T):
        limit = np.quantile(column, shared if rng.random() < 0.5 else rng.random(rows))
        if rng.random() < 0.3:
            limit[:] = np.quantile(column, rng.uniform(0.1, 0.9))
        grid = np.quantile(column, np.linspace(0, 1, rng.choice([3, 4, 6, 15])))
        step = np.searchsorted(grid[1:-1], column)
        kind = (
            rng.choice(["ties", "zeros", "right", "left", "interval"])
            if rng.random() < chance
            else ""
        )
        if kind == "ties":
            lower[:, k] = upper[:, k] = grid[step]
        elif kind == "zeros":
            floor = np.quantile(column, rng.uniform(0.1, 0.8))
            lower[:, k] = upper[:, k] = np.maximum(column, floor) - floor * (not keeps_range)
        elif kind == "right":
            lower[:, k], upper[column > limit, k] = np.minimum(column, limit), np.inf
        elif kind == "left":
            lower[column < limit, k], upper[:, k] = -np.inf, np.maximum(column, limit)
        elif kind == "interval":
            chosen = rng.random(rows) < rng.choice([0.3, 1])
            lower[chosen, k], upper[chosen, k] = grid[step][chosen], grid[step + 1][chosen]
    is_gap = rng.random(x.shape) < rng.choice([0, 0.05, 0.2], p=[0.75, 0.15, 0.1])
    return np.where(is_gap, np.nan, [lower, upper])


def _random_options(rng, rows, dim):
    some = rng.choice(PAIR_FAMILIES if dim == 2 else FAMILIES, rng.integers(1, 4), replace=False)
    is_default = rng.random() < (0.2 if dim == 2 else 0.03)
    options = {"families": None if is_default else some.tolist()}
    named = {
        "margins": str(rng.choice(list(SHAPES))),
        "two_stage": is_default or rng.random() < 0.7,
    }
    tail = str(rng.choice(["upper", "lower"]))
    for chance, choices in [
        (0.16, [{"margins": "uniform"}, {"margins": "spliced"}, named]),
        (0.15, [{"ties": "average"}, {"ties": "interval"}]),
        (0.1, [{"positions": "midpoint"}]),
        (0.4, [{"missing": "keep"}]),
        (0.06, [{"block": 2}, {"block": "auto"}]),
        (0.15 * (rows > 40), [{"tail": tail, "threshold": 0.7 if tail == "upper" else 0.3}]),
        (0.2, [{"weights": x} for x in ("aic", "waic", "loo", "stacking", "evidence")]),
        (0.05, [{"calibrate": False}]),
        (0.04, [{"priors": {"tau": bc.between(0.1, 0.6)}}]),
        (0.2 * (dim > 2), [{"structure": "equal"}]),
        (0.04, [{"covariates": rng.normal(size=rows)}]),
    ]:
        if rng.random() < chance:
            options |= choices[rng.integers(len(choices))]
    return options | {"draws": 150, "chains": 2, "progressbar": False}
