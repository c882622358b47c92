"""Objectives as users write them, run as `cpso.formula` and by four peers.

    python benchmarks/formulas.py [--repeats 3] [--only peers|costs]

All get the same particles and iterations, on one core. The runs alternate, and the median counts.
Compiling is left out, and reported as warm-up. With the extra `jit`, a formula is compiled to machine code
beforehand, as it would be in a long run. A further column shows the interpreter alone.
"""

import argparse
import os
import time
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import numpy as np
from formula_problems import PREDATORS, Problem, beam_cost, beam_excesses, misfit, problems, rastrigin

import cpso
from cpso._core.jit.policy import compile_now

SIZES = {(40, 30): 2000, (1000, 100): 80}  # particles, and variables where they are free: iterations
METHODS = ("constriction", "spso2011")  # the first is the peers' rule
DATA_POINTS = 100_000
JIT = cpso.info()["jit"]
INTERPRETED = "`constriction`, interpreted"
COLUMNS = (*METHODS, INTERPRETED) if JIT else METHODS
Run = Callable[[], tuple[Any, float]]


def cpso_swarm(method: str, fun: Any, bounds: Any, n: int, iterations: int, **options: Any) -> Run:
    preset = getattr(cpso.methods, method)(particles=n)

    def run() -> tuple[Any, float]:
        result = cpso.minimize(fun, bounds, method=preset, max_iter=iterations, rng=1, **options)
        return result.x, result.fun

    return run


def warm_formula(fun: Any, bounds: Any) -> Any:
    """Return a formula as it is after a long run."""
    formula = cpso.formula(fun)
    cpso.minimize(formula, bounds, method="spso2011", max_evals=1)
    if JIT:
        compile_now(formula.latest[1])
    return formula


def formula_runs(problem: Problem, n: int, iterations: int) -> dict[str, Run]:
    formula = warm_formula(problem.point, problem.bounds)
    runs = {method: cpso_swarm(method, formula, problem.bounds, n, iterations) for method in METHODS}
    if JIT:
        runs[INTERPRETED] = cpso_swarm(METHODS[0], cpso.formula(problem.point), problem.bounds, n, iterations)
    return runs


