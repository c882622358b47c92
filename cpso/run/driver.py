"""Running a swarm to its end, with pauses for whoever watches it."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeAlias

import numpy as np

from cpso._core.engine.contracts import Objective
from cpso._core.engine.loop import Ending, Engine
from cpso._core.support.threads import ThreadPool
from cpso._notes import scoped

Watcher: TypeAlias = Callable[[], object]

_PAUSE_SECONDS = 0.05  # between the pauses for watchers that need not see every iteration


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


def calling(callback: Callable[[Any], object], result: Callable[[], object], engine: Engine) -> Watcher:
    """Return a watcher that shows the result to a callback, which ends the run by True or StopIteration."""

    def watch() -> None:
        try:
            answer = callback(result())
        except StopIteration:
            answer = True
        if answer is True or answer is np.True_:
            engine.call_off()

    return watch


@scoped
def progress_bar(engine: Engine, sign: float) -> Generator[Watcher, None, None]:
    """Give a watcher that keeps a tqdm bar up to date."""
    from tqdm.auto import tqdm

    tally = engine.tally
    by_iteration = tally["max_iter"] < tally["max_evals"]
    count, unit = ("iterations", "it") if by_iteration else ("evaluations", "eval")
    total = tally["max_iter"] + 1 if by_iteration else tally["max_evals"]
    known = total < 2**62 and not tally["open_ended"]
    with tqdm(total=total if known else None, initial=tally[count], unit=unit) as bar:

        def watch() -> None:
            tally = engine.tally
            if tally["best_violation"] == 0:
                bar.set_postfix(best=f"{sign * tally['best_value']:.6g}", refresh=False)
            bar.update(tally[count] - bar.n)

        yield watch
