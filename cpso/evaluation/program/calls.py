"""A run's side of a program's calls: why each one failed, and giving up if they all do."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.trials import Status
from cpso.workers import Workers
from cpso.evaluation.spread import Report
from cpso.evaluation.program.folders import Scratch
from cpso.evaluation.program.launcher import Failed
from cpso.evaluation.program.outputs import Wanted
from cpso.evaluation.program.program import Program
from cpso.run.search import Hopeless, Search
from cpso.run.settings import Options
from cpso.evaluation.calls import Call, Simulated
from cpso.storage.columns import FAILED, OK, TIMEOUT
from cpso.evaluation.reader import Reader
from cpso.problem.simulation import Simulation


@dataclass(frozen=True)
class News:
    """What a listener hears when a run begins, and after each call."""

    search: Search
    calls: int  # so far, with those before a resumption
    failed: int
    fault: str | None = None  # of this call


def wanted_by(search: Search) -> Wanted:
    """Return what a search needs of each call."""
    reader = cast(Reader, search.reader)
    if reader.objective is None:
        return Wanted(None, frozenset(reader.taken))
    if not reader.expressions:  # Every number that it prints is an objective.
        return Wanted(None, frozenset(reader.taken), anything=True)
    # If no output is needed, a printed name that is also a variable's is meant, and the reader must say so.
    echoes = frozenset(reader.taken if reader.needed else ())
    scalars = frozenset(expression.strip().strip("`") for expression in reader.expressions)
    return Wanted(tuple(reader.needed), echoes, frozenset(reader._optional), scalars=scalars)


def _never_given(names: list[str]) -> str:
    listed = ", ".join(names[:10]) + ", ..." * (len(names) > 10)
    return (
        f"the program never gets {listed}: write {{{names[0]}}} in the command or in a template, or leave "
        "the variable out"
    )


class ProgramCalls(Simulated):
    """The launcher keeps the time limit itself, so a call needs no worker process to be killed with."""

    def __init__(self, program: Program, search: Search, options: Options, workers: Workers) -> None:
        """Check the command, the templates and the files against the space."""
        if options["vectorized"] or not (isinstance(options["args"], tuple) and not options["args"]):
            raise ValueError(
                "a Program runs one point at a time, and has its arguments in its command: it takes neither "
                f"vectorized nor args; got vectorized={options['vectorized']!r}, args={options['args']!r}"
            )
        self._program, self._scratch = program, Scratch()
        self._calls = self._failed = 0
        self._in_vain: list[int] = []  # the trials that have failed, while none has succeeded
        self._begun = self._fruitful = self._hopeless = False
        try:
            launcher = program._launcher(search.settings.space, wanted_by(search), self._scratch.path)
            if launcher.unused:
                warnings.warn(_never_given(launcher.unused), RuntimeWarning, stacklevel=2)
            super().__init__(
                Simulation(launcher, log=program.log), search, options | {"keywords": True}, workers
            )
        except BaseException:
            self._scratch.close()
            raise

    def take(self, id: int, point: NDArray[np.float64], answer: Call, report: Report) -> Exception | None:
        """Finish a trial, or return why the run must end."""
        failed = answer.returned if isinstance(answer.returned, Failed) else None
        if failed is not None:
            status = f"{FAILED}: {' '.join(str(failed).split())}"
            answer = Call(failed.outputs or math.nan, answer.seconds, TIMEOUT if failed.timed_out else status)
        fault = None if answer.status == OK else str(failed or answer.status)
        error = super().take(id, point, answer, report)
        self._calls, self._failed = self._calls + 1, self._failed + (fault is not None)
        self._tell(fault)
        if self._hopeless:  # This call was running when the run gave up.
            return error
        if fault is None or self._fruitful:
            self._fruitful, self._search.excuse = True, ""
            return error
        if failed is not None and failed.misspelt and self._program.give_up_after is not None:
            return ValueError(failed.reason.partition("; its ")[0])
        return self._count_in_vain(id, fault)

    def begin(self) -> None:
        """Count what a checkpoint has brought, which is not yet read when this object is made."""
        super().begin()
        if self._begun:
            return
        engine, self._begun = self._search.engine, True
        statuses = engine.trials.table()["status"].tolist()
        self._calls = engine.tally["evaluations"] + len(statuses) - statuses.count(Status.PENDING)
        self._failed = cast(Any, engine.judge).failed + statuses.count(Status.FAILED)
        self._fruitful = self._calls > self._failed
        if self._fruitful and self._log is not None:
            self._log.take_any_outputs()
        self._tell(None)

    def _tell(self, fault: str | None) -> None:
        if self._program._listener is not None:
            self._program._listener(News(self._search, self._calls, self._failed, fault))

    def _count_in_vain(self, id: int, fault: str) -> Exception | None:
        """Count calls in the order that they began, since one that fails tends to end sooner."""
        self._search.excuse = f"Every call has failed. In the last, {fault}"
        if (limit := self._program.give_up_after) is None:
            return None
        self._in_vain.append(id)
        oldest = min(self._still_out(), default=math.inf)
        if sum(other < oldest for other in self._in_vain) < limit:
            return None
        self._hopeless = True
        stopped = f"The first {limit} calls all failed, so the run was stopped (give_up_after)."
        self._search.excuse = f"{stopped} In the last, {fault}"
        return Hopeless()

    def _still_out(self) -> list[int]:
        if self._search.asynchronous:
            return [id for id, _ in self._search.dispatcher().pending()]
        table = self._search.engine.trials.table()
        return list(table["ids"][table["status"] == Status.PENDING])

    def close(self) -> None:
        """End the calls that still run, on any pool, and remove their folders."""
        try:
            self._scratch.close()
        finally:
            super().close()
