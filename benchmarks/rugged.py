"""Compare `auto` with its best peers on landscapes with very many local minima.

trajectories: ESA's GTOP problems as the `fcmaes` package compiles them, against minionpy's ARRDE. The figure
              is the median of the best values.
clusters:     the energy of a cluster of atoms as a plain function, against SciPy's basin hopping. The figures
              are the runs that reach the known minimum, and the median of the calls that they take.

The problems marked * had no part in choosing the method's constants. The peers' runs are kept in build/rugged
and made only once; cpso's are made anew each time.

    python benchmarks/rugged.py trajectories --budgets 50000
    python benchmarks/rugged.py clusters --problems LJ13
"""

import argparse
import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import cpso

Array = NDArray[np.float64]
Function = Callable[[Array], float]
Bounds = list[tuple[float, float]]

CACHE = Path(__file__).parent.parent / "build" / "rugged"
TRAJECTORIES = ["Cassini1", "Cassini2", "Gtoc1", "Messenger", "Rosetta", "Sagas", "MessFull", "Tandem"]
SET_ASIDE = {"Sagas", "MessFull", "Tandem", "LJ19", "Morse11"}
CLUSTER_BUDGET = 500_000
TOLERANCE = 1e-3  # on a cluster's energy, in bonds


def lennard_jones(distance: Array) -> Array:
    power = distance**-6
    return 4 * power * (power - 1)


def morse(distance: Array) -> Array:
    decay = np.exp(6 * (1 - distance))
    return np.asarray(decay * (decay - 2))


# The atoms, the potential of a pair, and the least energy in the Cambridge Cluster Database (Wales and Doye).
CLUSTERS = {
    "LJ13": (13, lennard_jones, -44.326801),
    "LJ19": (19, lennard_jones, -72.659782),
    "Morse11": (11, morse, -31.521880),
}


def trajectory(name: str) -> tuple[Function, Bounds]:
    from fcmaes import astro

    problem = astro.Tandem(5) if name == "Tandem" else getattr(astro, name)()
    return problem.fun, list(zip(problem.bounds.lb.tolist(), problem.bounds.ub.tolist(), strict=True))


def auto(fun: Function, bounds: Bounds, budget: int, seed: int) -> float:
    return cpso.minimize(fun, bounds, max_evals=budget, rng=seed).fun


def arrde(fun: Function, bounds: Bounds, budget: int, seed: int) -> float:
    import minionpy

    def each(points: list[Array]) -> list[float]:
        return [fun(point) for point in np.array(points)]

    return float(minionpy.Minimizer(each, bounds, algo="ARRDE", maxevals=budget, seed=seed).optimize().fun)


def basin_hopping(fun: Function, bounds: Bounds, budget: int, seed: int) -> float:
    """With its defaults, which suit a cluster: steps of half an atom, and a temperature of one bond.

    The bounds only place its start. Given to its local searches, they make it fail in most runs.
    """
    from scipy.optimize import basinhopping

    start = np.random.default_rng(seed).uniform(*np.transpose(bounds))
    local = {"method": "L-BFGS-B"}
    return float(basinhopping(fun, start, niter=budget, minimizer_kwargs=local, rng=seed).fun)


class FinishedError(Exception):
    """The minimum is reached, or the budget is spent."""


def calls_to_minimum(solver: Callable[..., float], name: str, seed: int) -> float:
    """Infinite if the budget ends first."""
    atoms, potential, least = CLUSTERS[name]
    first, second = np.triu_indices(atoms, 1)
    calls, needed = 0, np.inf

    def energy(x: Array) -> float:
        nonlocal calls, needed
        calls += 1
        places = x.reshape(atoms, 3)
        gaps = places.take(first, 0) - places.take(second, 0)
        value = float(potential(np.sqrt(np.einsum("ij,ij->i", gaps, gaps))).sum())
        if value < least + TOLERANCE:
            needed = calls
        if calls == min(needed, CLUSTER_BUDGET):
            raise FinishedError
        return value

    with contextlib.suppress(FinishedError), np.errstate(all="ignore"):
        solver(energy, [(-2.0, 2.0)] * (3 * atoms), CLUSTER_BUDGET, seed)
    return needed


def kept(label: str, run: Callable[[int], float], seed: int) -> float:
    path = CACHE / f"{label}-{seed}.txt"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(repr(run(seed)))
    return float(path.read_text())


def marked(name: str) -> str:
    return name + "*" * (name in SET_ASIDE)


def compare_trajectories(names: list[str], budgets: list[int], seeds: range) -> None:
    print(f"{'':12}{'calls':>8}{'cpso':>14}{'ARRDE':>14}")
    for budget in budgets:
        for name in names:
            job = (*trajectory(name), budget)
            ours = [auto(*job, seed) for seed in seeds]
            theirs = [kept(f"ARRDE-{name}-{budget}", partial(arrde, *job), seed) for seed in seeds]
            print(f"{marked(name):12}{budget:8}{np.median(ours):14.7g}{np.median(theirs):14.7g}", flush=True)


def compare_clusters(names: list[str], seeds: range) -> None:
    print(f"{'':12}{'cpso':>20}{'basin hopping':>20}")
    for name in names:
        ours = [calls_to_minimum(auto, name, seed) for seed in seeds]
        theirs = [kept(f"hopping-{name}", partial(calls_to_minimum, basin_hopping, name), s) for s in seeds]
        cells = [f"{np.isfinite(c).sum()} of {len(c)}, {np.median(c):,.0f}" for c in (ours, theirs)]
        print(f"{marked(name):12}{cells[0]:>20}{cells[1]:>20}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=["trajectories", "clusters"])
    parser.add_argument("--problems", nargs="+", choices=[*TRAJECTORIES, *CLUSTERS])
    parser.add_argument("--budgets", nargs="+", type=int, default=[50_000, 250_000], help="for trajectories")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    seeds = range(1, options.seeds + 1)
    if options.suite == "trajectories":
        compare_trajectories(options.problems or TRAJECTORIES, options.budgets, seeds)
    else:
        compare_clusters(options.problems or list(CLUSTERS), seeds)


if __name__ == "__main__":
    main()
