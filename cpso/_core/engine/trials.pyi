from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from cpso._core.support.part import Part

class Status(IntEnum):
    PENDING = 0
    COMPLETE = 1
    FAILED = 2

class Trials(Part):
    d: int
    k: int
    m: int
    count: int
    pending: int
    def __init__(self, room: int, d: int, k: int) -> None: ...
    def widen_objectives(self, k: int) -> int: ...
    def annotate(self, id: int, measures: NDArray[Any] | None, outputs: Any) -> None: ...
    @property
    def pending_ids(self) -> list[int]: ...
    def table(self) -> dict[str, NDArray[Any]]: ...
