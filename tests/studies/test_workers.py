"""Clusters that lose their workers, or share a process among threads."""

import json
import time
from functools import partial
from types import SimpleNamespace

import pytest
from distributed import KilledWorker, LocalCluster

import bayescop as bc
from bayescop.studies.replicates import Replicate
from tests.studies.test_running import run

cluster_of = partial(
    LocalCluster, host="127.0.0.1", protocol="tcp", dashboard_address=None, processes=False
)


def test_a_scheduler_without_workers_is_named():
    with cluster_of(n_workers=0) as cluster, pytest.raises(bc.InputError, match="has no workers"):
        run(workers=None, scheduler=cluster.scheduler_address, minutes=0.01)


def dies_once(replicate, run_as_usual=Replicate.run):
    if replicate.number == 1:
        raise KilledWorker("run", SimpleNamespace(address="worker"), 3)
    return run_as_usual(replicate)


def test_a_replicate_that_kills_its_workers_fails_alone(monkeypatch):
    monkeypatch.setattr(Replicate, "run", dies_once)
    with cluster_of(n_workers=1, threads_per_worker=1) as cluster:
        found = run(workers=None, scheduler=cluster.scheduler_address)
    assert found.failures.reason.str.contains("died").all()
    assert set(found.table.failed) == {1}
    assert found.table.coverage.notna().all()


def test_threads_do_not_count_each_others_cpu_time(tmp_path):
    with cluster_of(n_workers=1, threads_per_worker=4) as cluster:
        started = time.process_time()
        run(out=tmp_path, workers=None, scheduler=cluster.scheduler_address)
        spent = time.process_time() - started
    records = map(json.loads, (tmp_path / "replicates.jsonl").read_text().splitlines()[1:])
    assert 0 < sum(record["seconds"] for record in records) <= spent
