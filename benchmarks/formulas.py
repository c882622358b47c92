"""Objectives as users write them, run as `cpso.formula` and by four peers.

    python benchmarks/formulas.py [--repeats 3] [--only peers|costs|long]

All get the same particles and iterations, on one core. The runs alternate, and the median counts.
Compiling is left out, and reported as warm-up. Only the part `long` uses machine code,
and needs the extra `jit`.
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
LONG_RUN = 40, 20_000  # particles and iterations
Run = Callable[[], tuple[Any, float]]


def cpso_swarm(method: str, fun: Any, bounds: Any, n: int, iterations: int, **options: Any) -> Run:
    preset = getattr(cpso.methods, method)(particles=n)

    def run() -> tuple[Any, float]:
        result = cpso.minimize(fun, bounds, method=preset, max_iter=iterations, rng=1, **options)
        return result.x, result.fun

    return run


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
    from formula_peers import PEERS

    warm_ups: dict[str, list[float]] = {name: [] for name in ("cpso", *PEERS)}
    heading("Objective", "Size", *(f"`{method}`" for method in METHODS), *PEERS)
    for (n, d), iterations in SIZES.items():
        leads, extra_rows, to_ns = [], [], 1e9 / (n * (iterations + 1))
        for name, problem in problems(d).items():
            formula, extras = cpso.formula(problem.point), extra_runs(name, problem, n, iterations)
            runs = {method: cpso_swarm(method, formula, problem.bounds, n, iterations) for method in METHODS}
            runs |= {title + m: run for title, by_method in extras.items() for m, run in by_method.items()}
            runs |= {peer: make(problem, n, iterations) for peer, make in PEERS.items()}
            warm, first = race(problem, runs, repeats)
            fastest, size = min(warm[peer] for peer in PEERS), f"{n} × {len(problem.bounds)}"
            cell = {key: f"{cost * to_ns:,.0f} ({fastest / cost:.1f}×)" for key, cost in warm.items()}
            row(name, size, *(cell[m] for m in METHODS), *(f"{warm[peer] * to_ns:,.0f}" for peer in PEERS))
            leads.append([fastest / warm[method] for method in METHODS])
            extra_rows += [(title, size, *(cell[title + m] for m in METHODS)) for title in extras]
            if n == min(SIZES)[0]:  # later, some have compiled already
                warm_ups["cpso"].append(start_time(partial(problem.point), problem.bounds))
                for peer in PEERS:
                    warm_ups[peer].append(max(0, first[peer] - warm[peer]))
        means = (f"**{geometric_mean(column):.1f}×**" for column in zip(*leads, strict=True))
        for cells in ("**Geometric mean of the six**", str(n), *means), *extra_rows:
            row(*cells, *[""] * len(PEERS))
    heading("", *warm_ups)
    row("Median warm-up", *(f"{median(found) * 1e3:,.0f} ms" for found in warm_ups.values()))


def long_runs(repeats: int) -> None:
    """Print the nanoseconds with machine code and without, beside the Numba swarm."""
    from formula_peers import numba_swarm

    (n, iterations), leads = LONG_RUN, []
    heading("Objective", "Size", "With `jit`", "Without", "Numba")
    for name, problem in ({"Predators and prey": PREDATORS} | problems(30)).items():
        formulas = {key: cpso.formula(problem.point) for key in ("with", "without")}
        cpso.minimize(formulas["with"], problem.bounds, method="spso2011", max_evals=1)
        compile_now(formulas["with"].latest[1])
        runs = {key: cpso_swarm(METHODS[0], f, problem.bounds, n, iterations) for key, f in formulas.items()}
        warm, _ = race(problem, runs | {"Numba": numba_swarm(problem, n, iterations)}, repeats)
        ns = {key: cost * 1e9 / (n * (iterations + 1)) for key, cost in warm.items()}
        leads.append([ns["Numba"] / ns[key] for key in formulas])
        cells = (f"{ns[key]:,.0f} ({ns['Numba'] / ns[key]:.1f}×)" for key in formulas)
        row(name, f"{n} × {len(problem.bounds)}", *cells, f"{ns['Numba']:,.0f}")
    means = (f"**{geometric_mean(column):.1f}×**" for column in zip(*leads[1:], strict=True))
    row("**Geometric mean of the last six**", str(n), *means, "")


def start_time(fun: Any, bounds: Any) -> float:
    """The seconds to trace and compile a new formula, and to call it once."""
    return seconds(lambda: cpso.minimize(cpso.formula(fun), bounds, method="spso2011", max_evals=1))


def own_costs(repeats: int) -> None:
    """Print what a formula costs beside a built-in function, to start, and on two threads."""
    heading("Measure", "Result")
    for (n, d), iterations in SIZES.items():
        box, funs = [(-5.12, 5.12)] * d, (cpso.formula(rastrigin), cpso.functions.rastrigin)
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
    parser.add_argument("--only", choices=("peers", "costs", "long"), help="print one part alone")
    options = parser.parse_args()
    print(cpso.info()["isa"])
    has_jit = cpso.info()["jit"] is not None
    if options.only == "long" and not has_jit:
        raise SystemExit("the part `long` needs the extra `jit`")
    os.environ["CPSO_JIT"] = "0"  # so that no formula switches while it is timed
    if options.only in (None, "costs"):  # first, since the other parts keep to one core
        own_costs(options.repeats)
    if hasattr(os, "sched_setaffinity"):  # before JAX counts the cores
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    if options.only in (None, "peers"):
        against_peers(options.repeats)
    if options.only in (None, "long") and has_jit:
        long_runs(options.repeats)


if __name__ == "__main__":
    main()
