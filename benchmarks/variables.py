"""The default method beside its peers on ranges that are far too wide, and on integers.

    python benchmarks/variables.py wide [--instances 1 2 3]
    python benchmarks/variables.py mixint

wide:   BBOB at d = 5 in a box of +-1e6, from a start within +-5, with 5,000 d evaluations.
mixint: bbob-mixint of `coco-experiment` at d = 10, with 2,000 d evaluations.

Both are scored as in bbob.py, and peers are restarted until the budget is spent.
Their runs are kept in build/bbob.
"""

import argparse
import contextlib
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bbob import CACHE, Trial, run_until_finished, score
from bbob_solvers import Array, Objective

import cpso

EDGE = 1e6


def pycma(fun: Objective, starts: Any, sigma: float, budget: int, seed: int, **options: Any) -> None:
    import cma

    options |= {"maxfevals": budget, "seed": seed + 1, "verbose": -9}
    cma.fmin2(
        None, starts, sigma, options, parallel_objective=lambda x: fun(np.array(x)).tolist(), restarts=9
    )


def wide_cpso(x0: Array | None, fun: Objective, d: int, budget: int, seed: int) -> None:
    cpso.minimize(fun, [(-EDGE, EDGE)] * d, x0=x0, max_evals=budget, rng=seed, vectorized=True)


def wide_pycma(x0: Array, fun: Objective, d: int, budget: int, seed: int) -> None:
    """It is told the right step size, which cpso is not."""
    pycma(fun, x0, 2.0, budget, seed, bounds=[-EDGE, EDGE])


def wide_run(name: str, function: int, instance: int) -> Array:
    x0 = np.random.default_rng([function, instance]).uniform(-5, 5, 5)
    solver = partial(wide_pycma if name == "pycma" else wide_cpso, None if "no x0" in name else x0)
    return run_until_finished(solver, Trial.of_bbob(function, instance, 5, 25_000), 5, [function, instance])


def mixint_cpso(box: Array, whole: Array, fun: Objective, d: int, budget: int, seed: int) -> None:
    cpso.minimize(fun, box, integrality=whole, max_evals=budget, rng=seed, vectorized=True)


def mixint_scipy(
    box: Array, whole: Array, fun: Objective, d: int, budget: int, seed: int, popsize: int
) -> None:
    from scipy.optimize import differential_evolution

    options = {"integrality": whole, "popsize": popsize, "tol": 1e-12, "maxiter": budget, "seed": seed}
    differential_evolution(lambda x: fun(x[None])[0], box, **options)


def mixint_pycma(box: Array, whole: Array, fun: Objective, d: int, budget: int, seed: int) -> None:
    low, high = box.T + np.outer([-0.4999, 0.4999], whole)
    rng, integers = np.random.default_rng(seed), np.flatnonzero(whole).tolist()
    options = {"bounds": [low, high], "CMA_stds": high - low, "integer_variables": integers}
    pycma(
        lambda x: fun(np.where(whole, x.round(), x)),
        lambda: rng.uniform(low, high),
        0.2,
        budget,
        seed,
        **options,
    )


MIXINT: dict[str, Callable[..., None]] = {
    "cpso": mixint_cpso,
    "pycma": mixint_pycma,
    "SciPy, popsize 15": partial(mixint_scipy, popsize=15),
    "SciPy, popsize 5": partial(mixint_scipy, popsize=5),
}


def mixint_run(name: str, function: int, instance: int) -> Array:
    import cocoex

    cocoex.log_level("error")
    suite = cocoex.Suite(
        "bbob-mixint", f"instances: {instance}", f"dimensions: 10 function_indices: {function}"
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # only a log tells the optimum
        problem = suite.get_problem(0, cocoex.Observer("bbob", ""))
        problem(problem.initial_solution)
        problem.free()
        minimum = float(re.findall(r"Fopt \(([^)]+)\)", next(Path().rglob("*.tdat")).read_text())[0])
    problem = suite.get_problem(0)
    box = np.column_stack([problem.lower_bounds, problem.upper_bounds])
    solver = partial(MIXINT[name], box, np.arange(10) < problem.number_of_integer_variables)
    trial = Trial(lambda points: [problem(x) for x in points], minimum, 20_000)
    return run_until_finished(solver, trial, 10, [function, instance])


SUITES = {"wide": (wide_run, ["cpso", "cpso, no x0", "pycma"]), "mixint": (mixint_run, list(MIXINT))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--solvers", nargs="+")
    options = parser.parse_args()
    run, names = SUITES[options.suite]
    CACHE.mkdir(parents=True, exist_ok=True)
    for name in options.solvers or names:
        times = []
        for instance in options.instances:
            path = CACHE / f"{options.suite}-{name}-i{instance}.npy"
            if name.startswith("cpso") or not path.exists():
                np.save(path, [run(name, function, instance) for function in range(1, 25)])
            times.append(np.load(path))
        by_function = " ".join(f"{share:.1f}" for share in np.isfinite(times).mean(axis=(0, 2)))
        print(f"{name:18}{score(np.array(times)):.3f}   by function: {by_function}", flush=True)


if __name__ == "__main__":
    main()
