"""Two callables timed in turns, so that a busy machine slows both alike."""

import time


def best_times(*callables, repeats=5):
    """Return the least CPU seconds that each takes."""
    best = [float("inf")] * len(callables)
    for _ in range(repeats):
        for index, function in enumerate(callables):
            start = time.process_time()
            function()
            best[index] = min(best[index], time.process_time() - start)
    return best


def show(work, ours, theirs, unit="s"):
    print(
        f"{work:<48} {ours:>9.3f} {unit} {theirs:>9.3f} {unit}   ratio {ours / theirs:.2f}",
        flush=True,
    )