def seconds(run: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    began = clock()
    run()
    return clock() - began


def race(problem: Problem, runs: dict[str, Run], repeats: int) -> tuple[dict[str, float], dict[str, float]]:
    """Return the seconds that each takes when warm, and at first. All must compute the same function."""
    first = {}
    for name, run in runs.items():
        began = time.process_time()
        x, value = run()
        first[name] = time.process_time() - began
        if not np.isclose(value, problem.point(x), rtol=1e-8, atol=1e-9):
            raise SystemExit(f"{name} found {value} where NumPy gives {problem.point(x)}")
    rounds = [{name: seconds(run) for name, run in runs.items()} for _ in range(repeats)]
    return {name: median(times[name] for times in rounds) for name in runs}, first


def heading(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def extra_runs(name: str, problem: Problem, n: int, iterations: int) -> dict[str, dict[str, Run]]:
    """Other ways to give cpso the problem, by their row's title and by method."""
    if name == "Rastrigin":
        title, fun, options = "The built-in Rastrigin", cpso.functions.rastrigin, {}
    elif name == "Welded beam":
        title, fun = "The beam with a `Constraint`", cpso.formula(beam_cost)
        options = {"constraints": cpso.Constraint(cpso.formula(beam_excesses), upper=0)}
    else:
        return {}
    return {title: {m: cpso_swarm(m, fun, problem.bounds, n, iterations, **options) for m in METHODS}}


def against_peers(repeats: int) -> None:
    """Print the nanoseconds per particle and iteration, and the warm-up."""
    if hasattr(os, "sched_setaffinity"):  # before JAX counts the cores
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    from formula_peers import PEERS

    warm_ups: dict[str, list[float]] = {name: [] for name in ("cpso", *PEERS)}
    heading("Objective", "Size", *(f"`{name}`" if name in METHODS else name for name in COLUMNS), *PEERS)
    for (n, d), iterations in SIZES.items():
        leads, extra_rows, to_ns = [], [], 1e9 / (n * (iterations + 1))
        for name, problem in problems(d).items():
            runs, extras = formula_runs(problem, n, iterations), extra_runs(name, problem, n, iterations)
            runs |= {title + m: run for title, by_method in extras.items() for m, run in by_method.items()}
            runs |= {peer: make(problem, n, iterations) for peer, make in PEERS.items()}
            warm, first = race(problem, runs, repeats)
            fastest, size = min(warm[peer] for peer in PEERS), f"{n} × {len(problem.bounds)}"
            cell = {key: f"{cost * to_ns:,.0f} ({fastest / cost:.1f}×)" for key, cost in warm.items()}
            row(name, size, *(cell[m] for m in COLUMNS), *(f"{warm[peer] * to_ns:,.0f}" for peer in PEERS))
            leads.append([fastest / warm[method] for method in COLUMNS])
            extra_rows += [(title, size, *(cell[title + m] for m in METHODS)) for title in extras]
            if n == min(SIZES)[0]:  # later, some have compiled already
                warm_ups["cpso"].append(start_time(partial(problem.point), problem.bounds))
                for peer in PEERS:
                    warm_ups[peer].append(max(0, first[peer] - warm[peer]))
        means = (f"**{geometric_mean(column):.1f}×**" for column in zip(*leads, strict=True))
        for cells in ("**Geometric mean of the six**", str(n), *means), *extra_rows:
            row(*cells, *[""] * (2 + len(COLUMNS) + len(PEERS) - len(cells)))
    heading("", *warm_ups)
    row("Median warm-up", *(f"{median(found) * 1e3:,.0f} ms" for found in warm_ups.values()))


def scalar_code(repeats: int) -> None:
    """Print the same for a Python loop over single numbers, beside the Numba swarm alone."""
    from formula_peers import numba_swarm

    heading("Objective", "Size", *(f"`{name}`" if name in METHODS else name for name in COLUMNS), "Numba")
    for n, iterations in (40, 5000), (1000, 200):
        runs = formula_runs(PREDATORS, n, iterations) | {"Numba": numba_swarm(PREDATORS, n, iterations)}
        warm, to_ns = race(PREDATORS, runs, repeats)[0], 1e9 / (n * (iterations + 1))
        cells = (f"{warm[key] * to_ns:,.0f} ({warm['Numba'] / warm[key]:.1f}×)" for key in COLUMNS)
        row("Predators and prey", f"{n} × 4", *cells, f"{warm['Numba'] * to_ns:,.0f}")


def start_time(fun: Any, bounds: Any) -> float:
    """The seconds to trace and compile a new formula, and to call it once."""
    return seconds(lambda: cpso.minimize(cpso.formula(fun), bounds, method="spso2011", max_evals=1))


def own_costs(repeats: int) -> None:
    """Print what a formula costs beside a built-in function, to start, and on two threads."""
    heading("Measure", "Result")
    for (n, d), iterations in SIZES.items():
        box = [(-5.12, 5.12)] * d
        funs = warm_formula(rastrigin, box), cpso.functions.rastrigin
        formula, built_in = (cpso_swarm("spso2011", fun, box, n, iterations) for fun in funs)
        ratio = median(seconds(formula) / seconds(built_in) for _ in range(5 * repeats))
        row(f"A run on Rastrigin as a formula, over one on the built-in, at {n} × {d}", f"{ratio:.2f}")
    start = median(start_time(partial(rastrigin), [(-5, 5)] * 100) for _ in range(5 * repeats))
    row("Starting a run on Rastrigin as a formula, with 100 variables", f"{start * 1e3:.1f} ms")

    times, bounds = np.linspace(0, 10, DATA_POINTS), problems(2)["Damped sine"].bounds
    large = partial(misfit, times=times, signal=2 * np.exp(-0.3 * times) * np.sin(3 * times + 0.5))
    start = median(start_time(partial(large), bounds) for _ in range(repeats))
    row(f"Starting a run on the damped sine, with {DATA_POINTS:,} points", f"{start * 1e3:.0f} ms")
    for fun, points, n, iterations in (large, DATA_POINTS, 40, 30), (misfit, 200, 1000, 500):
        one, two = (
            cpso_swarm("spso2011", cpso.formula(fun), bounds, n, iterations, workers=k) for k in (1, 2)
        )
        pairs = [[seconds(run, time.perf_counter) for run in (one, two)] for _ in range(repeats + 1)]
        gain = min(pair[0] for pair in pairs) / min(pair[1] for pair in pairs)
        row(f"Speed of two threads over one, with {points:,} points and {n} particles", f"{gain:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=("peers", "costs"), help="print one part alone")
    options = parser.parse_args()
    print(cpso.info()["isa"], "with llvmlite" if JIT else "without llvmlite")
    os.environ["CPSO_JIT"] = "0"  # so that no formula switches while it is timed
    if options.only != "peers":  # first, since the other part keeps to one core
        own_costs(options.repeats)
    if options.only != "costs":
        against_peers(options.repeats)
        scalar_code(options.repeats)


if __name__ == "__main__":
    main()
