"""The CPU time of tasks that may share a process, as they do on a Dask worker with threads."""

import threading
import time

_lock = threading.Lock()
_running: list["CpuTimer"] = []


class CpuTimer:
    """A context that counts its even share of the process's CPU time in ``seconds``.

    A thread's own clock would miss the threads that a sampler starts.
    """

    _last_reading = 0.0

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> "CpuTimer":
        with _lock:
            self._share_out()
            _running.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        with _lock:
            self._share_out()
            _running.remove(self)

    @classmethod
    def _share_out(cls) -> None:
        now = time.process_time()
        for timer in _running:
            timer.seconds += (now - cls._last_reading) / len(_running)
        cls._last_reading = now
