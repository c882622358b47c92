"""Fits, beside SciPy's least_squares, lmfit and DFO-LS.

    python benchmarks/fits.py FOLDER [nist] [start] [calls] [formulas] [ode] [coverage] [size] [--seeds 3]

FOLDER holds the 27 .dat files of NIST's Statistical Reference Datasets for nonlinear regression, from
https://www.itl.nist.gov/div898/strd/nls/nls_main.shtml. Peers that are not installed are left out.
A peer with no first guess is restarted from random points, uniform and log-uniform in turn, up to the budget.
"""

import argparse
import importlib.util
import time
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from fit_problems import Case, epidemic, nist
from scipy import optimize, stats

import cpso

TIGHT = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}


class Done(Exception):
    pass


class Counted:
    """The residuals, until they reach the target or use up the budget."""

    def __init__(self, case: Case, budget: int, target: float) -> None:
        self.case, self.budget, self.target, self.calls, self.reached = case, budget, target, 0, False

    def __call__(self, p: np.ndarray) -> np.ndarray:
        self.calls += 1
        residuals = self.case.residuals(p)
        self.reached = bool(residuals @ residuals <= self.target)
        if self.reached or self.calls >= self.budget:
            raise Done
        return residuals


def scipy_from(fun: Callable, x0: np.ndarray, box: np.ndarray) -> None:
    optimize.least_squares(fun, x0, bounds=box.T, x_scale="jac", **TIGHT)


def lmfit_from(fun: Callable, x0: np.ndarray, box: np.ndarray) -> None:
    import lmfit

    params = lmfit.Parameters()
    params.add_many(*[(f"b{j}", x0[j], True, *box[j]) for j in range(len(x0))])
    lmfit.minimize(
        lambda p: fun(np.array([each.value for each in p.values()])), params, xtol=1e-14, ftol=1e-14
    )


def dfols_from(fun: Callable, x0: np.ndarray, box: np.ndarray) -> None:
    import dfols

    size = np.abs(x0)
    reach = min(0.1, 0.4 * np.min(np.ptp(box, axis=1) / size))
    dfols.solve(
        lambda u: fun(u * size),
        x0 / size,
        bounds=tuple(box.T / size),
        rhobeg=reach,
        rhoend=1e-12,
        maxfun=10**5,
    )


def cpso_from(fun: Callable, x0: np.ndarray, box: np.ndarray, **options: Any) -> None:
    cpso.least_squares(fun, box, x0=x0, rng=0, **options)


PEERS = {"SciPy": scipy_from} | {
    name: solve
    for name, module, solve in [("lmfit", "lmfit", lmfit_from), ("DFO-LS", "dfols", dfols_from)]
    if importlib.util.find_spec(module)
}


def restarted(solve: Callable, case: Case, seed: int, budget: int, target: float) -> Counted:
    fun, rng, (low, high) = Counted(case, budget, target), np.random.default_rng(seed), case.box.T
    with suppress(Done):
        for attempt in range(budget):
            x0 = rng.uniform(low, high)
            if attempt % 2:
                x0 = np.where(low * high > 0, low * np.abs(high / low) ** rng.random(len(low)), x0)
            with suppress(ValueError, np.linalg.LinAlgError):  # residuals that are not finite
                solve(fun, x0, case.box)
    return fun


def digits(found: np.ndarray, certified: np.ndarray) -> float:
    """Sorted, since the terms of some models can be swapped."""
    found, certified = np.sort(np.abs(found)), np.sort(np.abs(certified))
    return -np.log10(np.max(np.abs(found / certified - 1)) + 1e-16)


def seconds(run: Callable, *args: Any, **options: Any) -> tuple[float, Any]:
    began = time.process_time()
    returned = run(*args, **options)
    return time.process_time() - began, returned


def with_no_start(cases: list[Case], seeds: range, peers: dict) -> None:
    for label, prepare in ("plain", lambda model: model), ("formula", cpso.formula):
        for seed in seeds:
            sums = parameters = errors = 0
            for case in cases:
                found = cpso.fit(
                    prepare(case.model), case.x, case.y, case.box, max_evals=2000 * len(case.box), rng=seed
                )
                marks = (
                    found.fun <= case.target,
                    digits(found.x, case.answer),
                    digits(found.stderr, case.stderr),
                )
                sums, parameters, errors = (
                    sums + marks[0],
                    parameters + (marks[1] >= 6),
                    errors + (marks[2] >= 3),
                )
                if not (marks[0] and marks[1] >= 6 and marks[2] >= 3):
                    print(f"  {case.name}: sum {found.fun:.7g}; digits {marks[1]:.1f}, {marks[2]:.1f}")
            print(f"{label} {seed}: six digits in {sums} sums, {parameters} points; three in {errors} errors")
    for name, solve in peers.items():
        solved = [
            sum(restarted(solve, c, seed, 2000 * len(c.box), c.target).reached for c in cases)
            for seed in seeds
        ]
        print(f"{name}, restarted: {solved} sums to six digits")


