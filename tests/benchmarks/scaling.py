"""Time and peak memory of the default average of a pair, WAIC included, as the rows grow."""

import resource
import time

import bayescop as bc


def seconds(rows):
    u, start = bc.Gumbel(1.5).rvs(rows, seed=1), time.process_time()
    bc.average(u, seed=1, progressbar=False).compare()
    return time.process_time() - start


if __name__ == "__main__":
    before = seconds(100)
    for rows in (1000, 10_000, 100_000, 1_000_000):
        now, peak = seconds(rows), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        growth = f"{now / before:.1f} times the last" if rows > 1000 else ""
        print(f"{rows:>9,} rows {now:>8.2f} s {peak:>5.2f} GB  {growth}", flush=True)
        before = now
