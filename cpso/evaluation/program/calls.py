"""A run's side of a program's calls: why each one failed, and giving up if they all do."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cpso.evaluation.calling import Calling, as_function
from cpso.evaluation.calls import Call, Calls, Run
from cpso.evaluation.program.folders import Scratch
from cpso.evaluation.program.launcher import Failed
from cpso.evaluation.program.outputs import Wanted
from cpso.evaluation.program.program import Program
from cpso.evaluation.reader import Reader
from cpso.evaluation.spread import Report
from cpso.problem.simulation import Hopeless, Simulation
from cpso.storage.columns import FAILED, OK, TIMEOUT


@dataclass(frozen=True)
class News:
    """What a listener hears when a run begins, and after each call."""

    run: Run
    calls: int  # so far, with those before a resumption
    failed: int
    fault: str | None = None  # of this call


def wanted_by(reader: Reader) -> Wanted:
    """Return what a run needs of each call."""
    problem, taken = reader.problem, frozenset(reader.expressions.taken)
    if problem.misfit is not None:
        return Wanted(reader.needed or None, taken)
    if not problem.expressions:  # It prints one number, or every number that it prints is an objective.
        return Wanted(None, taken, anything=reader.several)
    # If no output is needed, a printed name that is also a variable's is meant, and the reader must say so.
    echoes = taken if reader.needed else frozenset()
    scalars = frozenset(expression.strip().strip("`") for expression in problem.expressions)
    return Wanted(reader.needed, echoes, frozenset(reader.expressions.optional), scalars=scalars)


def _never_given(names: list[str]) -> str:
    listed = ", ".join(names[:10]) + ", ..." * (len(names) > 10)
    return (
        f"the program never gets {listed}: write {{{names[0]}}} in the command or in a template, or leave "
        "the variable out"
    )


class ProgramCalls(Calls):
    """The launcher keeps the time limit itself, so a call needs no worker process to be killed with."""

    def __init__(self, program: Program, run: Run, calling: Calling) -> None:
        """Check the command, the templates and the files against the space."""
        if calling.vectorized or calling.args:
            raise ValueError(
                "a Program runs one point at a time, and has its arguments in its command: it takes neither "
                f"vectorized nor args; got vectorized={calling.vectorized!r}, args={calling.args!r}"
            )
        if calling.jac:
            raise TypeError("a Program gives no derivatives, so leave out jac")
        self._program, self._scratch = program, Scratch()
        self._calls = self._failed = 0
        self._in_vain: list[int] = []  # the trials that have failed, while none has succeeded
        self._begun = self._fruitful = self._hopeless = False
        space = run.problem.space
        try:
            launcher = program._launcher(
                space, wanted_by(run.reader), self._scratch.path, calling.seed_keyword
            )
            if launcher.unused:
                warnings.warn(_never_given(launcher.unused), RuntimeWarning, stacklevel=2)
            function = as_function(launcher, space, replace(calling, keywords=True))
            super().__init__(function, run, calling.workers, Simulation(launcher, log=program.log))
        except BaseException:
            self._scratch.close()
            raise

    def take(self, id: int, point: NDArray[np.float64], call: Call, report: Report) -> Exception | None:
        """Finish a trial, or return why the run must end."""
        failed = call.returned if isinstance(call.returned, Failed) else None
        if failed is not None:
            status = f"{FAILED}: {' '.join(str(failed).split())}"
            call = Call(failed.outputs or math.nan, call.seconds, TIMEOUT if failed.timed_out else status)
        fault = None if call.status == OK else str(failed or call.status)
        error = super().take(id, point, call, report)
        self._calls, self._failed = self._calls + 1, self._failed + (fault is not None)
        self._tell(fault)
        if self._hopeless:  # This call was running when the run gave up.
            return error
        if fault is None or self._fruitful:
            self._fruitful, self._run.excuse = True, ""
            return error
        if failed is not None and failed.misspelt and self._program.give_up_after is not None:
            return ValueError(failed.reason.partition("; its ")[0])
        return self._count_in_vain(id, fault)

    def begin(self) -> None:
        """Count what a checkpoint has brought."""
        super().begin()
        if self._begun:
            return
        engine, self._begun = self._run.engine, True
        finished, failed = engine.trials.finished
        self._calls, self._failed = engine.tally["evaluations"] + finished, engine.tally["failures"] + failed
        self._fruitful = self._calls > self._failed
        if self._fruitful and self._log is not None:
            self._log.take_any_outputs()
        self._tell(None)

    def _tell(self, fault: str | None) -> None:
        if self._program._listener is not None:
            self._program._listener(News(self._run, self._calls, self._failed, fault))

    def _count_in_vain(self, id: int, fault: str) -> Exception | None:
        """Count calls in the order that they began, since one that fails tends to end sooner."""
        self._run.excuse = f"Every call has failed. In the last, {fault}"
        if (limit := self._program.give_up_after) is None:
            return None
        self._in_vain.append(id)
        oldest = min(self._still_out(), default=math.inf)
        if sum(other < oldest for other in self._in_vain) < limit:
            return None
        self._hopeless = True
        stopped = f"The first {limit} calls all failed, so the run was stopped (give_up_after)."
        self._run.excuse = f"{stopped} In the last, {fault}"
        return Hopeless()

    def _still_out(self) -> list[int]:
        trials = self._run.engine.trials
        return [*trials.points()[0], *(id for id, _ in trials.parked())]

    def close(self) -> None:
        """End the calls that still run, on any pool, and remove their folders."""
        try:
            self._scratch.close()
        finally:
            super().close()
