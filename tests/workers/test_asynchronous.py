"""`asynchronous=True`, on every kind of pool."""

import csv
import ctypes
import os
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import cpso

WEDGE = {"a": (0, 10), "b": ("a", 10)}


def wedge_cost(x):
    assert 0 <= x[0] <= x[1] <= 10
    return (x[0] - 7) ** 2 + (x[1] - 3) ** 2


class Opaque(Executor):
    """Does not tell its size."""

    def __init__(self, inner):
        self.submit = inner.submit


def test_every_pool_keeps_the_promises_and_a_map_is_refused(workers, tmp_path, logging_to, run):
    fun = logging_to(tmp_path / "calls")
    if not (isinstance(workers, int) or hasattr(workers, "submit")):
        with pytest.raises(TypeError, match="waits for all its items"):
            run(fun, workers=workers, asynchronous=True)
        return
    result = run(fun, workers=workers, asynchronous=True, max_evals=60)
    assert result.nfev == len((tmp_path / "calls").read_text().split()) == 60
    assert result.fun == result.x @ result.x < 1


@pytest.mark.parametrize("opaque", [False, True])
@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_one_slow_call_keeps_no_other_waiting(method, opaque, run):
    calls, released = [], threading.Event()

    def fun(x):
        calls.append(x)
        if calls[0] is x:
            assert released.wait(60)
        if len(calls) == 100:
            released.set()
        return x @ x

    with ThreadPoolExecutor(2) as pool:
        result = run(fun, workers=Opaque(pool) if opaque else pool, asynchronous=True, method=method)
    assert result.nfev == len(calls) == 130


@pytest.mark.parametrize("opaque", [False, True])
def test_all_workers_get_a_point_at_once(opaque, run):
    together = threading.Barrier(20, timeout=60)
    with ThreadPoolExecutor(20) as pool:
        workers = Opaque(pool) if opaque else pool
        result = run(lambda x: together.wait(), workers=workers, asynchronous=True, max_evals=60)
    assert result.nfev == 60


@pytest.mark.parametrize("form", [{}, {"vectorized": True}, {"keywords": True}])
def test_it_works_with_dependent_bounds_constraints_and_each_form_of_call(form):
    def fun(x=None, **named):
        return wedge_cost(np.ravel([*named.values()] if named else x)) + np.zeros(
            form.get("vectorized", ()) * 1
        )

    rule = cpso.Constraint("a + b", upper=8)
    result = cpso.minimize(fun, WEDGE, constraints=rule, workers=2, asynchronous=True, max_evals=800, **form)
    assert result.x == pytest.approx([4, 4], abs=0.05)


def test_compiled_objectives_run_too(run):
    sphere = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))(
        lambda d, x: sum(x[j] ** 2 for j in range(d))
    )
    for fun in sphere, cpso.functions.sphere, "x0**2 + x1**2 + x2**2":
        result = run(fun, workers=3, asynchronous=True, max_evals=1000)
        assert (result.nfev, result.fun < 1e-4) == (1000, True)


def test_a_callback_sees_each_iteration_and_can_end_the_run(run):
    seen = []
    options = {"workers": 2, "asynchronous": True, "method": "spso2011", "max_evals": 10_000}
    result = run(callback=lambda so_far: seen.append(so_far.nit) or so_far.nit == 3, **options)
    assert seen == [0, 1, 2, 3]
    assert 160 <= result.nfev <= 161
    assert "callback" in result.message


def test_a_target_ends_it_and_the_calls_in_hand_count(tmp_path, logging_to, run):
    fun = logging_to(tmp_path / "calls")
    result = run(fun, workers=3, asynchronous=True, stop=cpso.stop.Target(0.1), max_evals=10_000)
    assert result.fun <= 0.1
    assert result.nfev == len((tmp_path / "calls").read_text().split()) < 1000


def test_an_exception_arrives_with_the_true_count(tmp_path, logging_to, run):
    with pytest.raises(ZeroDivisionError, match="mesh") as caught:
        run(
            logging_to(tmp_path / "calls", lambda x: x @ x < 0.1),
            workers=2,
            asynchronous=True,
            max_evals=5000,
        )
    assert caught.value.result.nfev == len((tmp_path / "calls").read_text().split())
    assert "called at the point" in caught.value.__notes__[0]


@pytest.mark.parametrize("again", [{"asynchronous": True}, {}, {"workers": map}])
def test_a_resumed_run_hands_out_its_pending_trials_first(again, tmp_path, run):
    swarm = cpso.Swarm([(-5, 5)] * 3, max_evals=130, rng=1)
    trials = [swarm.suggest() for _ in range(5)]
    swarm.report(trials.pop(2), 1e9)
    swarm.save(tmp_path / "run.cpso")
    seen = []
    result = run(lambda x: seen.append(x) or x @ x, checkpoint=tmp_path / "run.cpso", **again)
    assert np.array_equal(seen[:4], [trial.x for trial in trials])
    assert (result.nfev, len(seen)) == (130, 129)
    assert run(lambda x: 1 / 0, checkpoint=tmp_path / "run.cpso", **again).fun == result.fun


def test_a_finite_space_is_tried_once(tmp_path):
    model = cpso.Simulation(lambda i, j: {"cost": i - j}, log=tmp_path / "log.csv")
    space = {"i": cpso.Integer(0, 4), "j": cpso.Integer(0, "i")}
    result = cpso.minimize(model, space, objective="cost", keywords=True, workers=4, asynchronous=True)
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert result.nfev == len(rows) == len({(row["i"], row["j"]) for row in rows}) == 15


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("own", [True, False])
def test_a_worker_that_dies_in_a_simulation_costs_one_failed_call(own, asynchronous, tmp_path, recwarn, run):
    def fun(x):
        with open(tmp_path / "calls", "a") as calls:
            calls.write(".")
            count = calls.tell()
        if count > 10 and not (tmp_path / "fatal").exists():
            with open(tmp_path / "fatal", "a") as fatal:
                print(x.tolist(), file=fatal)
        if (tmp_path / "fatal").exists() and (tmp_path / "fatal").read_text().startswith(str(x.tolist())):
            os._exit(3)
        return x @ x

    model = cpso.Simulation(fun, log=tmp_path / "log.csv")
    with ProcessPoolExecutor(2) as pool:
        result = run(model, workers=2 if own else pool, asynchronous=asynchronous, max_evals=40)
    assert (result.nfev, result.nfailed, result.success) == (40, 1, True)
    assert (tmp_path / "log.csv").read_text().count("died with exit code 3") == 1
    assert any("broke the executor" in str(warning.message) for warning in recwarn) != own


def test_a_call_that_hangs_is_killed_while_the_others_go_on(run):
    model = cpso.Simulation(lambda x: time.sleep(600) if x[0] > 2 else x @ x, timeout=0.5)
    result = run(model, x0=[3, 0, 0], workers=4, asynchronous=True, max_evals=30, method="spso2011")
    assert (result.nfev, result.success) == (30, True)
    assert result.nfailed >= 1


def test_more_workers_than_windows_waits_for_at_once(run):
    assert run(workers=66, asynchronous=True, max_evals=200).nfev == 200


def test_a_tracker_refuses_it():
    with pytest.raises(TypeError, match="cannot be asynchronous"):
        cpso.track(sum, [(0, 1)], max_evals=10, asynchronous=True)
