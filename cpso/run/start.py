"""Setting a run up, in one direction: read the arguments and checkpoint, make the problem, plan, build."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

from cpso.evaluation.calling import Calling
from cpso.problem.simulation import Simulation
from cpso.run.search import Search
from cpso.run.settings import Options, read_problem, read_settings
from cpso.space import Bounds

if TYPE_CHECKING:
    from cpso.problem.misfit import Misfit

_S = TypeVar("_S", bound=Search)


def start(
    kind: type[_S],
    bounds: Bounds,
    options: Options,
    maximize: bool,
    fun: Any = None,
    misfit: Misfit | None = None,
) -> tuple[_S, Calling]:
    """Return the search that the user's arguments describe, and how its function is to be called.

    It goes on from `checkpoint` if that file exists. `Swarm.load` passes the contents of a file as `known`.
    """
    known, saved = options["known"], None
    if type(known).__module__ == "cpso.storage.saved":
        known, saved, options = None, known, options | {"known": None}
    problem, calling = read_problem(bounds, options, maximize, fun, misfit)
    settings = read_settings(problem, options, kind.as_method)
    if not kind.converges and problem.noisy:
        raise TypeError("a tracker measures the noise by itself, so leave out noisy")
    if not kind.converges and (problem.distinct or problem.has_outputs):
        raise TypeError(
            "a tracker follows one number that changes, and evaluates points again to see how. So it "
            "takes no Simulation, expensive, known or objective: pass a function that returns that number"
        )
    if problem.compiled and kind is Search and getattr(settings.method, "reads_residuals", False):
        from cpso.evaluation.squares import look_for_squares

        problem, calling = look_for_squares(fun, problem, calling)
    if options.get("checkpoint") is not None:
        saved = _checkpoint(options["checkpoint"], fun)
    if saved is not None:
        from cpso.run.resuming import resumed

        search = resumed(kind, problem, settings, saved)
        search.asked = fun is None and saved.asked and search.engine.trials.pending > 0
    else:
        unwritten = isinstance(fun, Simulation) and fun._is_yet_to_write(known)
        search = kind(problem, settings, options["rng"], None if unwritten else known)
    search.checks.before(problem.space)
    return search, calling


def _checkpoint(given: Any, fun: Any) -> Any:
    """Return the contents of a checkpoint, or None if there is none yet."""
    from cpso.storage.file import checked_path
    from cpso.storage.saved import Saved

    path = checked_path("checkpoint", given)
    if isinstance(fun, Simulation) and fun.log is not None and checked_path("log", fun.log) == path:
        raise ValueError(f"log and checkpoint must be two files; got {str(path)!r} for both")
    return Saved(path) if path.exists() else None
