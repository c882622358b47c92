"""Turning an engine's state into a `Result`."""

from __future__ import annotations

import math
from typing import Any

from cpso._core.engine.driving import Engine
from cpso._core.engine.history import Recorder
from cpso._core.engine.loop import Ending
from cpso.run.history import History
from cpso.run.result import Result
from cpso.space import Space
from cpso.stop import Rule

_ENDINGS = {
    Ending.RUNNING: "The run has not ended.",
    Ending.MAX_EVALS: "The budget of {max_evals:,} evaluations (max_evals) is used up.",
    Ending.MAX_ITER: "The budget of {max_iter:,} iterations (max_iter) is used up.",
    Ending.CONVERGED: "The search has converged.",
    Ending.EXHAUSTED: "Every point of the space has been tried.",
    Ending.STOPPED: "A stop rule ended the run.",
    Ending.CALLED_OFF: "The callback ended the run.",
    Ending.FRUITLESS: "The search met nothing but invalid points, and came no closer to a valid one.",
}


def report(engine: Engine, space: Space, sign: float, stop: Rule | None, **details: Any) -> Result:
    """Return the result so far, with further fields in `details`. `sign` is -1 for a run that maximizes."""
    tally, x = engine.tally, engine.best_point
    failure = _failure(engine, tally, sign)
    if (tally["best_violation"], tally["best_value"]) == (math.inf, math.inf):
        x.fill(math.nan)
    return Result(
        x=x,
        fun=sign * tally["best_value"] if tally["best_violation"] == 0 else math.nan,
        params=space.params(x),
        nfev=tally["evaluations"],
        nit=max(tally["iterations"] - 1, 0),
        success=not failure,
        message=f"{failure} {why_it_ended(engine, stop)}".strip(),
        maxcv=engine.ledger.excess,
        nfailed=tally["failures"],
        njev=tally["derivatives"],
        calls_by_solver=engine.ledger.calls_by_solver,
        history=History(engine.history) if isinstance(engine.history, Recorder) else None,
        **details,
    )


def why_it_ended(engine: Engine, stop: Rule | None) -> str:
    """Return a sentence."""
    if stop is not None and engine.ending == Ending.STOPPED:
        return f"Stopped by {stop._explain(getattr(engine.stop, 'rule', engine.stop))}."
    return _ENDINGS[engine.ending].format_map(engine.tally)


def _failure(engine: Engine, tally: dict[str, Any], sign: float) -> str:
    """Return why the best point is of no use, or nothing if it is."""
    violation, value = tally["best_violation"], tally["best_value"]
    if violation == 0:
        return f"The objective returned nothing better than {sign * value}." if value == math.inf else ""
    if engine.feasibility.is_failure(violation):
        return "The objective returned NaN, or no value, at every point."
    if violation < math.inf:
        return "No valid point was found: every one violated a constraint."
    if value < math.inf:
        return "No valid point was found: at every one, some variable's interval was empty."
    return "No point has been evaluated."
