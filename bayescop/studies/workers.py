"""Running replicates on local processes or on a Dask cluster."""

import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import joblib

from bayescop.errors import FitError, InputError
from bayescop.studies.replicates import Replicate

_CONNECTION_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 30
_POLL_SECONDS = 1


def run_locally(replicates: Iterator[Replicate], workers: int | None) -> Iterator[dict[str, Any]]:
    """Yield each replicate as it finishes. A worker lasts, and so do its compiled models."""
    parallel = joblib.Parallel(workers or -1, return_as="generator_unordered", batch_size=1)
    try:
        yield from parallel(map(joblib.delayed(Replicate.run), replicates))
    except BrokenExecutor:
        raise FitError(
            "A worker process was killed, perhaps for lack of memory. Run the study again with "
            "fewer workers: it resumes from the replicates that were saved."
        ) from None


def run_on_dask(
    replicates: Iterator[Replicate], scheduler: str, deadline: float
) -> Iterator[dict[str, Any]]:
    """Yield each replicate as it finishes, keeping only a few at a time in the cluster's queue.

    A cluster without workers is waited for a while, but not past ``deadline``.
    """
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask: install bayescop with its 'distributed' extra."
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}.") from None
    with client:
        pending: dict[Any, Replicate] = {}
        finished, last_seen = SimpleQueue[Any](), time.monotonic()
        while True:
            threads, now = sum(client.nthreads().values()), time.monotonic()
            last_seen = now if threads else last_seen
            for one in islice(replicates, max(2 * max(threads, 1) - len(pending), 0)):
                pending[future := client.submit(Replicate.run, one, pure=False)] = one
                future.add_done_callback(finished.put)
            if not pending:
                return
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except Empty:
                if not threads and now > min(last_seen + _SECONDS_WITHOUT_WORKERS, deadline):
                    raise InputError(
                        f"The Dask scheduler at {scheduler} has no workers. Start some and run the "
                        "study again: it resumes from the replicates that were saved."
                    ) from None
                continue
            replicate = pending.pop(future)
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield replicate.failed("Each worker that tried it died, perhaps out of memory.")
