"""What many workers cost and gain on BBOB, by a simulated clock.

Every worker always has a trial, and call times are log-normal with sigma = 1. The score is that of bbob.py.
The peers' runs are kept in build/bbob and made only once, which takes about an hour.

    python benchmarks/bbob_workers.py scores    # with 32 workers, beside Optuna and nevergrad
    python benchmarks/bbob_workers.py speed-up  # to a fixed target, with 1 to 1,024 workers
    python benchmarks/bbob_workers.py time      # of suggest and report
"""

import argparse
import heapq
import itertools
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from bbob import CACHE, TARGETS, Trial, run_suite, score
from bbob_solvers import Array

import cpso

# Given d, the budget, the workers and a seed: one function gives a trial and its point, one takes its value.
Optimizer = Callable[
    [int, int, int, int], tuple[Callable[[], tuple[Any, Array]], Callable[[Any, float], Any]]
]


def swarm(method: str, d: int, budget: int, workers: int, seed: int) -> Any:
    run = cpso.Swarm([(-5, 5)] * d, method=method, max_evals=budget, rng=seed)
    return lambda: ((trial := run.suggest()), trial.x), run.report


def optuna_cma(d: int, budget: int, workers: int, seed: int) -> Any:
    """It drops the results of earlier generations, so the population is as large as the workers are many."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.CmaEsSampler(seed=seed, popsize=workers))
    space = {f"x{j}": optuna.distributions.FloatDistribution(-5, 5) for j in range(d)}
    return lambda: ((trial := study.ask(space)), np.array([*map(trial.params.get, space)])), study.tell


def ngopt(d: int, budget: int, workers: int, seed: int) -> Any:
    import nevergrad

    space = nevergrad.p.Array(shape=(d,), lower=-5, upper=5)
    space.random_state.seed(seed)
    run = nevergrad.optimizers.NGOpt(space, budget=budget, num_workers=workers)
    return lambda: ((trial := run.ask()), trial.value), run.tell


OPTIMIZERS: dict[str, Optimizer] = {
    "cpso auto": partial(swarm, "auto"),
    "cpso spso2011": partial(swarm, "spso2011"),
    "Optuna CmaEsSampler": optuna_cma,
    "nevergrad NGOpt": ngopt,
}


def simulate(
    name: str, problem: Trial, d: int, workers: int, seed: list[int], targets: int = len(TARGETS)
) -> float:
    """Run until the budget is spent or that many targets are reached, and return the time in mean calls."""
    rng, ids = np.random.default_rng(seed), itertools.count()
    suggest, report = OPTIMIZERS[name](d, problem.budget, workers, int(rng.integers(2**30)))
    out: list[tuple[float, int, Any, Array]] = []
    now = 0.0
    while not problem.finished and problem.reached < targets:
        while len(out) < min(workers, problem.budget - problem.used):
            heapq.heappush(out, (now + rng.lognormal(-0.5, 1), next(ids), *suggest()))
        now, _, trial, x = heapq.heappop(out)
        report(trial, float(problem(x[None])[0]))
    return now


def suite(name: str, instance: int, d: int, budget: int, workers: int) -> Array:
    """Hitting times by function and target."""
    times = []
    for function in range(1, 25):
        path = CACHE / f"{name}-w{workers}-d{d}-n{budget}-i{instance}-f{function}.npy"
        if name.startswith("cpso") or not path.exists():
            problem = Trial.of_bbob(function, instance, d, budget)
            simulate(name, problem, d, workers, [function, instance, d])
            CACHE.mkdir(parents=True, exist_ok=True)
            np.save(path, problem.times)
        times.append(np.load(path))
    return np.array(times)


def scores(names: list[str], instances: list[int], d: int, workers: int) -> None:
    print("| Optimizer | Workers | Score |\n| --- | --- | --- |")
    serial = np.array([run_suite("cpso", instance, d, 1000 * d) for instance in instances])
    print(f"| cpso auto | 1 | {score(serial):.3f} |")
    for name in names:
        times = np.array([suite(name, instance, d, 1000 * d, workers) for instance in instances])
        print(f"| {name} | {workers} | {score(times):.3f} |", flush=True)


def speed_up(instances: list[int], d: int) -> None:
    """To within 0.01 of the minimum; and within 10 on Rastrigin, which has local optima."""
    counts = [4**k for k in range(6)]
    print(f"| Function | Calls, alone | {' | '.join(f'{n:,}' for n in counts[1:])} |\n|" + " --- |" * 7)
    functions = {"Ellipsoid": (10, 1e-2), "Rosenbrock": (9, 1e-2), "Sharp ridge": (13, 1e-2)}
    for label, (function, target) in (functions | {"Schaffer": (17, 1e-2), "Rastrigin": (15, 10)}).items():
        targets = int(np.sum(0.999 * target <= TARGETS))
        medians = []
        for n in counts:
            problems = {i: Trial.of_bbob(function, i, d, 20_000 * d) for i in instances}
            times = [simulate("cpso auto", p, d, n, [function, i, d], targets) for i, p in problems.items()]
            reached = [problem.reached >= targets for problem in problems.values()]
            medians.append(np.median(np.where(reached, times, np.inf)))
        gains = " | ".join(f"{medians[0] / median:.1f}" for median in medians[1:])
        print(f"| {label} | {medians[0]:,.0f} | {gains} |", flush=True)


def own_time(d: int, pairs: int = 100_000) -> None:
    print("| Trials out | `auto` | `spso2011` |\n| --- | --- | --- |")
    for out in 1, 32, 10_000:
        cells = []
        for method in "auto", "spso2011":
            run = cpso.Swarm([(-5, 5)] * d, method=method, max_evals=pairs + out, rng=1)
            trials, spent = [run.suggest() for _ in range(out)], 0
            for k in np.random.default_rng(1).integers(out, size=pairs).tolist():
                value = cpso.functions.rastrigin(trials[k].x)
                began = time.thread_time_ns()
                run.report(trials[k], value)
                trials[k] = run.suggest()
                spent += time.thread_time_ns() - began
            cells.append(f"{spent / pairs / 1000:.0f} µs")
        print(f"| {out:,} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=["scores", "speed-up", "time"])
    parser.add_argument("--optimizers", nargs="+", default=list(OPTIMIZERS), choices=OPTIMIZERS)
    parser.add_argument("--instances", nargs="+", type=int)
    parser.add_argument("--dimension", type=int, default=10)
    parser.add_argument("--workers", type=int, default=32)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.table == "scores":
        scores(given.optimizers, given.instances or [1], given.dimension, given.workers)
    elif given.table == "speed-up":
        speed_up(given.instances or list(range(1, 10)), given.dimension)
    else:
        own_time(given.dimension)


if __name__ == "__main__":
    main()
