"""Calls that raise, and workers that die."""

import multiprocessing
import os
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

import pytest

SPAWN = multiprocessing.get_context("spawn")


def test_an_exception_arrives_as_itself_with_its_point_and_a_true_count(workers, tmp_path, run, logging_to):
    seen = []
    run(lambda x: seen.append(x.tolist()) or x @ x, method="spso2011")
    fun = logging_to(tmp_path / "log", lambda x: x.tolist() == seen[50])
    with pytest.raises(ZeroDivisionError) as caught:
        run(fun, workers=workers, method="spso2011")
    assert caught.value.args == ("the mesh collapsed", seen[50])
    assert f"x0={seen[50][0]!r}" in caught.value.__notes__[-1]
    result = caught.value.result
    assert result.nfev == len((tmp_path / "log").read_text().split()) > 40
    assert result.fun == result.x @ result.x


def test_an_exception_that_does_not_pickle_keeps_its_class_and_traceback(run):
    class SolverError(Exception):
        def __init__(self, step, *, reason):
            super().__init__(f"step {step}: {reason}")
            self.step, self.lock = step, threading.Lock()

    def fun(x):
        raise SolverError(7, reason="diverged")

    with pytest.raises(SolverError, match="step 7: diverged") as caught:
        run(fun, workers=2)
    assert caught.value.step == 7
    assert "in fun" in str(caught.value.__cause__)


def test_a_bad_return_value_is_named(process_pool, run):
    with pytest.raises(TypeError, match="must return a real number; got NoneType"):
        run(lambda x: None, workers=process_pool)


def test_a_dead_worker_is_an_error_with_the_point_and_the_best_result(tmp_path, run, logging_to):
    fun = logging_to(tmp_path / "log", lambda x: x @ x < 2 and os._exit(3))
    with pytest.raises(RuntimeError, match="worker process died with exit code 3") as caught:
        run(fun, workers=2, max_evals=10_000)
    assert "at the point x0=" in caught.value.__notes__[0]
    assert caught.value.result.fun >= 2
    assert caught.value.result.nfev == len((tmp_path / "log").read_text().split())


def test_a_dead_worker_of_an_executor_is_an_error_with_the_best_result(run):
    with ProcessPoolExecutor(1, SPAWN) as pool, pytest.raises(BrokenExecutor) as caught:
        run(lambda x: os._exit(3) if x @ x < 2 else x @ x, workers=pool, max_evals=10_000)
    assert caught.value.result.fun >= 2
