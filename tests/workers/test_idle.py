"""The warning that workers wait for want of points."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import cpso

MODEL = cpso.Simulation(lambda x: float(x @ x + abs(x[0] - 1)))


def warnings_of(d, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        cpso.minimize(MODEL, [(-5, 5)] * d, rng=1, **options)
    return caught


@pytest.mark.parametrize(("d", "budget", "workers"), [(2, 20, 2), (6, 100, 2), (3, 40, 4)])
def test_a_small_budget_gives_one_warning_at_the_users_line(d, budget, workers):
    with ThreadPoolExecutor(workers) as threads:
        for pool in (workers, threads, threads.map):
            (warning,) = warnings_of(d, max_evals=budget, workers=pool)
            assert "asynchronous=True" in str(warning.message) and warning.filename == __file__


def test_a_dask_cluster_is_counted(dask_executor):
    with pytest.warns(RuntimeWarning, match="the 2 workers"):
        cpso.minimize(MODEL, [(-5, 5)] * 2, max_evals=20, workers=dask_executor, rng=1)


@pytest.mark.parametrize("options", [{"workers": 1}, {"asynchronous": True}, {"method": "spso2011"}])
def test_busy_workers_give_none(options):
    assert not warnings_of(3, **{"max_evals": 121, "workers": 2} | options)
