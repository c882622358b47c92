"""The true regret of the point that each optimizer returns, on noisy problems, and how honest `fun` is.

    pip install -e ".[bench]"
    python benchmarks/noise.py [--aside] [--budgets 200 2000] [--solvers cpso cma_mean] [--seeds 3]

A score is the geometric mean, over the problems, of the median regret over the seeds. Regrets end at 1e-8.
Without `--aside` it runs the problems that the method was tuned on.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from noise_problems import ASIDE, TUNED

import cpso

FLOOR = 1e-8
# bbob-noisy has each function with Gaussian, uniform and Cauchy noise. These are (number, variables).
BBOB_TUNED = ((101, 10), (106, 3), (107, 5), (111, 2), (115, 5), (116, 3), (121, 10), (122, 2), (129, 3))
BBOB_ASIDE = (
    *((102, 5), (103, 10), (104, 5), (105, 2), (108, 2), (109, 5), (110, 3), (112, 2), (113, 3)),
    *((118, 5), (119, 10), (120, 3), (124, 3), (125, 5), (128, 2), (130, 5)),
)
Function = Callable[[np.ndarray], np.ndarray]


class Task(NamedTuple):
    """`make(seed)` gives the noisy function of `(n, d)` points."""

    name: str
    bounds: np.ndarray
    make: Callable[[int], Function]
    mean: Callable[[np.ndarray], float]
    least: float


def bbob_task(number: int, d: int, instance: int) -> Task:
    from cma import bbobbenchmarks

    function = getattr(bbobbenchmarks, f"F{number}")(instance)
    function.evaluate(np.zeros(d))

    def make(seed: int) -> Function:
        np.random.seed(seed)  # noqa: NPY002 (the suite draws its noise from there)
        return lambda x: np.atleast_1d(function._evalfull(x)[0])

    bounds = np.array([(-5.0, 5.0)] * d)
    return Task(f"f{number} in {d}", bounds, make, lambda x: function._evalfull(x)[1], function.fopt)


def tasks(aside: bool) -> Iterator[Task]:
    for name, model in (ASIDE if aside else TUNED).items():

        def make(seed: int, simulate: Callable[..., np.ndarray] = model.simulate) -> Function:
            random = np.random.default_rng([seed, 1])
            return lambda x: simulate(x, random)

        yield Task(name, np.array(model.bounds, float), make, model.mean, model.least())
    yield from (bbob_task(*pair, 2 if aside else 1) for pair in (BBOB_ASIDE if aside else BBOB_TUNED))


def run_cpso(fun: Function, bounds: np.ndarray, budget: int, seed: int) -> cpso.Result:
    return cpso.minimize(fun, bounds, noisy=True, vectorized=True, max_evals=budget, rng=seed)


def run_cma(fun: Function, bounds: np.ndarray, budget: int, seed: int, handler: bool) -> np.ndarray:
    """In the unit cube, from its centre. Without the handler, the population is the root of the budget."""
    import cma

    low, width, calls = bounds[:, 0], np.ptp(bounds, axis=1), 0

    def batch(u: np.ndarray) -> np.ndarray:
        nonlocal calls
        calls += len(u := np.atleast_2d(u))
        return fun(low + width * np.clip(u, 0, 1))

    stops = dict.fromkeys(("tolfun", "tolfunhist", "tolx"), 0) | {"tolstagnation": np.inf, "maxiter": np.inf}
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, **stops}
    size = {} if handler else {"popsize": round(budget**0.5)}
    strategy = cma.CMAEvolutionStrategy(np.full(len(low), 0.5), 0.25, options | size)
    noise = cma.NoiseHandler(len(low), maxevals=[1, 1, 30])
    while (
        calls + strategy.popsize * (noise.evaluations if handler else 1) <= budget and strategy.sigma > 1e-14
    ):
        points = strategy.ask()
        repeats = int(noise.evaluations) if handler else 1
        values = np.median(batch(np.repeat(points, repeats, axis=0)).reshape(-1, repeats), axis=1).tolist()
        strategy.tell(points, values)
        if handler:
            strategy.sigma *= noise(points, values, lambda u: float(batch(u)[0]), strategy.ask)
    return low + width * np.clip(strategy.result.xfavorite, 0, 1)


def run_tbpsa(fun: Function, bounds: np.ndarray, budget: int, seed: int) -> np.ndarray:
    import nevergrad as ng

    point = ng.p.Array(init=bounds.mean(axis=1), lower=bounds[:, 0], upper=bounds[:, 1])
    point.random_state = np.random.RandomState(seed)
    return ng.optimizers.TBPSA(point, budget).minimize(lambda x: float(fun(x[None])[0])).value


def run_bads(fun: Function, bounds: np.ndarray, budget: int, seed: int) -> np.ndarray:
    from pybads import BADS

    low, high = bounds.T
    options = {"uncertainty_handling": True, "max_fun_evals": budget, "random_seed": seed, "display": "off"}
    plausible = low + 0.05 * (high - low), high - 0.05 * (high - low)
    search = BADS(
        lambda x: float(fun(np.atleast_2d(x))[0]), (low + high) / 2, low, high, *plausible, options=options
    )
    return np.ravel(search.optimize()["x"])


SOLVERS: dict[str, Callable[..., object]] = {
    "cpso": run_cpso,
    "cma_handler": lambda *args: run_cma(*args, handler=True),
    "cma_mean": lambda *args: run_cma(*args, handler=False),
    "tbpsa": run_tbpsa,
    "pybads": run_bads,
}


def median_regret(solver: str, task: Task, budget: int, seeds: int, misses: list[float]) -> float:
    """`misses` gains cpso's error in `fun`, in standard errors, where the noise has the mean 0."""
    regrets = []
    for seed in range(seeds):
        with contextlib.redirect_stdout(io.StringIO()):
            found = SOLVERS[solver](task.make(seed), task.bounds, budget, seed)
        truth = float(task.mean(found.x if isinstance(found, cpso.Result) else found))
        if isinstance(found, cpso.Result) and task.name in TUNED | ASIDE and found.fun_stderr:
            misses.append((found.fun - truth) / found.fun_stderr)
        regrets.append(max(truth - task.least, FLOOR))
    return float(np.median(regrets))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aside", action="store_true")
    parser.add_argument("--budgets", nargs="+", type=int, default=[200, 2000, 20_000])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--seeds", type=int, default=3)
    options, misses = parser.parse_args(), []
    warnings.simplefilter("ignore")
    chosen = list(tasks(options.aside))
    simulated = np.array([task.name in TUNED | ASIDE for task in chosen])
    print("problems:", ", ".join(task.name for task in chosen))
    for budget in options.budgets:
        for solver in options.solvers:
            if solver != "pybads" or budget <= 200:  # Its Gaussian process is too slow for more.
                logs = np.log10(
                    [median_regret(solver, task, budget, options.seeds, misses) for task in chosen]
                )
                scores = [10 ** part.mean() for part in (logs[simulated], logs[~simulated], logs)]
                print(
                    f"{budget:>6} {solver:12}", "simulators {:.3g}, bbob {:.3g}, all {:.3g}".format(*scores)
                )
                print(" " * 6, "log10:", *(f"{value:.1f}" for value in logs), flush=True)
    if misses:
        covered = np.mean(np.abs(misses) < 2)
        print(f"within two standard errors: {covered:.0%} of {len(misses)}; median {np.median(misses):.2f}")


if __name__ == "__main__":
    main()
