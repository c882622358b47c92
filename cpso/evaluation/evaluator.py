"""Choosing the one evaluator of a run, by the kind of function and by who is to call it."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import function
from cpso._core.engine.contracts import Evaluator
from cpso._core.objectives.python import InlineEvaluator
from cpso._core.support.threads import ThreadPool
from cpso._notes import scoped
from cpso.evaluation.calling import Calling, Function, as_function, blame
from cpso.evaluation.formula import Formula
from cpso.problem import Problem
from cpso.problem.outputs import joined_by_point
from cpso.problem.simulation import Simulation
from cpso.space import Space
from cpso.workers import Workers

if TYPE_CHECKING:
    from cpso.evaluation.calls import Run

_Array = NDArray[np.float64]


def gives_derivatives(fun: Any, calling: Calling, problem: Problem) -> bool:
    """Tell whether solvers can have derivatives of a function, and refuse a `jac` that makes no sense."""
    compiled = isinstance(fun, Formula | str)
    if calling.jac and compiled:
        raise TypeError("a formula has exact derivatives of its own, so leave out jac")
    if calling.jac and problem.has_outputs:
        raise TypeError("jac is for a function that returns one number, without objective= or objectives=")
    exact = compiled and problem.objectives is None and not getattr(fun, "changing", False)
    if problem.misfit is not None and not isinstance(calling.workers, int):
        exact = False  # A formula's Jacobian of residuals stays in the kernels' own memory.
    return bool(calling.jac or exact) and not calling.asynchronous


def evaluator_for(fun: Any, run: Run, calling: Calling) -> Evaluator:
    """Return what the engine calls. In an asynchronous run it is a `Spread`, unless it is `tiled`."""
    problem, simulation = run.problem, fun if isinstance(fun, Simulation) else None
    if hasattr(simulation, "_launcher"):
        from cpso.evaluation.program.calls import ProgramCalls

        return ProgramCalls(fun, run, calling)
    made: Function | Evaluator
    if problem.misfit is not None:
        from cpso.evaluation.residuals import ResidualReader, fitted_function

        assert isinstance(run.reader, ResidualReader)
        made = fitted_function(simulation.fun if simulation else fun, run.reader, calling, bool(simulation))
    elif simulation is not None:
        made = _simulated(simulation.fun, problem.space, calling)
    elif isinstance(fun, Formula) or (isinstance(fun, str) and not problem.has_outputs):
        made = _formula(fun, run, calling)
    else:
        made = _plain(fun, problem, calling)
    if isinstance(made, Evaluator):
        # A kernel's calls all take the same few nanoseconds, so no thread waits for another.
        waits = run.engine.asynchronous or (calling.asynchronous and not made.tiled)
        return _on_threads(made, run, calling.workers) if waits and made.compiled else made
    if made.local and isinstance(calling.workers, int):
        calling = replace(calling, workers=1)
    # An expensive run is saved after each call, which takes the machinery of workers.
    careful = simulation is not None or problem.expensive or problem.seed_keyword is not None
    if calling.workers == 1 and not (careful or calling.asynchronous or run.engine.asynchronous):
        return InlineEvaluator(made, run.reader, partial(blame, problem.space))
    if careful or not run.reader.takes_numbers or run.reader.several or made.derive is not None:
        from cpso.evaluation.calls import Calls

        return Calls(made, run, calling.workers, simulation)
    from cpso.evaluation.spread import Spread
    from cpso.workers.job import Job

    job = Job(made.call, made.vectorized, timed=run.engine.stop is not None and not calling.asynchronous)
    return Spread(job, calling.workers, partial(blame, problem.space))


@scoped
def threads_for(
    evaluator: Evaluator, workers: Workers, kind: Callable[[int], ThreadPool] = ThreadPool
) -> Generator[ThreadPool, None, None]:
    """Give the threads for an evaluator. On leaving, end them, and any processes that it has started."""
    with kind(workers if evaluator.threaded and isinstance(workers, int) else 1) as pool:
        try:
            yield pool
        finally:
            evaluator.close()


def _plain(fun: Any, problem: Problem, calling: Calling) -> Function | Evaluator:
    """Return a function in C as an evaluator, and one in Python as a `Function`."""
    space, args = problem.space, calling.args
    if (foreign := _from_pointer(fun, args)) is not None:
        fun, args = foreign, ()
    if isinstance(fun, Evaluator | Function):
        if foreign is not None and problem.has_outputs:
            _refuse_pointer()
        if args or calling.keywords:
            given = f"args={args}, keywords={calling.keywords}"
            raise ValueError(f"a compiled objective takes neither args nor keywords; got {given}")
        if foreign is not None and calling.jac:
            raise TypeError(
                "a pointer to a C function takes no jac. Call it from a Python function, and pass that"
            )
    if isinstance(fun, Function):
        return fun
    if isinstance(fun, Evaluator):
        fun.check(len(space))
        if isinstance(calling.workers, int) and not (calling.jac or problem.has_outputs):
            return fun
        if not callable(fun):
            got = repr(calling.workers)
            raise TypeError(f"this compiled objective runs on threads: workers must be a count; got {got}")
    function("with objective=, fun" if problem.objective is not None else "fun", fun)
    return as_function(fun, space, calling, joined_by_point if problem.has_outputs else None)


def _from_pointer(fun: Any, args: tuple[Any, ...]) -> Function | Evaluator | None:
    if isinstance(fun, FunctionType | Evaluator):
        return None
    from cpso.evaluation.foreign import from_pointer

    return from_pointer(fun, args)


def _refuse_pointer() -> None:
    raise TypeError(
        "a pointer to a C function has no outputs and cannot be a Simulation. Call it from a Python "
        "function, and pass that"
    )


def _simulated(fun: Any, space: Space, calling: Calling) -> Function:
    """Return the function within a `Simulation`, whose calls are logged and timed one by one."""
    if isinstance(fun, Formula) and not calling.jac:
        from cpso.evaluation.compiling import compile_outputs

        call = compile_outputs(fun, space, calling.args, calling.vectorized, calling.keywords)
        return Function(call, calling.vectorized)
    if _from_pointer(fun, calling.args) is not None:
        _refuse_pointer()
    return as_function(fun, space, calling, joined_by_point)


def _formula(fun: Formula | str, run: Run, calling: Calling) -> Function | Evaluator:
    from cpso._core.objectives.formula import FormulaEvaluator
    from cpso.evaluation.compiling import compile_answers

    form = (calling.args, calling.vectorized, calling.keywords)
    compiled = partial(compile_answers, fun, run.problem.space, form, run.reader, calling.traced)
    machine, derive = compiled()
    if run.problem.squares and run.reader.residuals is not None:
        from cpso._core.solvers.least_squares.residuals import ResidualEvaluator
        from cpso.evaluation.squares import with_jacobian

        trace, result, ids = calling.traced
        jacobian = partial(with_jacobian, trace.graph, result.flat_ids(), ids)
        return ResidualEvaluator(machine, jacobian, run.reader.residuals, len(ids), derive)
    if getattr(fun, "changing", False):
        return InlineEvaluator(
            Function(lambda points: compiled()[0](points), True),
            run.reader,
            partial(blame, run.problem.space),
        )
    if isinstance(calling.workers, int):
        return FormulaEvaluator(machine, calling.workers, derive)
    from cpso.evaluation.calls import Calls

    derived = partial(_split, derive(), machine.width) if run.problem.differentiable else None
    return Calls(Function(machine, True, derived), run, calling.workers, answers=True)


def _split(machine: Callable[[_Array], _Array], width: int, points: _Array) -> tuple[_Array, _Array]:
    values = machine(points)
    return values[:, :width], values[:, width:]


def _on_threads(evaluator: Evaluator, run: Run, workers: Workers) -> Evaluator:
    """Return a compiled evaluator, which has no use for the GIL, in the form that takes trial by trial."""
    from concurrent.futures import ThreadPoolExecutor

    from cpso.evaluation.calls import Calls

    threads = ThreadPoolExecutor(workers if evaluator.threaded and isinstance(workers, int) else 1)

    class OnThreads(Calls):
        def close(self) -> None:
            super().close()
            threads.shutdown()

    return OnThreads(Function(evaluator.values, True), run, threads, answers=True)
