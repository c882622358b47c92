"""Running a search to its end: batch by batch, or with workers that never wait."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from cpso._checks import flag, function
from cpso._core.engine.contracts import Objective
from cpso._core.engine.cutoff import Cutoff
from cpso._core.engine.loop import Ending, Engine
from cpso._core.objectives.python import PythonObjective
from cpso._core.support.threads import ThreadPool
from cpso._notes import attach
from cpso.evaluation.calling import as_objective
from cpso.evaluation.calling import blame
from cpso.evaluation.calling import staffed
from cpso.workers import Workers, checked_workers
from cpso.run.result import Result
from cpso.run.search import Hopeless, Search
from cpso.run.settings import Options
from cpso.problem.simulation import Simulation
from cpso.run.watchers import Watcher, calling, progress_bar

_PAUSE_SECONDS = 0.05  # between the pauses for watchers that need not see every iteration


def optimize(fun: Any, search: Search, options: Options) -> Result:
    """Run a search to its end, calling `fun` as the options say."""
    callback, workers = options["callback"], checked_workers(options["workers"])
    asynchronous = _checked_asynchronous(options["asynchronous"], search, workers)
    with (checks := search.checks).collecting():
        objective = _objective(fun, search, options, workers)
    checks.before(search.settings.space)
    if callback is not None:
        function("callback", callback)
    progress, checkpointer = flag("progress", options["progress"]), None
    if options["checkpoint"] is not None:
        from cpso.run.checkpointer import Checkpointer

        checkpointer = Checkpointer(options["checkpoint"], search)
        if search.settings.objectives is not None and not isinstance(fun, Simulation):
            objective = _objective(fun, search, options, workers)  # It is tied to the run's engine and form.
    engine = search.engine  # only now, since resuming may build another
    # A kernel's calls all take the same few nanoseconds, so no thread waits for another.
    asynchronous = search.asynchronous or (asynchronous and not objective.tiled)
    if asynchronous:
        from cpso.run.stream import Stream, as_spread

        objective = spread = as_spread(objective, workers, partial(blame, search.settings.space))
    if isinstance(objective, PythonObjective):
        objective.pause = None if checkpointer is None else checkpointer.pause
        if engine.stop is not None and not asynchronous:
            objective.cutoff = Cutoff(engine, dear=isinstance(fun, Simulation))
    call_back = None if callback is None else calling(callback, search.result, engine)
    watchers, stream = [] if call_back is None or asynchronous else [call_back], None
    watchers += checks.watchers(search.result)
    with ExitStack() as stack:
        if progress:
            watchers.append(stack.enter_context(progress_bar(engine, search.settings.sign)))
        if checkpointer is not None:
            watchers = [checkpointer.after(watchers)]
        try:
            with staffed(objective, workers) as pool:
                if asynchronous:
                    (stream := Stream(engine, search.dispatcher(), spread, call_back, watchers)).run()
                else:
                    drive(engine, objective, pool, watchers, each_iteration=callback is not None)
        except Hopeless:
            pass
        except BaseException as error:
            attach(error, _result(search, stream))
            raise
    result = _result(search, stream)
    return checks.after(result) if search.converges else result


def _result(search: Search, stream: Any) -> Result:
    """A call that began and gave no result counts too, though its trial is still pending."""
    result: Result = search.result()
    return replace(result, nfev=result.nfev + stream.lost) if stream is not None and stream.lost else result


def _checked_asynchronous(asynchronous: Any, search: Search, workers: Workers) -> bool:
    if not flag("asynchronous", asynchronous):
        return False
    search.refuse_unless_steady()
    if not (isinstance(workers, int) or hasattr(workers, "submit")):
        raise TypeError(
            "a function like map waits for all its items, so with asynchronous=True, workers must be a "
            f"count or an Executor; got {workers!r}"
        )
    return True


def _objective(fun: Any, search: Search, options: Options, workers: Workers) -> Objective:
    if search.settings.objectives is not None and not isinstance(fun, Simulation):
        from cpso.run.pareto.calling import several_objective

        return several_objective(fun, search, options, workers)
    if search.settings.objective is not None or isinstance(fun, Simulation):
        from cpso.evaluation.program.calls import ProgramCalls
        from cpso.evaluation.program.program import Program
        from cpso.evaluation.calls import Simulated

        return (ProgramCalls if isinstance(fun, Program) else Simulated)(fun, search, options, workers)
    return as_objective(
        fun,
        search.settings.space,
        args=options["args"],
        vectorized=options["vectorized"],
        keywords=options["keywords"],
        workers=workers,
        timed=search.settings.stop is not None,
    )


def drive(
    engine: Engine, objective: Objective, pool: ThreadPool, watchers: Sequence[Watcher], each_iteration: bool
) -> None:
    """Run to the end. With no watchers, the loop never leaves compiled code."""
    stride = 1 if watchers else None
    while engine.ending == Ending.RUNNING:
        began = time.perf_counter()
        engine.advance(objective, pool, stride)
        if stride and not each_iteration:
            stride = 2 * stride if time.perf_counter() - began < _PAUSE_SECONDS else max(stride // 2, 1)
        for watcher in watchers:
            watcher()