def from_start(cases: list[Case], peers: dict, which: int) -> None:
    """Calls until the sum of squares has six digits."""
    solvers = {"cpso": cpso_from, "cpso, expensive": lambda *given: cpso_from(*given, expensive=True)} | peers
    calls = {name: [] for name in solvers}
    for case in cases:
        for name, solve in solvers.items():
            fun, x0 = Counted(case, 2000 * len(case.box), case.target), case.starts[which]
            with suppress(Done, ValueError):
                solve(fun, x0, np.array([np.minimum(case.box[:, 0], x0), np.maximum(case.box[:, 1], x0)]).T)
            calls[name].append(fun.calls if fun.reached else np.inf)
        print(f"  {case.name:9}", *(f"{each[-1]:7.0f}" for each in calls.values()))
    for name, each in calls.items():
        ratio = np.nanmedian(np.divide(each, calls["SciPy"]))
        print(f"{name}: {np.isfinite(each).sum()} solved; in the median, {ratio:.2f} times SciPy's calls")


def time_to_answer(case: Case, seeds: range, target: float) -> np.ndarray:
    """Median seconds, with compiling: for SciPy, for cpso, and for cpso until it ends by itself."""
    rows = []
    for seed in seeds:
        peer, _ = seconds(restarted, scipy_from, case, seed, 2000 * len(case.box), target)
        rows.append([peer])
        for options in {"stop": cpso.stop.Target(target), "max_evals": 2000 * len(case.box)}, {}:
            own, found = seconds(
                cpso.fit, cpso.formula(case.model), case.x, case.y, case.box, rng=seed, **options
            )
            rows[-1].append(own if found.fun <= target else np.inf)
    medians = np.median(rows, axis=0)
    print(f"  {case.name:9}", *(f"{1000 * each:9.1f} ms" for each in medians))
    return medians


def speed(cases: list[Case], seeds: range) -> None:
    cpso.fit(
        cpso.formula(cases[0].model), cases[0].x, cases[0].y, cases[0].box, max_evals=99
    )  # loads the modules
    times = np.array([time_to_answer(case, seeds, case.target) for case in cases])
    to_answer, to_end = np.median(times[:, :1] / times[:, 1:], axis=0)
    print(
        f"In the median, {to_answer:.1f} times as fast to the answer, and {to_end:.1f} times to its own end"
    )


def ode(seeds: range) -> None:
    case = epidemic()
    best = cpso.fit(cpso.formula(case.model), case.x, case.y, case.box, rng=0)
    speed([case._replace(least=best.fun)], seeds)


def coverage(count: int = 300) -> None:
    """A saturation curve that is measured only well below its plateau."""
    x, truth, rng, covered = np.linspace(0.1, 1, 8), 2.0, np.random.default_rng(0), np.zeros(2)
    model = cpso.formula(lambda x, top, half: top * x / (half + x))
    for seed in range(count):
        y = model.fun(x, 1, truth) + rng.normal(0, 0.08, len(x))
        found = cpso.fit(model, x, y, {"top": (0.01, 100), "half": (0.01, 100)}, rng=seed)
        low, high = found.interval("half", 0.9)
        covered += (
            low <= truth <= high,
            abs(found.x[1] - truth) <= stats.t.ppf(0.95, found.dof) * found.stderr[1],
        )
    print(
        "90% intervals hold the truth in {:.1%} by profile, and {:.1%} by the linear estimate".format(
            *covered / count
        )
    )


def size() -> None:
    def model(x: np.ndarray, a: float, b: float, c: float) -> np.ndarray:
        return a * np.exp(-b * x) + c

    for label, fun in ("plain", model), ("formula", cpso.formula(model)):
        for n in 10**4, 10**5, 10**6:
            x = np.linspace(0, 5, n)
            y = model(x, 2, 1.3, 0.5) + np.random.default_rng(0).normal(0, 0.1, n)
            tracemalloc.start()
            spent, found = seconds(cpso.fit, fun, x, y, [(0, 10)] * 3, rng=0, max_evals=100)
            more, _ = seconds(getattr, found, "stderr")
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{label}, {n:9,} points: {spent + more:6.2f} s for 100 calls, {peak / 1e6:4.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS), help="besides SciPy")
    given = parser.parse_args()
    cases, seeds = list(nist(given.folder)), range(given.seeds)
    peers = {name: PEERS[name] for name in ("SciPy", *given.peers)}
    parts = {
        "nist": lambda: with_no_start(cases, seeds, peers),
        "start": lambda: from_start(cases, peers, 0),
        "calls": lambda: from_start(cases, peers, 1),
        "formulas": lambda: speed(cases, seeds),
        "ode": lambda: ode(seeds),
        "coverage": coverage,
        "size": size,
    }
    warnings.simplefilter("ignore")
    for name in given.parts or parts:
        print(f"{name}:", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
