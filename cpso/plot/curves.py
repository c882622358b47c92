"""Figures of runs: over time, and at their ends."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import flag, real_number
from cpso._report.calls import bare_calls
from cpso.plot.canvas import GREY, axes, history_of
from cpso.run.result import Result
from cpso.storage.file import checked_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cpso.study import Study

Runs: TypeAlias = Result | Iterable[Result] | Mapping[str, Result | Iterable[Result]]
_Log: TypeAlias = str | os.PathLike[str]
Logs: TypeAlias = _Log | Iterable[_Log] | Mapping[str, _Log | Iterable[_Log]]
_Array = NDArray[np.float64]
_Curve: TypeAlias = tuple[NDArray[np.int64], _Array]  # counts of evaluations, and a figure at each

_MOST_STEPS = 2000  # in a curve


def convergence(
    runs: Runs | Logs,
    *,
    optimum: float | None = None,
    objective: str | None = None,
    maximize: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the best value, or its distance from `optimum`, against the evaluations spent.

    `runs` is a Result with a history; several, drawn as their median and middle half; or a dict of either by
    label. The path of a log may stand for a Result. Then `objective` names its column, unless that is
    `value`, and `maximize` gives the sense.
    """
    level = None if optimum is None else real_number("optimum", optimum)

    def curve(run: Any) -> _Curve:
        if isinstance(run, str | os.PathLike):
            spent, best = _logged(run, objective, flag("maximize", maximize))
        else:
            spent, best = history_of(run).evaluations, history_of(run).best
        return spent, best if level is None else np.abs(best - level)

    return _curves(runs, curve, "best value" if level is None else "error of the best value", ax)


def _logged(log: Any, objective: str | None, maximize: bool) -> _Curve:
    calls = bare_calls(checked_path("a log", log), objective, maximize, None)
    if calls.failed.all():
        raise ValueError(f"this picture needs a call that has worked, and {os.fspath(log)!r} has none")
    if not calls.signs:
        columns = reprlib.repr(list(calls.rows[0]))
        raise ValueError(
            f"a log does not say which output is the objective: pass objective=, one of {columns}"
        )
    return np.arange(1, len(calls.rows) + 1), calls.best_so_far()


def diversity(runs: Runs, *, ax: Axes | None = None) -> Axes:
    """Draw the particles' mean distance to their centroid. `runs` is as for `convergence`, without logs."""

    def curve(run: Any) -> _Curve:
        return history_of(run).evaluations, history_of(run).diversity

    return _curves(runs, curve, "mean distance to the centroid", ax)


def _curves(runs: Runs | Logs, curve: Callable[[Any], _Curve], title: str, ax: Axes | None) -> Axes:
    labelled: Mapping[Any, Any] = runs if isinstance(runs, Mapping) else {None: runs}
    groups = {
        label: list(
            map(curve, group if isinstance(group, Iterable) and not isinstance(group, str) else [group])
        )
        for label, group in labelled.items()
    }
    if not groups or not all(groups.values()):
        raise ValueError(f"runs must hold at least one Result, under each label; got {reprlib.repr(runs)}")
    ax, drawn = axes(ax), []
    for label, curves in groups.items():
        spent = np.unique(np.concatenate([evaluations for evaluations, _ in curves]))
        spent = spent[np.linspace(0, len(spent) - 1, min(len(spent), _MOST_STEPS)).round().astype(int)]
        rows = np.array([_by_then(*each, spent) for each in curves])
        low, middle, high = np.percentile(rows, [25, 50, 75], axis=0)
        (line,) = ax.plot(spent, middle, label=label, drawstyle="steps-post", marker="o" * (len(spent) == 1))
        if len(curves) > 1:
            ax.fill_between(spent, low, high, step="post", color=line.get_color(), alpha=0.18, linewidth=0)
        drawn += [low, high]
    _scale(ax.set_yscale, np.concatenate(drawn))
    ax.set(xlabel="evaluations", ylabel=title)
    ax.grid(color=GREY, alpha=0.25)
    if isinstance(runs, Mapping):
        ax.legend(frameon=False)
    return ax


def _by_then(evaluations: NDArray[np.int64], values: _Array, spent: NDArray[np.int64]) -> _Array:
    """Return a run's latest finite value at each count of evaluations. One that has ended keeps its last."""
    padded = np.concatenate([[np.nan], np.where(np.isfinite(values), values, np.nan)])
    return padded[np.searchsorted(evaluations, spent, side="right")]


def _scale(set_scale: Callable[..., None], values: _Array) -> None:
    """Use a logarithmic axis for values that span decades, with a place for an exact 0."""
    positive = values[values > 0]
    if (values < 0).any() or not len(positive) or positive.max() < 100 * positive.min():
        return
    if (values == 0).any():
        least = max(np.floor(np.log10(positive.min())), np.log10(positive.max()) // 1 - 250, -300)
        set_scale("symlog", linthresh=10.0**least, linscale=max(1, (np.log10(positive.max()) - least) / 12))
    else:
        set_scale("log")


def comparison(study: Study, *, ax: Axes | None = None) -> Axes:
    """Draw a row for each problem of a study: a dot for each run, and each method's median and middle half.

    The axis shows the error if every optimum is known, and otherwise the best value.
    """
    if not hasattr(study, "cells"):
        raise TypeError(f"study must be what cpso.study returns; got {reprlib.repr(study)}")
    problems = list(dict.fromkeys((cell.function, cell.dim) for cell in study.cells))
    methods = list(dict.fromkeys(cell.method for cell in study.cells))
    known = all(cell.optimum is not None for cell in study.cells)
    ax, drawn = axes(ax, (6.5, 1.2 + len(problems) * (0.2 + 0.17 * len(methods)))), []
    medians = {}
    for cell in study.cells:
        values = np.abs(cell.values - (cell.optimum or 0)) if known else cell.values
        drawn.append(values := values[np.isfinite(values)])
        rank = methods.index(cell.method)
        row = problems.index((cell.function, cell.dim)) + 0.8 * ((rank + 0.5) / len(methods) - 0.5)
        low, middle, high = np.percentile(values if len(values) else [np.nan], [25, 50, 75])
        ax.plot(values, np.full(len(values), row), ".", color=f"C{rank}", alpha=0.45, markeredgewidth=0)
        ax.plot([low, high], [row, row], color=f"C{rank}", linewidth=2.5)
        (medians[cell.method],) = ax.plot(middle, row, "o", color=f"C{rank}", markeredgecolor="white", ms=8)
    for row in range(0, len(problems), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.1, linewidth=0)
    _scale(ax.set_xscale, np.concatenate(drawn))
    ax.set_yticks(range(len(problems)), [f"{function}, d = {d}" for function, d in problems])
    ax.tick_params(axis="y", length=0)
    ax.set(xlabel="error of the best value" if known else "best value", ylim=(len(problems) - 0.5, -0.5))
    ax.legend(medians.values(), medians, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
    return ax
