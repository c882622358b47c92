"""The quick ways to call a function of several objectives: compiled, or in the run's own process."""

from __future__ import annotations

from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso._checks import function
from cpso._core.engine.contracts import Objective
from cpso._core.engine.trials import Trials
from cpso._core.objectives.python import BatchObjective, PointObjective
from cpso.evaluation.calling import blame, checked_form
from cpso.evaluation.formula import Formula
from cpso.workers import Workers
from cpso.problem.objectives import positional_names
from cpso.run.pareto.reader import FrontReader
from cpso.run.search import Search
from cpso.run.settings import Options
from cpso.evaluation.calls import Simulated, bound
from cpso.problem.outputs import detached


def several_objective(fun: Any, search: Search, options: Options, workers: Workers) -> Objective:
    """Return what the engine calls, for a function that is no `Simulation`."""
    space, reader = search.settings.space, cast(FrontReader, search.reader)
    function("fun", fun)
    args, vectorized, keywords = checked_form(
        space, options["args"], options["vectorized"], options["keywords"]
    )
    if isinstance(fun, Formula) and isinstance(workers, int) and not reader.constrained:
        from cpso._core.objectives.formula import FormulaObjective
        from cpso.evaluation.compiling import trace_outputs

        machine, layout = trace_outputs(fun, space, args, vectorized, keywords)
        if layout is None and not search.asynchronous:
            same = machine.width == len(reader.front.names)
            reader.expect(reader.front.names if same else positional_names(machine.width))
            search.engine.trials.widen_objectives(machine.width)
            return FormulaObjective(machine, workers)
    if workers != 1 or options["asynchronous"] or search.asynchronous:
        return Simulated(fun, search, options, workers)
    call = bound(fun, space, args, vectorized, keywords)
    if vectorized:
        return BatchObjective(
            call, partial(reader.read_batch, search.engine.trials), partial(blame, space), True
        )
    return PointObjective(call, partial(_read, reader, search.engine.trials), partial(blame, space), True)


def _read(reader: FrontReader, trials: Trials, id: int, x: NDArray[np.float64], returned: Any) -> Any:
    value, measures, outputs = reader.read(x, detached(returned))
    trials.annotate(id, measures, outputs)
    return value
