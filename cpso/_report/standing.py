"""`Standing`: what a run has found so far, from its checkpoint, its log or both. Nothing is written."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cpso._core.engine.loop import Ending
from cpso._report.calls import Calls, bare_calls, counted, judged_calls
from cpso.problem.constraint import Constraint
from cpso.run.pareto.front import Front
from cpso.run.result import Result
from cpso.run.resuming import loaded
from cpso.run.search import Search
from cpso.run.swarm import Swarm
from cpso.storage.saved import Saved

_LUCKY = "The values are noisy, so the best single call is only a lucky one."


class Margin(NamedTuple):
    """A constraint on outputs at the best design. Of an array, this is the entry that has the least room."""

    name: str
    value: float
    lower: float
    upper: float
    room: float  # to the nearer limit, and negative beyond it


@dataclass(frozen=True)
class Standing:
    """`calls` are those of the log, if there is one. `done` is None if no checkpoint tells."""

    result: Result | Front
    calls: Calls | None
    files: list[Path]
    signs: dict[str, float]
    done: bool | None = None
    max_evals: int | None = None
    noisy: bool = False
    bounded: bool = True  # the bounds and the constraints are known
    margins: list[Margin] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def from_checkpoint(path: Path, log: Path | None, constraints: Sequence[Constraint] = ()) -> Standing:
    """Return the run's own result. `constraints` are for an older file, which lacks their texts."""
    saved = Saved(path, to_look_at=True)
    given = {"constraints": constraints} if constraints and not saved._has_texts else {}
    search = loaded(Swarm, Search.kind, saved, None, given)._search
    done, noisy, notes = search.engine.ending != Ending.RUNNING, search.problem.noisy, []
    result = _result_so_far(search)
    if "fit" in saved._problem:
        return _of_a_fit(search, result, path, log, done)
    calls = None if log is None else judged_calls(log, search)
    if noisy and isinstance(result, Result) and result.success:
        measured = result.fun_stderr >= 0
        what = (
            "the mean of new calls there, with its standard error"
            if measured
            else "an estimate, which may be too good"
        )
        notes.append(f"{_LUCKY} This design is the run's own choice, and its objective is {what}.")
    if calls is not None and done and len(calls.rows) != result.nfev:
        notes.append(f"The run made {counted(result.nfev, 'call')}, but the log holds {len(calls.rows):,}.")
    return _standing(search, result, calls, [path, *filter(None, [log])], notes, done=done, noisy=noisy)


def from_problem(
    start: Callable[[Path | None], Search], noisy: bool, path: Path, log: Path | None
) -> Standing:
    """Return the best of a log, for a run without a checkpoint. `start` builds it with a log as `known`."""
    calls = None if log is None else judged_calls(log, start(None))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The calls have their own notes on skipped rows.
        search = start(log)
    result = search.result()
    count, failed = (0, 0) if calls is None else (len(calls.rows), int(calls.failed.sum()))
    message = _verdict(count, failed, result.success)
    if count:
        message += " There is no checkpoint to tell whether the run has ended."
    result = replace(result, nfev=count, nfailed=failed, message=message)
    notes = [f"{_LUCKY} That call is shown, since the run's own choice is in a checkpoint."]
    files = [path, *filter(None, [log])]
    return _standing(search, result, calls, files, notes * (noisy and result.success), done=None, noisy=noisy)


def from_log(path: Path, objective: str | None, maximize: bool, variables: Sequence[str] | None) -> Standing:
    """Return the best row of a log that comes without its run."""
    calls = bare_calls(path, objective, maximize, variables)
    count, failed, notes = len(calls.rows), int(calls.failed.sum()), list(calls.notes)
    message = _verdict(count, failed, True)
    result = Result(np.zeros(0), math.nan, {}, count, 0, False, message, nfailed=failed)
    if count > failed and not calls.signs:
        notes.append(
            "A log does not say which output is the objective. Name it with --objective, or give the problem "
            "file or the checkpoint, and the log with --log."
        )
    elif count > failed:
        ((name, sign),) = calls.signs.items()
        best = int(np.flatnonzero(calls.values[:, 0] == calls.best_so_far()[-1])[0])
        outputs = {key: cell for key, cell in calls.rows[best].items() if cell is not None}
        params = {each.name: outputs.pop(each.name) for each in calls.variables if each.name in outputs}
        x, fun = np.array([each.values[best] for each in calls.variables]), float(calls.values[best, 0])
        result = replace(result, x=x, fun=fun, params=params, outputs=outputs, success=True)
        notes.append(
            f"The best call is the one with the {'least' if sign > 0 else 'greatest'} {name}. A log holds no "
            "constraints, so that call may violate one; and if values are noisy, it is only a lucky call. "
            "The problem file or the checkpoint would tell."
        )
    return Standing(result, calls, [path], calls.signs, bounded=False, notes=notes)


def _of_a_fit(search: Search, result: Result | Front, path: Path, log: Path | None, done: bool) -> Standing:
    """A checkpoint does not hold the data, so the calls of the log cannot be given their values."""
    calls, notes = None, []
    if log is not None:
        calls = bare_calls(log, None, False, search.problem.space.names)
        calls = replace(calls, signs={}, values=calls.values[:, :0])
        notes = ["The log of a fit holds what the model returned, not the sums of squares.", *calls.notes]
    files, signs = [path, *filter(None, [log])], {"sum of squares": 1.0}
    return Standing(result, calls, files, signs, done, search.settings.max_evals, notes=notes)


def _standing(
    search: Search,
    result: Result | Front,
    calls: Calls | None,
    files: list[Path],
    notes: list[str],
    *,
    done: bool | None,
    noisy: bool,
) -> Standing:
    if isinstance(result, Front):
        senses = zip(result.names, result.senses, strict=True)
        signs, margins = {name: 1.0 if sense == "min" else -1.0 for name, sense in senses}, []
    else:
        signs, margins = {search.problem.objective or "value": search.problem.sign}, _margins(search, result)
    notes = notes + ([] if calls is None else calls.notes)
    return Standing(result, calls, files, signs, done, search.settings.max_evals, noisy, True, margins, notes)


def _verdict(count: int, failed: int, found: bool) -> str:
    if count == failed:
        return "Every call has failed." if count else "No call has ended yet."
    return "The figures are those of the log." if found else "No call has met all the constraints."


def _result_so_far(search: Search) -> Result | Front:
    """Count the calls that have ended in a batch which has not. That changes the search, but not its file."""
    if search.engine.ending == Ending.RUNNING and search.engine.trials.finished[0]:
        search.engine.withdraw()
    result: Result | Front = search.result()
    return result


def _margins(search: Search, result: Result) -> list[Margin]:
    constraints = search.problem.after_call
    if not constraints or result.outputs is None:
        return []
    answer = search.reader.read(result.x, result.outputs).answer
    if not np.ndim(answer):
        return []
    (lower, upper, tolerance, *_), values = search.engine.feasibility.rows(True), answer[1:]
    with np.errstate(invalid="ignore"):
        room = np.fmin(values - lower, upper - values)
        room[(room < 0) & (room >= -tolerance)] = 0
    margins, first = [], 0
    for constraint, width in zip(constraints, search.reader.expressions.widths or (), strict=True):
        if width:
            row = first + int(room[first : first + width].argmin())
            name = str(constraint.fun).strip()
            if width > 1:
                name = f"{name if name.isidentifier() else f'({name})'}[{row - first}]"
            margins.append(Margin(name, values[row], lower[row], upper[row], room[row]))
        first += width
    return margins
