"""Running a search to its end: batch by batch, or with workers that never wait."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, cast

from cpso._checks import flag, function
from cpso._core.engine.contracts import Evaluator
from cpso._core.engine.cutoff import Cutoff
from cpso._core.engine.driving import Engine
from cpso._core.engine.loop import Ending
from cpso._core.objectives.python import PythonEvaluator
from cpso._core.support.threads import ThreadPool
from cpso._notes import attach
from cpso.evaluation.calling import Calling
from cpso.evaluation.evaluator import evaluator_for, threads_for
from cpso.evaluation.stopping import StopRequest, checking
from cpso.problem.simulation import Hopeless
from cpso.run.result import Result
from cpso.run.search import Search
from cpso.run.settings import Options
from cpso.run.watchers import Watcher, progress_bar, showing

_PAUSE_SECONDS = 0.05  # between the pauses for watchers that need not see every iteration


def optimize(
    fun: Any, search: Search, calling: Calling, options: Options, stop: StopRequest | None = None
) -> Result:
    """Run a search to its end, under the `callback`, `progress` and `checkpoint` of the options."""
    engine, checks, callback = search.engine, search.checks, options["callback"]
    if callback is not None:
        function("callback", callback)
    if calling.asynchronous:
        search.refuse_unless_steady()
    progress, checkpointer, stream = flag("progress", options["progress"]), None, None
    with checks.collecting():
        evaluator = evaluator_for(fun, search, calling)
    with ExitStack() as stack:
        pool = stack.enter_context(threads_for(evaluator, calling.workers, stop.pool if stop else ThreadPool))
        checks.before(search.problem.space)
        if options["checkpoint"] is not None:
            from cpso.run.checkpointer import Checkpointer

            checkpointer = Checkpointer(options["checkpoint"], search)
        asynchronous = engine.asynchronous or (calling.asynchronous and not evaluator.compiled)
        if isinstance(evaluator, PythonEvaluator):
            evaluator.pause = None if checkpointer is None else checkpointer.pause
            if stop is not None and hasattr(evaluator, "stop"):  # Workers first finish the calls in hand.
                evaluator.stop = stop
            elif stop is not None:
                evaluator.pause = checking(stop, evaluator.pause)
            if engine.stop is not None and not asynchronous:
                evaluator.cutoff = Cutoff(engine, search.problem.expensive)
        call_back = None if callback is None else showing(callback, search.result, engine)
        watchers = [
            *([] if call_back is None or asynchronous else [call_back]),
            *checks.watchers(search.result),
        ]
        if progress:
            watchers.append(stack.enter_context(progress_bar(engine, search.problem.sign)))
        if checkpointer is not None:
            watchers = [checkpointer.after(watchers)]
        try:
            with stack.pop_all():
                if asynchronous:
                    from cpso.run.stream import Stream

                    search.go_asynchronous()
                    (stream := Stream(engine, cast(Any, evaluator), call_back, watchers)).run()
                else:
                    drive(engine, evaluator, pool, watchers, each_iteration=callback is not None)
        except Hopeless:
            pass
        except BaseException as error:
            attach(error, _result(search, stream))
            raise
    return search.checked(_result(search, stream))


def _result(search: Search, stream: Any) -> Result:
    """A call that began and gave no result counts too, though its trial is still pending."""
    result: Result = search.result()
    if stream is None or not stream.lost:
        return result
    calls = result.calls_by_solver | {"unfinished": stream.lost}
    return replace(result, nfev=result.nfev + stream.lost, calls_by_solver=calls)


def drive(
    engine: Engine, evaluator: Evaluator, pool: ThreadPool, watchers: Sequence[Watcher], each_iteration: bool
) -> None:
    """Run to the end. With no watchers, the loop never leaves compiled code."""
    stride = 1 if watchers else None
    while engine.ending == Ending.RUNNING:
        began = time.perf_counter()
        engine.advance(evaluator, pool, stride)
        if stride and not each_iteration:
            stride = 2 * stride if time.perf_counter() - began < _PAUSE_SECONDS else max(stride // 2, 1)
        for watcher in watchers:
            watcher()
