"""`Result`: what a run found, and why it ended."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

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

    def __repr__(self) -> str:
        """Return a line for each field, and one for each of the first variables."""
        lines = [
            f"{name} = {value:.10g}" if isinstance(value, float) else f"{name} = {value!r}"
            for name, value in list(self.params.items())[:_MOST_PRINTED]
        ]
        if len(self.params) > _MOST_PRINTED:
            lines.append(f"... and {len(self.params) - _MOST_PRINTED:,} more")
        fields = {
            "message": self.message,
            "success": self.success,
            "fun": f"{self.fun:.10g}",
            "params": "\n         ".join(lines),
            "nfev": self.nfev,
            "nit": self.nit,
        }
        if self.maxcv:
            fields["maxcv"] = f"{self.maxcv:.3g}"
        return "\n".join(f"{name:>7}: {value}" for name, value in fields.items())
