"""`Simulation`: no repeats, failures, timeouts, the log, and checkpoints."""

import csv
import math
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import psutil
import pytest

import cpso
from cpso import Choice, Integer, Simulation

BOX = {"a": (-5, 5), "b": (-5, 5)}


class MeshError(Exception):
    pass


def bowl(a, b):
    return {"cost": (a - 1) ** 2 + (b - 2) ** 2, "sides": [a, b], "note": "fine"}


def run(model, **options):
    return cpso.minimize(
        model, BOX, **{"objective": "cost", "keywords": True, "rng": 1, "max_evals": 30} | options
    )


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("method", ["auto", "spso2011", "constriction"])
@pytest.mark.parametrize("budget", [{"max_evals": 1000}, {"max_iter": 10_000}])
def test_no_point_is_run_twice_and_the_run_ends_when_none_is_left(method, budget):
    seen = []
    bounds = {"n": Integer(1, 6), "k": Integer("n", 6), "kind": Choice(["a", "b"])}
    model = Simulation(lambda n, k, kind: seen.append((n, k, kind)) or abs(n - 2) + k + (kind == "a"))
    result = cpso.minimize(model, bounds, keywords=True, method=method, rng=1, **budget)
    assert result.nfev == len(seen) == len(set(seen)) == 42
    assert result.fun == 2
    assert "Every point" in result.message


def test_a_swarm_that_has_come_to_rest_in_a_corner_repeats_nothing():
    seen = []
    model = Simulation(lambda x: seen.append(tuple(x)) or x.sum())
    result = cpso.minimize(model, [(0, 1)] * 2, method="constriction", max_evals=10**6, rng=1)
    assert (result.fun, result.success, len(set(seen))) == (0, True, len(seen))


@pytest.mark.parametrize("how", [{}, {"workers": 2}, {"vectorized": True}, {"method": "spso2011"}])
@pytest.mark.filterwarnings("ignore:the 2 workers have been idle")
def test_a_caught_exception_is_a_counted_failure(how, tmp_path):
    def fun(a, b):
        if np.any(a > 0):
            raise MeshError("inverted\nelement")
        return {"cost": (a + 1) ** 2 + b**2}

    result = run(Simulation(fun, catch=MeshError, log=tmp_path / "log.csv"), max_evals=1200, **how)
    log = rows(tmp_path / "log.csv")
    assert result.fun < 1e-2
    assert len(log) == result.nfev
    assert 0 < result.nfailed == sum(float(row["a"]) > 0 for row in log)
    assert {row["status"] for row in log} == {"ok", "failed: MeshError: inverted element"}


