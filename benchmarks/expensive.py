"""Expensive runs of 30 to 100 calls, beside Optuna's samplers: mixed variables, fronts, and cpso's own time.

    python benchmarks/expensive.py mixed|fronts|time [--suite main|aside] [--searchers cpso tpe gp]

The constants were chosen on the suite "main" alone. Each seed moves the optima of the mixed problems.
Optuna's GPSampler needs torch.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
from expensive_problems import FRONTS, MIXED, front_problem
from pymoo.indicators.hv import HV

import cpso


def study(
    searcher: str, space: dict[str, Any], fun: Callable[..., Any], calls: int, seed: int, k: int
) -> Any:
    """Run one of Optuna's samplers. `fun` returns the objectives and what must be at most 0."""

    def objective(trial: optuna.Trial) -> Any:
        params: dict[str, Any] = {}
        for name, variable in space.items():
            if isinstance(variable, tuple):
                params[name] = trial.suggest_float(name, *variable)
            elif isinstance(variable, cpso.Choice):
                params[name] = trial.suggest_categorical(name, variable.options)
            elif variable.when is None or eval(variable.when, {}, params):
                kind: Any = trial.suggest_int if isinstance(variable, cpso.Integer) else trial.suggest_float
                params[name] = kind(name, variable.low, variable.high)
        values, limits = fun(**params)
        trial.set_user_attr("limits", [*limits, -1.0])
        return values

    options: dict[str, Any] = {"constraints_func": lambda trial: trial.user_attrs["limits"]} if k > 1 else {}
    if searcher == "gp":
        sampler: Any = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True, **options)
    else:
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True, **options)
    result = optuna.create_study(directions=["minimize"] * k, sampler=sampler)
    result.optimize(objective, calls)
    return result


def mixed_error(searcher: str, name: str, calls: int, seed: int) -> float:
    space, fun = MIXED[name][1](np.random.default_rng(seed))
    if searcher == "cpso":
        return float(cpso.minimize(fun, space, keywords=True, expensive=True, max_evals=calls, rng=seed).fun)
    return float(study(searcher, space, lambda **params: (fun(**params), []), calls, seed, 1).best_value)


def front_share(searcher: str, name: str, calls: int, seed: int) -> float:
    """Return the share of the true front's hypervolume, up to a tenth of its ranges beyond it."""
    problem, best = front_problem(name)
    k = best.shape[1]

    def fun(**params: float) -> Any:
        values, limits = problem.evaluate(np.array([list(params.values())]))
        return values[0].tolist(), limits[0].tolist()

    def outputs(**params: float) -> dict[str, Any]:
        values, limits = fun(**params)
        return {f"f{j}": value for j, value in enumerate(values)} | {"g": np.array([*limits, -1.0])}

    space = {f"x{j}": tuple(limits) for j, limits in enumerate(problem.bounds.tolist())}
    if searcher == "cpso":
        settings: dict[str, Any] = {"objectives": {f"f{j}": "min" for j in range(k)}, "constraints": "g <= 0"}
        found = cpso.pareto(
            outputs, space, keywords=True, expensive=True, max_evals=calls, rng=seed, **settings
        ).fun
    else:
        trials = study(searcher, space, fun, calls, seed, k).trials
        found = np.array([trial.values for trial in trials if max(trial.user_attrs["limits"]) <= 0])
    volume = HV(ref_point=best.max(axis=0) + 0.1 * np.ptp(best, axis=0))
    return float(volume(found) / volume(best)) if len(found) else 0.0


def own_time() -> None:
    space = [*[cpso.Real(-5, 5)] * 7, cpso.Integer(0, 20), cpso.Integer(0, 9), cpso.Choice([1, 2, 4, 8])]

    def bumpy(x: Any) -> float:
        return float(((x - 1.3) ** 2 + 3 * np.sin(2 * x)).sum())

    runs: dict[str, Callable[..., Any]] = {
        "one objective": lambda **options: cpso.minimize(bumpy, space, **options),
        "two objectives": lambda **options: cpso.pareto(lambda x: (bumpy(x), bumpy(x - 2)), space, **options),
    }
    for name, run in runs.items():
        for calls in (200, 2000):
            began = time.process_time()
            run(expensive=True, max_evals=calls, rng=1)
            print(f"{name}, {calls} calls: {1000 * (time.process_time() - began) / calls:.1f} ms a call")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["mixed", "fronts", "time"])
    parser.add_argument("--suite", choices=["main", "aside"], default="main")
    parser.add_argument("--searchers", nargs="+", choices=["cpso", "tpe", "gp"], default=["cpso", "tpe"])
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if arguments.kind == "time":
        return own_time()
    mixed = arguments.kind == "mixed"
    suites = {name: entry[0] for name, entry in MIXED.items()} if mixed else FRONTS
    measure, summary, budgets = (
        (mixed_error, np.median, (30, 60)) if mixed else (front_share, np.mean, (50, 100))
    )
    columns = [(searcher, calls) for calls in budgets for searcher in arguments.searchers]
    print("median error" if mixed else "mean share", *(f"{who} {calls}" for who, calls in columns), sep=" | ")
    for name in (name for name, suite in suites.items() if suite == arguments.suite):
        runs = [
            [measure(who, name, calls, seed) for seed in range(arguments.seeds)] for who, calls in columns
        ]
        print(name, *(f"{summary(row):.3g}" for row in runs), sep=" | ", flush=True)
    return None


if __name__ == "__main__":
    main()
