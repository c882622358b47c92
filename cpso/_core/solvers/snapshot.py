"""What a solver in plain Python sees of a run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Scored:
    """Points in search coordinates, one to a row. They rank by their violations first, and then by value.

    values:     lower is better, also in a run that maximizes
    violations: 0 for a point that is valid and has a value
    """

    points: Array
    values: Array
    violations: Array


@dataclass(frozen=True)
class Snapshot:
    """The run, just before a solver suggests its next batch. The arrays are the solver's own copies.

    trials:      the latest evaluations by any solver, oldest first. The value of a failed call is NaN
    objectives:  by trial, each objective as the function gave it
    constraints: by trial, the value of each constraint. Those known before the call come first
    lower:       by constraint, the least value that counts as valid
    upper:       and the greatest
    pending:     the points that are out in an asynchronous run, and have no result yet
    last:        this solver's last batch, as it was evaluated: confined, repaired, and perhaps turned away
    best:        the run's best point. It has no rows before the first batch
    start:       the point at which the solver is to begin afresh. It has no rows if the solver is to go on
    calls_left:  in the budget
    """

    trials: Scored
    objectives: Array
    constraints: Array
    lower: Array
    upper: Array
    pending: Array
    last: Scored
    best: Scored
    start: Scored
    calls_left: int