def test_other_exceptions_reach_the_caller_and_the_log(tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(Simulation(lambda a, b: 1 // 0, catch=MeshError, log=tmp_path / "log.csv"))
    assert [row["status"][:24] for row in rows(tmp_path / "log.csv")] == ["error: ZeroDivisionError"]


@pytest.mark.skipif(not os.path.isdir("/proc"), reason="looks for processes in /proc")
@pytest.mark.parametrize("workers", [1, 2, ThreadPoolExecutor])
def test_a_call_that_hangs_is_killed_with_its_children(workers, tmp_path):
    def fun(n):
        if n == 1:
            sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]
            apart = subprocess.Popen(sleeper, start_new_session=True)
            parent = f"import subprocess as s; print(s.Popen({sleeper}, stdout=s.DEVNULL).pid)"
            orphan = subprocess.check_output([*sleeper[:-1], parent], text=True)
            (tmp_path / "pids").write_text(f"{os.getpid()} {apart.pid} {orphan}")
            apart.wait()
        return -n % 3

    model = Simulation(fun, timeout=3, log=tmp_path / "log.csv")
    with workers(2) if callable(workers) else nullcontext(workers) as pool:
        result = cpso.minimize(model, {"n": Integer(0, 2)}, x0=[1], keywords=True, workers=pool, rng=1)
    assert (result.fun, result.nfev, result.nfailed) == (0, 3, 1)
    assert [row["n"] for row in rows(tmp_path / "log.csv") if row["status"] == "timeout"] == ["1"]
    pids, deadline = (tmp_path / "pids").read_text().split(), time.monotonic() + 5
    while any(map(alive, pids)):
        assert time.monotonic() < deadline


def test_the_log_gains_a_row_as_each_call_ends(tmp_path):
    path, counts = tmp_path / "log.csv", []

    def fun(a, b):
        counts.append(len(rows(path)))
        return bowl(a, b) | {"status": 0} if len(counts) > 2 else math.nan

    result = run(Simulation(fun, log=path), max_evals=10)
    assert counts == list(range(10))
    log = rows(path)
    assert list(log[0]) == [
        "a",
        "b",
        "cost",
        "sides[0]",
        "sides[1]",
        "note",
        "status (output)",
        "seconds",
        "status",
    ]
    assert min(float(row["cost"]) for row in log[2:]) == result.fun


@pytest.mark.parametrize("options", [{"objective": "cots"}, {"constraints": "load <= 1"}])
def test_a_call_whose_outputs_do_not_fit_is_logged(options, tmp_path):
    with pytest.raises(ValueError, match="The outputs are 'cost', 'sides', 'note'"):
        run(Simulation(bowl, log=tmp_path / "log.csv"), **options)
    (row,) = rows(tmp_path / "log.csv")
    assert run(bowl, known=tmp_path / "log.csv", max_evals=1).fun <= float(row["cost"])


@pytest.mark.parametrize(
    "text",
    [
        b"name,phone\nAda,1\n",
        b"a;b;cost;seconds;status\n1;2;3;4;ok\n",
        b"a,b,mass,seconds,status\n1,2,3,4,ok\n",
        b"a,b,c,cost,sides[0],sides[1],note,seconds,status\n1,2,3,4,5,6,x,7,ok\n",
        b"PK\x03\x04\xff\xfe",
    ],
)
def test_a_file_with_other_columns_is_refused_and_untouched(text, tmp_path):
    (tmp_path / "log.csv").write_bytes(text)
    with pytest.raises(ValueError, match=r"log\.csv.*left as it was"):
        run(Simulation(bowl, log=tmp_path / "log.csv"))
    assert (tmp_path / "log.csv").read_bytes() == text


def test_rows_wait_while_the_log_is_locked(tmp_path, monkeypatch):
    path, calls, unlocked = tmp_path / "log.csv", [], Path.open

    def lock(self, *args, **options):
        if 3 <= len(calls) <= 5:
            raise PermissionError
        return unlocked(self, *args, **options)

    monkeypatch.setattr(Path, "open", lock)
    with pytest.warns(RuntimeWarning, match="locked"):
        run(Simulation(lambda a, b: calls.append(a) or bowl(a, b), log=path), max_evals=8)
    assert [float(row["a"]) for row in rows(path)] == calls


KILLED = """
import os, sys
import cpso
from cpso.storage.log import Log

calls, write = 0, Log.write

def die(where):
    if calls == 7 and sys.argv[1] == where:
        os._exit(9)

def fun(x):
    global calls
    calls += 1
    die("call")
    with open("finished", "a") as file:
        print(*x, file=file)
    return {"cost": x @ x, "side": x[0], "mesh": object()}

Log.write = lambda *args: (die("log"), write(*args))
model = cpso.Simulation(fun, log="log.csv")
options = dict(objective="cost", constraints="side >= 1", known="log.csv", max_evals=12, rng=1)
result = cpso.minimize(model, [(-5, 5)] * 2, checkpoint="run", **options)
print(result.x.tolist(), result.nfev, result.outputs["side"])
"""


@pytest.mark.parametrize("where", ["call", "log"])
def test_a_kill_loses_no_finished_call(where, tmp_path):
    def finish(folder, where):
        folder.mkdir()
        command = [sys.executable, "-c", KILLED, where]
        while (
            done := subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        ).returncode:
            assert done.returncode == 9, done.stderr
        return (
            done.stdout,
            (folder / "finished").read_text(),
            [row["cost"] for row in rows(folder / "log.csv")],
        )

    assert finish(tmp_path / "killed", where) == finish(tmp_path / "whole", "never")


@pytest.mark.parametrize(
    "options", [{"timeout": 0}, {"timeout": "1"}, {"catch": MeshError()}, {"catch": "MeshError"}, {"log": 3}]
)
def test_a_bad_argument_is_refused_by_name(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        Simulation(bowl, **options)
