"""A study's single runs, and the threads and processes that share them out."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from cpso._core.engine.stop import HittingTime
from cpso._core.space.region import Region
from cpso._notes import add_note
from cpso.functions.facts import Known
from cpso.methods.method import Method
from cpso.run.minimize import maximize, minimize
from cpso.run.result import Result
from cpso.stop import Rule, as_rule
from cpso.study.problems import Case
from cpso.workers import Workers
from cpso.workers.feed import Listed
from cpso.workers.job import Job, Piece
from cpso.workers.pools import pool_for


@dataclass(frozen=True)
class Trial:
    """One run to be made."""

    label: str  # the method's
    method: Method
    case: Case
    seed: int


@dataclass(frozen=True)
class Run:
    """One run that was made. Its efficiency is NaN unless it came within the tolerance."""

    seed: int
    result: Result
    seconds: float
    evaluations_needed: float
    iterations_needed: float


class _Watch(Rule):
    """Takes a monitor into a run."""

    _meaning = "the study was interrupted"

    def __init__(self, monitor: HittingTime) -> None:
        self.monitor = monitor

    def _build(self, region: Region) -> HittingTime:
        return self.monitor


class Runner:
    """Makes the trial of a given index. Threads share one, and each process gets a copy."""

    def __init__(self, trials: Sequence[Trial], tolerance: float) -> None:
        """Keep the trials."""
        self.trials, self._tolerance = trials, tolerance
        self._monitors: set[HittingTime] = set()
        self._dismissed = False

    def __call__(self, index: Any) -> Run:
        """Make the run. An exception gets a note that tells how to repeat it."""
        trial = self.trials[int(index)]
        case = trial.case
        slack = -self._tolerance if case.maximize else self._tolerance
        monitor = HittingTime(math.nan if case.optimum is None else case.optimum + slack)
        self._monitors.add(monitor)
        monitor.dismissed |= self._dismissed
        stop = as_rule(case.options.get("stop"))
        options = {
            **case.options,
            "stop": _Watch(monitor) if stop is None else stop | _Watch(monitor),
        }
        optimize: Callable[..., Result] = maximize if case.maximize else minimize
        began = time.perf_counter()
        try:
            result = optimize(case.fun, case.space, method=trial.method, rng=trial.seed, **options)
        except Exception as error:
            note = f"cpso: in the study's run of {trial.label} on {case.name}, "
            note += f"with {len(case.space)} variables and rng={trial.seed}"
            add_note(error, note)
            raise
        finally:
            self._monitors.discard(monitor)
        needed = (monitor.evaluations, monitor.iteration) if monitor.iteration >= 0 else (math.nan, math.nan)
        return Run(trial.seed, result, time.perf_counter() - began, *needed)

    def dismiss(self) -> None:
        """End the runs on other threads, which Ctrl-C does not reach."""
        self._dismissed = True
        for monitor in list(self._monitors):
            monitor.dismissed = True


class _Job(Job):
    """To a pool, a trial is a point whose one coordinate is its index."""

    call: Runner

    def values(self, points: Piece) -> list[Run]:
        return [self.call(points[0, 0])]

    def held(self) -> object:
        return list(dict.fromkeys(trial.case for trial in self.call.trials))


def make(
    trials: Sequence[Trial], tolerance: float, workers: Workers, keep: Callable[[int, Run], None]
) -> None:
    """Make every trial, and hand each run to `keep` with its index, in any order."""
    groups: dict[str, list[int]] = {}
    for case, same in groupby(range(len(trials)), lambda index: trials[index].case):
        groups.setdefault(_place(case, workers), []).extend(same)
    for place, indices in groups.items():
        runner = Runner([trials[index] for index in indices], tolerance)
        if place == "here":
            for own, index in enumerate(indices):
                keep(index, runner(own))
        else:
            _share(runner, indices, workers, place == "threads", keep)


def _place(case: Case, workers: Workers) -> str:
    """A compiled function releases the GIL, so threads will do, unless it cannot be called from several."""
    objective = case.objective()
    if workers == 1 or (objective.compiled and not objective.threaded):
        return "here"
    if isinstance(case.fun, Known) and "constraints" in case.options:  # they need the GIL, and it pickles
        return "pool"
    return "threads" if objective.compiled and isinstance(workers, int) else "pool"


def _share(
    runner: Runner, indices: list[int], workers: Any, threads: bool, keep: Callable[[int, Run], None]
) -> None:
    job = _Job(runner, vectorized=False)

    def take(own: int, outcome: list[Any]) -> None:
        if isinstance(run := outcome[0], Run):
            keep(indices[own], run)
            job.generators.check(outcome)

    with ExitStack() as stack:
        if threads:
            workers = stack.enter_context(ThreadPoolExecutor(workers))
        pool = pool_for(job, workers)
        stack.callback(pool.close)
        stack.callback(runner.dismiss)
        Listed(list(np.arange(len(indices), dtype=float).reshape(-1, 1, 1)), take).run(pool)
