"""What is known about a benchmark function: its range, and where it is lowest or highest there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cpso._checks import whole_number

_Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Facts:
    """Each array is for one number of variables or, with an axis less, for any. None means unknown."""

    box: _Array | None  # (d, 2) or (2,)
    argmin: _Array | None  # (d,) or ()
    argmax: _Array | None = None
    confined: bool = False  # outside its box the function is better still, or must not be called

    @property
    def d(self) -> int | None:
        """The number of variables, if the facts hold for no other."""
        if self.box is not None and self.box.ndim == 2:
            return len(self.box)
        return len(self.argmin) if self.argmin is not None and self.argmin.ndim else None

    def spread(self, d: int) -> Facts:
        """Return the facts for `d` variables."""
        box = None if self.box is None else np.full((d, 2), self.box)
        argmin, argmax = (None if x is None else np.full(d, x) for x in (self.argmin, self.argmax))
        return Facts(box, argmin, argmax, self.confined)


class Known:
    """A function with its facts. `d` may be left out if it takes only one number of variables."""

    __name__: str
    __call__: Callable[..., float]
    d: int | None  # that number, or None if it takes any
    maximized: bool  # whether the task is to find its maximum

    def _facts(self, d: int) -> Facts:
        raise NotImplementedError

    def _count(self, d: int | None) -> int:
        d = whole_number("d", self.d if d is None else d, 1)
        if d != (self.d or d):
            raise ValueError(f"{self.__name__} takes {self.d} variables; got {d}")
        return d

    def _fact(self, name: str, d: int | None) -> _Array:
        fact: _Array | None = getattr(self._facts(self._count(d)), name)
        if fact is None:
            what = {"box": "range", "argmin": "minimum", "argmax": "maximum"}[name]
            raise ValueError(f"the {what} of {self.__name__} is not known")
        return fact.copy()

    def bounds(self, d: int | None = None) -> list[tuple[float, float]]:
        """Return its usual range, for `d` variables."""
        return [(low, high) for low, high in self._fact("box", d).tolist()]

    def argmin(self, d: int | None = None) -> _Array:
        """Return a point where it is lowest within that range."""
        return self._fact("argmin", d)

    def argmax(self, d: int | None = None) -> _Array:
        """Return a point where it is highest. That is known for `landscape`."""
        return self._fact("argmax", d)

    def minimum(self, d: int | None = None) -> float:
        """Return its lowest value within that range."""
        return float(self(self.argmin(d)))

    def maximum(self, d: int | None = None) -> float:
        """Return its highest value. That is known for `landscape`."""
        return float(self(self.argmax(d)))
