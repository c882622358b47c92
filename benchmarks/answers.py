"""The CPU time to the right answer on whole jobs, for cpso and for the best of five peers.

    python benchmarks/answers.py --all [--chart docs/images/answers.png]  # the table of docs/performance.md
    python benchmarks/answers.py [JOB ...] [--reuse]                      # while tuning
    python benchmarks/answers.py [JOB ...] --optima                       # long runs of the peers

A run has the answer at its first valid point within 1e-5 of the optimum, relatively. The median over the
seeds counts. cpso gets the owner's code and no settings, and its time includes tracing and set-up. The
peers' code is compiled beforehand. With --reuse, the peers' times come from the last run that measured them.
"""

import argparse
import json
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from types import FunctionType
from typing import Any

from answer_jobs import JOBS, Function, Job

import cpso

TOLERANCE = 1e-5
CAPS = (0.03, 0.12, 0.5, 2.0)  # seconds for a run. Peers get the next only if none of them manages with this
KEPT = Path(__file__).parent.parent / "build" / "answers.json"


@dataclass(frozen=True)
class Row:
    job: Job
    ours: float  # seconds, infinite past the last cap
    theirs: float
    peer: str

    @property
    def ratio(self) -> float:
        """A run that did not finish counts as the cap."""
        return min(self.theirs, CAPS[-1]) / min(self.ours, CAPS[-1])


def target_of(job: Job) -> float:
    return job.optimum + TOLERANCE * abs(job.optimum)


def fresh_formula(fun: Function) -> Any:
    """From a copy of the function, so that nothing which an earlier run compiled can be found again."""
    return cpso.formula(FunctionType(fun.__code__.replace(), fun.__globals__, fun.__name__))


def solve(job: Job, seed: int, cap: float, budget: int = 10**7) -> cpso.Result:
    """As a user would call it. The stop rule only ends the run early: no solver learns of the target."""
    bounds = [cpso.Real(*ends, log=True) if j in job.log else ends for j, ends in enumerate(job.bounds)]
    constraints = [
        cpso.Constraint(fresh_formula(rows), lower, 0)
        for rows, lower in ((job.excesses, None), (job.defects, 0))
        if rows
    ]
    stop = cpso.stop.Target(target_of(job)) | cpso.stop.Time(cap)
    return cpso.minimize(
        fresh_formula(job.fun), bounds, constraints=constraints, max_evals=budget, stop=stop, rng=seed
    )


def time_cpso(job: Job, seed: int, verbose: bool) -> float:
    began = time.process_time()
    result = solve(job, seed, CAPS[-1])
    spent = time.process_time() - began
    if verbose:
        off = result.fun / job.optimum - 1
        print(f"    seed {seed}: {1e3 * spent:.1f} ms, {result.nfev} calls, {off:.0e} off")
    if not result.success or result.fun > target_of(job):
        return math.inf
    if not math.isclose(job.fun(result.x), result.fun, rel_tol=TOLERANCE):
        raise SystemExit(f"cpso found {result.fun} where the plain function gives {job.fun(result.x)}")
    return spent


def median_of(run: Callable[[int], float], seeds: range, finished: dict[int, float]) -> float:
    """Run the seeds that have not `finished`, until so many have failed that the median is infinite."""
    failures = 0
    for seed in seeds:
        spent = finished[seed] if seed in finished else run(seed)
        if spent < math.inf:
            finished[seed] = spent
        else:
            failures += 1
        if 2 * failures >= len(seeds):
            return math.inf
    return median(finished.get(seed, math.inf) for seed in seeds)


def best_peer(job: Job, seeds: range, differences: bool) -> tuple[float, str]:
    """No run goes on past the best median so far, which spares most of the losers' time."""
    import answer_peers as peers

    task = peers.Task(job, differences)
    finished: dict[str, dict[int, float]] = {name: {} for name in peers.peers_for(task)}
    best = math.inf, ""

    def run(name: str, cap: float, seed: int) -> float:
        return peers.run(name, task, target_of(job), seed, cap)[0]

    for name in finished:
        run(name, 1e-3, 0)  # to load its libraries
    for cap in CAPS:
        for name in sorted(finished, key=lambda name: -len(finished[name])):
            spent = median_of(partial(run, name, min(cap, best[0])), seeds, finished[name])
            best = min(best, (spent, name))
        if best[0] < math.inf:
            break
    return best


