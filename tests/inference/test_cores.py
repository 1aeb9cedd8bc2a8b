import os
import threading

import pytest

from bayescop.engines.cores import process_count, side_by_side


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)


@pytest.mark.parametrize(
    ("seconds", "count"), [([], 1), ([60], 1), ([1] * 6, 1), ([60, 1, 1], 1), ([0.1] * 500, 2)]
)
def test_processes_start_only_where_they_save_time(seconds, count):
    assert process_count(seconds) == count


def test_results_keep_their_order_and_workers_start_no_workers():
    def task(number):
        return number, os.getpid(), process_count([60] * 4)

    numbers, processes, nested = zip(*side_by_side(task, range(5), [60] * 5), strict=True)
    assert numbers == (0, 1, 2, 3, 4)
    assert os.getpid() not in processes
    assert set(nested) == {1}


def test_tasks_that_cannot_be_sent_run_here():
    lock = threading.Lock()
    assert list(side_by_side(lambda x: x is lock, [lock, lock], [60, 60])) == [True, True]
