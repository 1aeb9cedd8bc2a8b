"""Running replicates on local processes or on a Dask cluster."""

import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from itertools import islice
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
        last_seen = time.monotonic()
        while True:
            threads, now = sum(client.nthreads().values()), time.monotonic()
            for one in islice(replicates, max(2 * max(threads, 1) - len(pending), 0)):
                pending[client.submit(Replicate.run, one, pure=False)] = one
            if not pending:
                return
            with suppress(TimeoutError):
                distributed.wait(list(pending), _POLL_SECONDS, "FIRST_COMPLETED")
            finished = [future for future in pending if future.done()]
            if threads or finished:
                last_seen = now
            elif now > min(last_seen + _SECONDS_WITHOUT_WORKERS, deadline):
                raise InputError(
                    f"The Dask scheduler at {scheduler} has no workers. Start some and run the "
                    "study again: it resumes from the replicates that were saved."
                )
            for future in finished:
                replicate = pending.pop(future)
                try:
                    yield future.result()
                except distributed.KilledWorker:
                    yield replicate.failed("Each worker that tried it died, perhaps out of memory.")
