"""How busy 32 workers are kept by calls of unequal length, with and without `asynchronous=True`.

A call sleeps for a log-normal time (σ = 1). The first share is from the call of `minimize` until the last
point goes out. The second is until it returns, which includes the wait for the slowest of the last calls.

    python benchmarks/busy.py [--pools processes threads dask] [--synchronous]
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import cpso

WORKERS, CALLS = 32, 2000
MEDIAN_SECONDS = {"processes": 0.04, "threads": 0.04, "dask": 0.2}


def rastrigin_slowly(x: np.ndarray, median: float, ledger: Path) -> float:
    seconds = median * np.random.default_rng(x.view(np.uint64)).lognormal()
    began = time.time()
    time.sleep(seconds)
    with ledger.open("a") as file:
        print(began, seconds, file=file)
    return float(np.sum((x - 1) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1)))))


@contextmanager
def pool(name: str) -> Iterator[Any]:
    if name == "processes":
        yield WORKERS
    elif name == "threads":
        with ThreadPoolExecutor(WORKERS) as threads:
            yield threads
    else:
        from distributed import Client

        local = {"host": "127.0.0.1", "dashboard_address": None}
        with Client(n_workers=4, threads_per_worker=WORKERS // 4, **local) as client:
            yield client.get_executor()


def busy_share(name: str, method: str, asynchronous: bool) -> str:
    with tempfile.TemporaryDirectory() as folder, pool(name) as workers:
        ledger, began = Path(folder, "seconds"), time.time()
        options = {"method": method, "workers": workers, "asynchronous": asynchronous, "max_evals": CALLS}
        cpso.minimize(rastrigin_slowly, [(-5, 5)] * 10, args=(MEDIAN_SECONDS[name], ledger), rng=1, **options)
        ended, (starts, seconds) = time.time(), np.loadtxt(ledger).T
    shares = [
        np.minimum(seconds, end - starts).sum() / WORKERS / (end - began) for end in (starts.max(), ended)
    ]
    return "{:.0%} ({:.0%})".format(*shares)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pools", nargs="+", choices=MEDIAN_SECONDS, default=list(MEDIAN_SECONDS))
    parser.add_argument("--synchronous", action="store_true")
    options = parser.parse_args()
    print("| Workers | auto | spso2011 |\n| --- | --- | --- |")
    for name in options.pools:
        shares = [busy_share(name, method, not options.synchronous) for method in ("auto", "spso2011")]
        print(f"| {name} |", " | ".join(shares), "|", flush=True)


if __name__ == "__main__":
    main()
