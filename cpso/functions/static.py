"""Benchmark functions that do not change."""

from __future__ import annotations

from collections.abc import Callable

from cpso._checks import whole_number
from cpso._core.benchmark import Benchmark


class Function(Benchmark):
    """A compiled function. Call it on a point or an `(n, d)` array, or pass it to `cpso.minimize`."""

    def __init__(
        self, name: str, reach: float, minimum: Callable[[int], float] = lambda d: 0.0, d: int | None = None
    ) -> None:
        """Its usual range is ±`reach`. `d` is given if it takes no other number of variables."""
        super().__init__(name)
        self.__name__ = name
        self._reach, self._minimum, self._d = reach, minimum, d

    def check(self, d: int) -> None:
        """Refuse a number of variables that the function does not take."""
        if whole_number("d", d, 1) != (self._d or d):
            raise ValueError(f"{self.__name__} takes {self._d} variables; got {d}")

    def bounds(self, d: int) -> list[tuple[float, float]]:
        """Return its usual range, for `d` variables."""
        self.check(d)
        return [(-self._reach, self._reach)] * int(d)

    def minimum(self, d: int) -> float:
        """Return its lowest value within that range."""
        self.check(d)
        return self._minimum(d)

    def __repr__(self) -> str:
        """Return the name under which it is found."""
        return f"cpso.functions.{self.__name__}"

    def __reduce__(self) -> str:
        """Pickle by name."""
        return self.__name__


sphere = Function("sphere", 5.12)
hyper_ellipsoid = Function("hyper_ellipsoid", 5.12)
rosenbrock = Function("rosenbrock", 2.048)
rastrigin = Function("rastrigin", 5.12)
schwefel = Function("schwefel", 500.0, lambda d: -418.9828872724338 * d)
griewank = Function("griewank", 600.0)
ackley = Function("ackley", 32.768)
step = Function("step", 100.0)
tripod = Function("tripod", 100.0, d=2)
