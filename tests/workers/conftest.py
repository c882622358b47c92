"""Pools of every kind, and a short run to give them."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

import cpso

BOX = [(-5, 5)] * 3
SPAWN = multiprocessing.get_context("spawn")


@pytest.fixture
def bits():
    def bits(result):
        return result.x.tobytes(), result.fun, result.nfev, result.nit, result.message

    return bits


@pytest.fixture
def run():
    def run(fun=None, bounds=BOX, **options):
        fun = fun or (lambda x: np.sum((x - 1) * (x - 1), axis=-1))
        return cpso.minimize(fun, bounds, **{"max_evals": 130, "rng": 1, **options})

    return run


@pytest.fixture
def logging_to():
    def logging_to(path, fails=lambda x: False):
        """An objective that leaves a line for each call, in whatever process."""

        def fun(x):
            while os.name == "nt":  # where two that append at once can overwrite each other
                with suppress(OSError):
                    os.mkdir(f"{path}.lock")
                    break
            with open(path, "a") as log:
                log.write(f"{os.getpid()}\n")
            if os.name == "nt":
                os.rmdir(f"{path}.lock")
            if fails(x):
                raise ZeroDivisionError("the mesh collapsed", x.tolist())
            return x @ x

        return fun

    return logging_to


@pytest.fixture
def run_script(tmp_path):
    def run_script(text, *flags):
        """Run it in a process of its own, which unlike pytest's is sure to have one thread."""
        (tmp_path / "script.py").write_text(text)
        settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, *flags, tmp_path / "script.py"]
        done = subprocess.run(command, capture_output=True, text=True, env=settings, timeout=120)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run_script


@pytest.fixture(scope="module")
def process_pool():
    with ProcessPoolExecutor(2, SPAWN) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask_executor():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


@pytest.fixture(params=["count", "threads", "map", "unordered", "processes", "process map", "dask"])
def workers(request):
    match request.param:
        case "count":
            yield 2
        case "threads":
            with ThreadPoolExecutor(3) as pool:
                yield pool
        case "map":
            yield map
        case "unordered":
            yield lambda function, items: [function(item) for item in reversed(items)]
        case "processes":
            yield request.getfixturevalue("process_pool")
        case "process map":
            yield request.getfixturevalue("process_pool").map
        case "dask":
            yield request.getfixturevalue("dask_executor")


@pytest.fixture
def unforked():
    """With a second thread, workers are fresh interpreters."""
    over = threading.Event()
    thread = threading.Thread(target=over.wait)
    thread.start()
    yield
    over.set()
    thread.join()
