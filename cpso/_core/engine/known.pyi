from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from cpso._core.engine.loop import Engine

def admit(
    engine: Engine,
    coordinates: ArrayLike,
    slack: ArrayLike,
    points: ArrayLike,
    readings: Sequence[tuple[float, Any, Any]],
) -> None: ...
