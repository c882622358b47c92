"""However a run ends, no process that a call started is left, and no finished call is lost."""

import csv
import os
import random
import signal
import subprocess
import sys
import time

import psutil
import pytest

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

SIMULATOR = """
import os, subprocess, sys, time
sleeper = [sys.executable, "-c", "import time; time.sleep(120)"]
children = [subprocess.Popen(sleeper), subprocess.Popen(sleeper, start_new_session=True)]
with open(os.path.join(sys.argv[1], "pids"), "a") as file:
    print(os.getpid(), *[child.pid for child in children], file=file)
time.sleep(120)
"""
RUN = """
import os, subprocess, sys, time, cpso
from concurrent.futures import ThreadPoolExecutor
folder = os.path.dirname(__file__)
command = [sys.executable, os.path.join(folder, "simulator.py"), folder]
def fun(x):
    return subprocess.run(command).returncode
def raising(x):
    subprocess.Popen(command)
    while not os.path.exists(os.path.join(folder, "go")):
        time.sleep(0.01)
    raise KeyError
def program(**options):
    return cpso.Program([*command, "{x0}"], **options)
cpso.minimize(%s, bounds=[(0, 1)], method="spso2011", max_evals=2)
"""


def until(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def leaves_nothing(folder, arguments, calls, end):
    (folder / "simulator.py").write_text(SIMULATOR)
    (folder / "run.py").write_text(RUN % arguments)
    (folder / "pids").touch()
    (scratch := folder / "tmp").mkdir()
    settings = {"env": os.environ | {"TMPDIR": str(scratch)}, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, folder / "run.py"], **settings) as run:
        assert until(lambda: (folder / "pids").read_text().count("\n") >= calls)
        end(run)
    pids = list(map(int, (folder / "pids").read_text().split()))
    return until(lambda: not any(map(alive, pids)) and (os.name != "posix" or not os.listdir(scratch)))


@pytest.mark.parametrize(
    "end", [pytest.param("SIGINT", marks=posix), pytest.param("SIGTERM", marks=posix), "kill"]
)
@pytest.mark.parametrize(
    ("arguments", "calls"),
    [
        ("fun, workers=2", 2),
        ("fun, workers=2, asynchronous=True", 2),
        ("program()", 1),
        ("program(), workers=2, asynchronous=True", 2),
        ("program(), workers=ThreadPoolExecutor(2)", 2),
    ],
)
def test_a_signal_leaves_nothing(arguments, calls, end, tmp_path):
    def send(run):
        run.kill() if end == "kill" else run.send_signal(getattr(signal, end))

    assert leaves_nothing(tmp_path, arguments, calls, send)


def test_an_exception_leaves_nothing(tmp_path):
    assert leaves_nothing(tmp_path, "raising, workers=2", 2, lambda run: (tmp_path / "go").touch())


def test_a_programs_timeout_leaves_nothing(tmp_path):
    assert leaves_nothing(tmp_path, "program(timeout=3), workers=2", 1, lambda run: None)


def test_an_asynchronous_run_that_is_killed_again_and_again_logs_each_call_once(tmp_path):
    (tmp_path / "run.py").write_text(
        """
import time, cpso
def fun(x):
    time.sleep(0.02)
    with open("calls", "a") as file:
        print(float(x[0]), file=file)
    return {"cost": x @ x}
model = cpso.Simulation(fun, log="log.csv")
options = dict(objective="cost", max_evals=150, workers=3, asynchronous=True, checkpoint="run.cpso")
print(cpso.minimize(model, [(-5, 5)] * 6, method="spso2011", **options).nfev)
"""
    )
    command, calls, moments = [sys.executable, "run.py"], tmp_path / "calls", random.Random(1)
    calls.touch()
    for kill in range(1, 6):
        with subprocess.Popen(command, cwd=tmp_path) as run:
            assert until(lambda kill=kill: calls.read_text().count("\n") >= 15 * kill)
            time.sleep(0.03 * moments.random())
            run.kill()
    assert subprocess.check_output(command, cwd=tmp_path, text=True).split() == ["150"]
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert len(rows) == len({tuple(row[f"x{j}"] for j in range(6)) for row in rows}) == 150
    # A call that ends in the moment of a kill cannot be saved. Each worker has one at most.
    assert 150 <= calls.read_text().count("\n") <= 150 + 5 * 3