def measure(name: str, options: argparse.Namespace) -> Row:
    job, seeds = JOBS[name], range(options.first_seed, options.first_seed + options.seeds)
    key = f"{name}, compiled differences" if options.compiled_differences else name
    kept = json.loads(KEPT.read_text()) if KEPT.exists() else {}
    if not (options.reuse and key in kept):
        kept[key] = best_peer(job, seeds, options.compiled_differences)
        KEPT.parent.mkdir(exist_ok=True)
        KEPT.write_text(json.dumps(kept))
    solve(job, 0, 1e-3)  # to import what it needs
    return Row(job, median_of(partial(time_cpso, job, verbose=options.verbose), seeds, {}), *kept[key])


def milliseconds(seconds: float) -> str:
    if seconds == math.inf:
        return f"over {1e3 * CAPS[-1]:,.0f}"
    return f"{1e3 * seconds:,.{1 if seconds < 0.1 else 0}f}"


def times(ratio: float) -> str:
    return f"{ratio:.{2 if ratio < 1 else 1 if ratio < 10 else 0}f}×"


def verdict(row: Row) -> str:
    if row.ours == row.theirs == math.inf:
        return "neither"
    return ("over " if row.theirs == math.inf else "under " if row.ours == math.inf else "") + times(
        row.ratio
    )


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def tabulate(title: str, names: list[str], options: argparse.Namespace) -> list[Row]:
    rows = []
    print()
    line(title, "Variables", "cpso, ms", "Best peer, ms", "Which", "Ratio")
    line(*["---"] * 6)
    for name in names:
        row = measure(name, options)
        spent = milliseconds(row.ours), milliseconds(row.theirs)
        line(row.job.title, len(row.job.bounds), *spent, row.peer, verdict(row))
        rows.append(row)
    line("**Geometric mean**", "", "", "", "", f"**{times(geometric_mean(row.ratio for row in rows))}**")
    return rows


def draw(groups: dict[str, list[Row]], path: str) -> None:
    import matplotlib.pyplot as plt

    ranked = sorted((row for rows in groups.values() for row in rows), key=lambda row: row.ratio)
    figure, axes = plt.subplots(figsize=(8.5, 1.3 + 0.26 * len(ranked)), layout="constrained")
    for title, rows in groups.items():
        label = f"{title}: {times(geometric_mean(row.ratio for row in rows))} in the geometric mean"
        lengths = [row.ratio - 1 for row in rows]
        bars = axes.barh([ranked.index(row) for row in rows], lengths, 0.7, left=1, label=label)
        axes.bar_label(bars, [verdict(row) for row in rows], padding=3, fontsize=8)
    axes.set_yticks(range(len(ranked)), [row.job.title.replace("`", "") for row in ranked], fontsize=9)
    axes.set_xscale("log")
    axes.set(xlim=(min(ranked[0].ratio, 1) / 2, ranked[-1].ratio * 2.5), ylim=(-0.7, len(ranked) - 0.3))
    axes.set_xlabel("times as fast to the answer as the best of SciPy's solvers and IPOPT")
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.axvline(1, color="0.3", linewidth=1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right", fontsize=9)
    figure.savefig(path, dpi=110)


def look_for_optima(names: list[str]) -> None:
    """Peers may violate constraints a little, and so pass an optimum in the seventh digit."""
    import answer_peers as peers

    for name in names:
        task = peers.Task(JOBS[name], differences=True)
        found = {peer: peers.run(peer, task, -math.inf, 1, CAPS[-1])[1] for peer in peers.peers_for(task)}
        print(f"{name}: {JOBS[name].optimum} from {JOBS[name].source}; found {found}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--all", action="store_true", help="run the jobs that are set aside too")
    parser.add_argument("--seeds", type=int, default=9)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--reuse", action="store_true", help=f"take the peers' times from {KEPT}")
    parser.add_argument("--compiled-differences", action="store_true", help="give SciPy gradients from Numba")
    parser.add_argument("--optima", action="store_true", help="print the best values that the peers reach")
    parser.add_argument("--verbose", action="store_true", help="print each of cpso's runs")
    parser.add_argument("--chart", help="draw the ratios in this file")
    options = parser.parse_args()
    allowed = [name for name, job in JOBS.items() if options.all or options.optima or not job.aside]
    if refused := [name for name in options.jobs if name not in allowed]:
        parser.error(f"{', '.join(refused)}: choose from {', '.join(allowed)}. Jobs set aside need --all")
    names = options.jobs or allowed
    if options.optima:
        look_for_optima(names)
        return
    groups = {}
    for title, aside in (("Jobs tuned on", False), ("Jobs set aside", True)):
        if chosen := [name for name in names if JOBS[name].aside == aside]:
            groups[title] = tabulate(title, chosen, options)
    if len(groups) > 1:
        print(f"\nAll jobs: {times(geometric_mean(row.ratio for rows in groups.values() for row in rows))}")
    if options.chart:
        draw(groups, options.chart)


if __name__ == "__main__":
    main()
