"""`Result`: what a run found, and why it ended."""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.problem.returns import fields_of
from cpso.run.history import History

_MOST_PRINTED = 20


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best point of a run.

    x:       the point, with its variables in the order of declaration
    fun:     the objective's value there; NaN if no valid point was found
    params:  the point by name
    nfev:    calls of the objective
    nit:     iterations after the one that evaluates the first positions
    success: whether a valid point with a usable value was found
    message: why the run ended
    maxcv:   the largest violation of a constraint at `x`
    history: figures for each iteration, if they were asked for
    outputs: what the function returned at `x`, if `objective=` reads its outputs
    nfailed: calls that gave NaN, or no value
    fun_stderr: the standard error of `fun` in a noisy run, where that is a mean; otherwise 0
    njev:    calls that gave derivatives too
    active:  a text for each limit or constraint that binds at `x`, such as "a >= 2"
    calls_by_solver: the calls that each solver made, which add up to `nfev`
    """

    x: NDArray[np.float64]
    fun: float
    params: dict[str, Any]
    nfev: int
    nit: int
    success: bool
    message: str
    maxcv: float = 0.0
    history: History | None = None
    outputs: Any = field(default=None, kw_only=True)
    nfailed: int = field(default=0, kw_only=True)
    fun_stderr: float = field(default=0.0, kw_only=True)
    njev: int = field(default=0, kw_only=True)
    active: list[str] = field(default_factory=list, kw_only=True)
    calls_by_solver: dict[str, int] = field(default_factory=dict, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the newer fields."""
        vars(self).update({"active": [], "calls_by_solver": {}} | state)

    def __repr__(self) -> str:
        """Return a line for each field, and one for each of the first variables."""
        fields = {
            "message": self.message,
            "success": self.success,
            "fun": _brief(self.fun) if isinstance(self.fun, np.ndarray) else f"{self.fun:.10g}",
            "params": _lines(self.params),
            "nfev": self.nfev,
            "nit": self.nit,
        }
        if self.fun_stderr > 0:
            fields["fun"] = f"{self.fun:.6g} +- {self.fun_stderr:.2g}"
        if self.nfailed:
            fields["nfailed"] = self.nfailed
        if self.outputs is not None:
            fields["outputs"] = _lines(fields_of(self.outputs) or {}, _brief)
        if self.maxcv:
            fields["maxcv"] = f"{self.maxcv:.3g}"
        return "\n".join(f"{name:>7}: {value}" for name, value in fields.items())


def _lines(named: dict[str, Any], show: Callable[[Any], str] = repr) -> str:
    lines = [
        f"{name} = {value:.10g}" if isinstance(value, float) else f"{name} = {show(value)}"
        for name, value in list(named.items())[:_MOST_PRINTED]
    ]
    if len(named) > _MOST_PRINTED:
        lines.append(f"... and {len(named) - _MOST_PRINTED:,} more")
    return "\n         ".join(lines)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value.ravel(), 200, precision=4, threshold=6)
    return reprlib.repr(value)
