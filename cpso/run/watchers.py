"""What a run pauses for: a callback, and a progress bar."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any, TypeAlias

import numpy as np

from cpso._core.engine.driving import Engine
from cpso._notes import scoped

Watcher: TypeAlias = Callable[[], object]


def showing(callback: Callable[[Any], object], result: Callable[[], object], engine: Engine) -> Watcher:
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
def progress_bar(engine: Engine, sign: float, title: str | None = None) -> Generator[Watcher, None, None]:
    """Give a watcher that keeps a tqdm bar up to date."""
    from tqdm.auto import tqdm

    tally = engine.tally
    by_iteration = tally["max_iter"] < tally["max_evals"]
    count, unit = ("iterations", "it") if by_iteration else ("evaluations", "eval")
    total = tally["max_iter"] + 1 if by_iteration else tally["max_evals"]
    known = total < 2**62 and not tally["open_ended"]
    with tqdm(total=total if known else None, initial=tally[count], unit=unit, desc=title) as bar:

        def watch() -> None:
            tally = engine.tally
            if engine.front is not None:
                bar.set_postfix(front=engine.front.count, refresh=False)
            elif tally["best_violation"] == 0:
                bar.set_postfix(best=f"{sign * tally['best_value']:.6g}", refresh=False)
            bar.update(tally[count] - bar.n)

        yield watch
