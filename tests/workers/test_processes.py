"""Starting workers, interrupting them, and leaving nothing behind."""

import gc
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest

import cpso

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@posix
def test_ctrl_c_does_not_wait_for_the_calls_in_hand(tmp_path, run):
    parent, flag = os.getpid(), tmp_path / "flag"

    def fun(x):
        if x @ x < 2:
            os.close(os.open(flag, os.O_CREAT | os.O_EXCL))
            os.kill(parent, signal.SIGINT)
            time.sleep(30)
            flag.unlink()
        return x @ x

    with pytest.raises(KeyboardInterrupt) as caught:
        run(fun, workers=2, max_evals=10_000, method=cpso.methods.spso2011(synchronous=False))
    assert flag.exists()
    assert caught.value.result.fun >= 2


@posix
def test_ctrl_c_stops_a_compiled_run_on_threads(run):
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    method = cpso.methods.spso2011(particles=500)
    with pytest.raises(KeyboardInterrupt) as caught:
        timer.start()
        run(cpso.functions.rastrigin, workers=2, method=method, max_evals=10**12)
    assert caught.value.result.nfev < 10**12


@posix
@pytest.mark.parametrize(("own", "runs"), [(True, 2), (False, 50)])
def test_runs_leave_no_processes_or_files_behind_and_a_pool_open(own, runs, process_pool, run):
    me = pytest.importorskip("psutil").Process()
    list(process_pool.map(time.sleep, [0.01] * 4))
    gc.collect()  # or files of earlier tests would close in the meantime

    def held():  # a cluster of an earlier test opens files for a moment now and then
        return len(me.children(recursive=True)), min(time.sleep(0.01) or me.num_fds() for _ in range(10))

    before = held()
    errors = []  # they hold on to the frames of their runs
    for k in range(runs):
        try:
            run(lambda x, k=k: 1 / (k % 2), workers=2 if own else process_pool, max_evals=4)
        except ZeroDivisionError as error:
            errors.append(error)
    assert len(errors) == runs // 2
    assert np.less_equal(held(), before).all()
    assert process_pool.submit(abs, -1).result() == 1


@pytest.mark.parametrize("thread", [False, True])
def test_a_script_needs_no_main_guard_and_is_forked_only_if_it_has_one_thread(thread, run_script):
    output = run_script(
        f"""
import _thread, sys, time, cpso, numpy as np
print("start")
sys.in_parent = True
if {thread}:
    _thread.start_new_thread(time.sleep, (600,))  # unknown to `threading`, as a library's would be
np.random.seed(1)
def fun(x):
    sys.stdout.write(f"{{hasattr(sys, 'in_parent')}},{{np.random.random()}}\\n")
    return x[0]
cpso.minimize(fun, [(0, 1)], workers=2, max_evals=4, method="spso2011")
""",
    )
    lines = output.split()
    lines.remove("start")
    forked, noise = zip(*(line.split(",") for line in lines), strict=True)
    assert forked == (str(sys.platform == "linux" and not thread),) * 4
    assert len(set(noise)) == 4


@posix
def test_ctrl_c_in_the_midst_of_a_look_at_a_worker_does_not_hang(run_script):
    output = run_script(
        """
import _thread, sys, time, cpso
_thread.start_new_thread(time.sleep, (600,))
def interrupt(frame, event, function):
    if event == "c_return" and function.__name__ == "acquire" and frame.f_code.co_name == "_internal_poll":
        raise KeyboardInterrupt
sys.setprofile(interrupt)
try:
    cpso.minimize(lambda x: time.sleep(600), [(0, 1)], workers=2, max_evals=2)
except KeyboardInterrupt:
    print("ended")
""",
    )
    assert output == "ended\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only forks start quickly enough")
def test_50_runs_that_end_in_every_way_leave_no_processes_or_files_behind(run_script):
    pytest.importorskip("psutil")
    output = run_script(
        """
import os, signal, time, cpso, psutil
me = psutil.Process()
parent, files, ends = me.pid, me.num_fds(), []
def interrupt(x):
    os.kill(parent, signal.SIGINT)
    time.sleep(600)
for fun, calls in [(sum, 9), (sum, 9), (lambda x: 1 / 0, 9), (lambda x: os._exit(1), 9), (interrupt, 1)] * 10:
    try:
        ends.append(cpso.minimize(fun, [(0, 1)], workers=2, max_evals=calls))
    except BaseException as error:
        ends.append(error)
print(len(me.children()), me.num_fds() - files, *(type(end).__name__ for end in ends))
""",
    )
    ends = ["Result", "Result", "ZeroDivisionError", "RuntimeError", "KeyboardInterrupt"]
    assert output.split() == ["0", "0", *ends * 10]
