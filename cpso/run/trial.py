"""`Trial`: a point that has been handed out."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Trial:
    """A point from `Swarm.suggest`, which waits for `Swarm.report`. Two with the same id are equal.

    id:     a whole number that no other trial of the run has
    x:      the point, as a function would get it
    params: the same by name, without inactive variables
    seed:   with `seed_keyword`, the one to evaluate it with; otherwise None
    """

    id: int
    x: NDArray[np.float64] = field(compare=False)
    params: dict[str, Any] = field(compare=False)
    seed: int | None = field(default=None, compare=False)
