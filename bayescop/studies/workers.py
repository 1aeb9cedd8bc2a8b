"""Running replicates on local processes or on a Dask cluster."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import joblib

from bayescop.errors import InputError
from bayescop.studies.replicates import Replicate

_CONNECTION_SECONDS = 10


def run_locally(replicates: Iterator[Replicate], workers: int | None) -> Iterator[dict[str, Any]]:
    """Yield each replicate as it finishes. A worker lasts, and so do its compiled models."""
    parallel = joblib.Parallel(workers or -1, return_as="generator_unordered", batch_size=1)
    return parallel(map(joblib.delayed(Replicate.run), replicates))


def run_on_dask(replicates: Iterator[Replicate], scheduler: str) -> Iterator[dict[str, Any]]:
    """Yield each replicate as it finishes, keeping only a few at a time in the cluster's queue."""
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
        futures = (client.submit(Replicate.run, one, pure=False) for one in replicates)
        window = 2 * max(sum(client.nthreads().values()), 1)
        pending = distributed.as_completed(islice(futures, window), loop=client.loop)
        for future in pending:
            yield future.result()
            pending.update(list(islice(futures, 1)))
