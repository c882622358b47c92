"""The result of a noisy run, and the warning for a run that should have been one."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cpso._core.engine.driving import Engine
from cpso._core.engine.loop import Ending
from cpso._notes import depth_of_user
from cpso.problem import Problem
from cpso.run.result import Result

if TYPE_CHECKING:
    from cpso.noise.director import Director

_DOUBT = 3  # standard errors, by which a constraint's mean must miss its limit to count as violated


def measured(result: Result, director: Director, problem: Problem, engine: Engine, ending: str) -> Result:
    """Return the result with the recommended point and its fresh means, or for now with an estimate."""
    measurement, explorer, space = director.measurement, director.explorer, problem.space
    if len(measurement.values):
        position, means, errors = measurement.x, measurement.means, measurement.errors
        limits, count = director.limits(), len(measurement.values)
        doubt = _DOUBT * np.nan_to_num(errors[1:])
        failure = "The mean at x violates a constraint." * bool(limits.excess(means[1:], doubt).any())
        failure = failure or f"The objective's mean is {problem.sign * means[0]}." * (not means[0] < math.inf)
        note = (
            f"fun is the mean of {count:,} new calls at x"
            + f", and {measurement.misses:,} more failed" * (measurement.misses > 0)
        )
        result = replace(
            result,
            fun=math.nan if failure else float(problem.sign * means[0]),
            fun_stderr=float(errors[0]),
            success=not failure,
            message=f"{failure} {ending} {note}.".strip(),
            maxcv=float(limits.excess(means[1:], -limits.tolerance).max(initial=0)),
            outputs=measurement.outputs if measurement.sums else result.outputs,
        )
    elif (position := director.standing()[0]) is not None:
        value = director.luckiest[1] if explorer.incumbent is None else explorer.estimate
        note = " x has not been measured afresh, so fun is an estimate, and may be too good."
        # The luckiest call was chosen by its value alone, so nothing says that its outputs meet their limits.
        unjudged = explorer.incumbent is None and bool(problem.after_call)
        valid = bool(not unjudged and director.standing()[1] == 0 and value < math.inf)
        failure = f"No point is known to meet the constraints. {ending}" if unjudged else result.message
        result = replace(
            result,
            fun=problem.sign * float(value) if valid else math.nan,
            fun_stderr=math.nan,
            success=valid,
            message=ending + note * (engine.ending != Ending.RUNNING) if valid else failure,
            outputs=None,
        )
    else:
        return replace(result, fun_stderr=math.nan)
    x = space.region.decode(np.asarray(position)[None])[0]
    return replace(result, x=x, params=space.params(x))


def warn_of_noise(values: tuple[float, float], problem: Problem) -> None:
    """Say that one point has given two values."""
    first, second = (problem.sign * value for value in values)
    warnings.warn(
        f"the objective gave {first:.6g} and then {second:.6g} at the same point, so the result may be just "
        "a lucky call. If its values are random, pass noisy=True",
        RuntimeWarning,
        stacklevel=depth_of_user(),
    )
