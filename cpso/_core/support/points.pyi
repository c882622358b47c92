from numpy.typing import ArrayLike

from cpso._core.support.part import Part
from cpso._core.support.random import Random

class Points(Part):
    def __init__(self, capacity: int, d: int, random: Random | None = None, moving: bool = False) -> None: ...
    def fill(self, rows: ArrayLike) -> None: ...
