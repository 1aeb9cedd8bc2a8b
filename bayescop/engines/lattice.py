"""Even draws from a table of probabilities."""

import numpy as np

_LATTICE_STEPS = ((np.sqrt(5) - 1) / 2, np.sqrt(2) - 1)


def draw_from_cells(
    mass: np.ndarray, edges: list[np.ndarray], count: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Invert the distribution function at a shuffled, randomly shifted lattice, axis by axis.

    Each draw has the table as its distribution, and together they cover it more evenly than
    independent draws would, so that summaries hardly depend on the seed.
    """
    cells, order, shifts = len(mass), rng.permutation(count), rng.random(3)
    # The lattice is shuffled last, as looking up levels in order is several times quicker.
    ranks, first, draws = np.arange(count), np.zeros(count, dtype=int), []
    for axis, edge in enumerate(edges):
        level = (
            (ranks * _LATTICE_STEPS[axis - 1] + shifts[axis]) % 1
            if axis
            else (ranks + shifts[0]) / count
        )
        # The cells so far are in one row, in which those of one choice of earlier cells adjoin.
        running = np.append(0, np.cumsum(mass.reshape(cells ** (axis + 1), -1).sum(axis=1)))
        target = running[first] + level * (running[first + cells] - running[first])
        position = np.clip(np.interp(target, running, np.arange(len(running))) - first, 0, cells)
        cell = np.minimum(position.astype(int), cells - 1)
        draws.append((edge[cell] + (position - cell) * np.diff(edge)[cell])[order])
        first = (first + cell) * cells
    return draws
