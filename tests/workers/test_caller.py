"""Workers have the caller's warning filters, NumPy error state and interpreter flags."""

import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cpso
from cpso.workers.caller import Caller


def test_a_warning_that_is_an_error_gives_the_bits_of_one_core(workers, run, bits):
    class Stiff(UserWarning):
        pass

    def fun(x):
        try:
            if x[0] > 0:
                warnings.warn("the solver is stiff", Stiff, stacklevel=1)
            warnings.warn("harmless", Stiff, stacklevel=1)
        except Stiff:
            return np.nan
        return (x - 1) @ (x - 1)

    with warnings.catch_warnings(action="error", category=Stiff):
        warnings.filterwarnings("ignore", "harm")
        shared, alone = run(fun, workers=workers, max_evals=40), run(fun, max_evals=40)
    assert bits(shared) == bits(alone) and shared.x[0] <= 0


def overflowing(x):
    try:
        return float(np.exp(1000 + x)[0])
    except FloatingPointError:
        return -1.0


def test_workers_have_the_error_state(workers, run):
    with np.errstate(over="raise"):
        assert run(overflowing, workers=workers, max_evals=4).fun == -1


@pytest.mark.parametrize("workers", ["count", "threads"], indirect=True)
def test_so_do_those_of_a_study(workers):
    with np.errstate(over="raise"):
        study = cpso.study("auto", (overflowing, (0, 1)), 2, runs=2, max_evals=4, workers=workers)
    assert study.cells[0].values.tolist() == [-1, -1]


def test_an_error_handler_is_sent_along_or_else_left_behind(process_pool, run):
    def handler(*_):
        raise FloatingPointError

    lock = threading.Lock()
    with np.errstate(over="call", call=handler):
        assert run(overflowing, workers=process_pool, max_evals=4).fun == -1
    with np.errstate(over="call", call=lambda *_: lock), warnings.catch_warnings(action="ignore"):
        assert run(overflowing, workers=process_pool, max_evals=4).fun == np.inf


def test_a_borrowed_pool_is_left_as_it_was(process_pool, run):
    with warnings.catch_warnings(action="error"), np.errstate(over="raise"):
        assert run(overflowing, workers=process_pool, max_evals=20).fun == -1
    for _ in range(8):
        assert process_pool.submit(np.geterr).result()["over"] == "warn"
        assert process_pool.submit(warnings.warn, "of the pool", DeprecationWarning).exception() is None


def test_the_other_threads_of_a_borrowed_process_keep_their_filters():
    with warnings.catch_warnings(action="error"):
        caller = pickle.loads(pickle.dumps(Caller()))
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(1) as other:
        before = list(warnings.filters)
        with caller.lent():
            assert other.submit(warnings.warn, "of the pool").exception() is None
            with pytest.raises(UserWarning):
                warnings.warn("of the objective", stacklevel=1)
        assert warnings.filters == before


@pytest.mark.parametrize("thread", [False, True])
def test_forks_and_fresh_interpreters_have_the_flags_and_filters(thread, run_script):
    output = run_script(
        f"""
import _thread, sys, time, warnings, cpso, numpy as np
if {thread}:
    _thread.start_new_thread(time.sleep, (600,))
def outcome(call):
    try:
        call()
    except Exception as error:
        return type(error).__name__
def settings():
    warned = [outcome(lambda: warnings.warn("", kind)) for kind in (UserWarning, FutureWarning, Own)]
    divided = outcome(lambda: np.float64(1) / 0)
    return tuple(sys.flags), sys._xoptions, sys.getrecursionlimit(), warned, divided
class Own(UserWarning):
    pass
warnings.simplefilter("ignore", FutureWarning)
warnings.simplefilter("ignore", Own)
np.seterr(divide="raise")
sys.setrecursionlimit(5000)
mine = settings()
print(mine[3:], cpso.maximize(lambda x: float(settings() != mine), [(0, 1)], workers=2, max_evals=4).fun)
""",
        *["-P", "-O", "-B", "-bb", "-Werror", "-Xutf8", "-Xint_max_str_digits=999"],
    )
    assert output == "(['UserWarning', None, None], 'FloatingPointError') 0.0\n"
