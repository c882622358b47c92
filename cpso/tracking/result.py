"""What a tracker knows at present."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.run.result import Result
from cpso.space import Space


@dataclass(frozen=True, eq=False)
class Peak:
    """An optimum that is being followed.

    x:   its best point
    fun: the objective's value there when it was last looked at
    """

    x: NDArray[np.float64]
    fun: float
    _space: Space = field(repr=False)

    @property
    def params(self) -> dict[str, Any]:
        """The point by name."""
        return self._space.params(self.x)


@dataclass(frozen=True, eq=False, repr=False)
class TrackResult(Result):
    """A `Result` whose point is the best at present, not the best ever.

    peaks: all that are being followed, the one at `x` first and then the others by value
    """

    peaks: tuple[Peak, ...] = ()

    def __repr__(self) -> str:
        """Add the number of peaks."""
        return f"{super().__repr__()}\n  peaks: {len(self.peaks)}"
