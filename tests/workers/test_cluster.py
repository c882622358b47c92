"""Dask workers that die, on a real cluster."""

import os
import time
from collections import Counter
from contextlib import contextmanager

import pytest

import cpso

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")


@contextmanager
def cluster_of(workers, threads, restart=True):
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=threads, scheduler_kwargs=scheduler, **settings
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        for nanny in () if restart else cluster.workers.values():
            nanny.instantiate = nanny.close
        yield client.get_executor()


@pytest.mark.parametrize(("workers", "threads", "asynchronous"), [(1, 1, False), (2, 1, True), (1, 2, True)])
def test_a_call_that_kills_its_worker_is_the_one_failed_call(tmp_path, workers, threads, asynchronous):
    def model(x):
        with open(tmp_path / "calls", "a") as calls:
            calls.write(f"{x[0]}\n")
        if x[0] == 0.25:
            os._exit(1)
        time.sleep(0.02)
        return x[0]

    problem = {"x0": [[0.5], [0.25]], "method": "spso2011", "max_evals": 12, "rng": 1}
    with cluster_of(workers, threads) as executor:
        result = cpso.minimize(
            cpso.Simulation(model), [(0, 1)], workers=executor, asynchronous=asynchronous, **problem
        )
    calls = Counter((tmp_path / "calls").read_text().split())
    assert (result.nfev, result.nfailed, len(calls)) == (12, 1, 12)
    assert calls["0.25"] == max(calls.values()) == threads


def test_a_run_with_no_worker_left_says_so():
    model = cpso.Simulation(lambda x: os._exit(1) if x[0] == 0.25 else x[0])
    starts = [[0.5], [0.75], [0.25]]  # Two are out at once, so the third follows a result.
    with (
        cluster_of(1, 1, restart=False) as executor,
        dask.config.set({"distributed.scheduler.no-workers-timeout": "1s"}),
        pytest.warns(RuntimeWarning, match="waiting for one"),
        pytest.raises(RuntimeError, match="no worker left") as caught,
    ):
        cpso.minimize(model, [(0, 1)], x0=starts, workers=executor, method="spso2011", rng=1)
    assert caught.value.cpso_result.nfev >= 1
