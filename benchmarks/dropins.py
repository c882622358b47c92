"""The stand-ins for pyswarms and pyswarm, beside the originals: the same scripts, with cheap objectives.

    python benchmarks/dropins.py [--seeds 15] [--only Global Binary]

The target is 3 times the speed, with results as good. Times are median CPU times, construction
included. "worse" is the p-value of a rank test that the stand-in's results are worse; under 0.01 fails.
"""

import argparse
import contextlib
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

import cpso.compat

WEIGHTS = {"c1": 1.49, "c2": 1.49, "w": 0.729}
TUTORIAL = {"c1": 0.5, "c2": 0.3, "w": 0.9}


def spheres(x: Any) -> Any:
    return np.einsum("ij,ij->i", x, x)


def ripples(x: Any) -> Any:
    """Rastrigin's function with triangles for cosines, which keeps it cheap."""
    return spheres(x) + 20 * np.abs(x - np.rint(x)).sum(axis=1)


def mismatches(bits: Any) -> Any:
    return bits[:, ::2].sum(axis=1) - bits[:, 1::2].sum(axis=1)


def banana(x: Any) -> Any:
    return x[0] ** 4 - 2 * x[1] * x[0] ** 2 + x[1] ** 2 + x[0] ** 2 - 2 * x[0] + 5


def parabola(x: Any) -> Any:
    return [-((x[0] + 0.25) ** 2) + 0.75 * x[1]]


def with_pyswarms(name: str, fun: Any, iters: int, *args: Any, **kwargs: Any) -> Callable[[Any, int], float]:
    def script(libraries: Any, seed: int) -> float:
        np.random.seed(seed)  # noqa: NPY002
        module = libraries.pyswarms.discrete if name == "BinaryPSO" else libraries.pyswarms.single
        return getattr(module, name)(*args, **kwargs).optimize(fun, iters, verbose=False)[0]

    return script


def with_pyswarm(fun: Any, lower: Any, upper: Any, **kwargs: Any) -> Callable[[Any, int], float]:
    return lambda libraries, seed: libraries.pyswarm.pso(fun, lower, upper, seed=seed, **kwargs).fun


def box(d: int) -> tuple[Any, Any]:
    return np.full(d, -5.12), np.full(d, 5.12)


def local(options: dict[str, float], k: int) -> dict[str, float]:
    return options | {"k": k, "p": 2}


SCRIPTS = {
    "Global 10 x 2, no bounds": with_pyswarms("GlobalBestPSO", spheres, 1000, 10, 2, TUTORIAL),
    "Global 40 x 10": with_pyswarms("GlobalBestPSO", ripples, 300, 40, 10, WEIGHTS, box(10)),
    "Global 100 x 30": with_pyswarms("GlobalBestPSO", spheres, 300, 100, 30, WEIGHTS, box(30)),
    "Global 1000 x 100": with_pyswarms("GlobalBestPSO", spheres, 30, 1000, 100, WEIGHTS, box(100)),
    "Local 10 x 2, no bounds": with_pyswarms("LocalBestPSO", spheres, 300, 10, 2, local(TUTORIAL, 2)),
    "Local 40 x 10": with_pyswarms("LocalBestPSO", ripples, 300, 40, 10, local(WEIGHTS, 5), box(10)),
    "Local 100 x 30": with_pyswarms("LocalBestPSO", spheres, 100, 100, 30, local(WEIGHTS, 5), box(30)),
    "Local 1000 x 3": with_pyswarms("LocalBestPSO", spheres, 30, 1000, 3, local(WEIGHTS, 10), box(3)),
    "Binary 30 x 15": with_pyswarms("BinaryPSO", mismatches, 300, 30, 15, local(TUTORIAL, 30)),
    "Binary 50 x 100": with_pyswarms("BinaryPSO", mismatches, 100, 50, 100, local(WEIGHTS | {"w": 1}, 5)),
    "pso 100 x 2": with_pyswarm(banana, [-3, -1], [2, 6]),
    "pso 100 x 2, constrained": with_pyswarm(banana, [-3, -1], [2, 6], f_ieqcons=parabola),
    "pso 100 x 30": with_pyswarm(lambda x: x.dot(x), *box(30)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--only", nargs="+", default=[""], help="how the scripts' names begin")
    options = parser.parse_args()
    import pyswarm
    import pyswarms

    originals = argparse.Namespace(pyswarm=pyswarm, pyswarms=pyswarms)
    print(f"{'':25} {'ms':>8} {'ms':>8} {'':>6} {'median':>13} {'median':>13}")
    print(
        f"{'script':25} {'original':>8} {'cpso':>8} {'ratio':>6} {'original':>13} {'cpso':>13} {'worse':>6}"
    )
    for name, script in SCRIPTS.items():
        if not name.startswith(tuple(options.only)):
            continue
        seconds, costs = np.empty((2, 2, options.seeds))
        for seed in range(options.seeds):
            for side, libraries in enumerate([originals, cpso.compat]):
                began = time.process_time()
                costs[side, seed] = script(libraries, seed)
                seconds[side, seed] = time.process_time() - began
        (slow, fast), (theirs, ours) = 1000 * np.median(seconds, axis=1), np.median(costs, axis=1)
        worse = mannwhitneyu(*costs, alternative="less").pvalue
        print(
            f"{name:25} {slow:8.1f} {fast:8.1f} {slow / fast:6.1f} {theirs:13.7g} {ours:13.7g} {worse:6.2f}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, contextlib.chdir(folder):
        main()  # pyswarms writes report.log into the working folder
