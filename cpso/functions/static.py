"""Benchmark functions that do not change."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cpso._core.objectives.benchmark import Benchmark
from cpso.functions.facts import Facts, Known


class Function(Benchmark, Known):
    """A compiled function. Call it on a point or an `(n, d)` array, or pass it to `cpso.minimize`."""

    def __init__(
        self,
        name: str,
        reach: float,
        argmin: ArrayLike = 0.0,
        argmax: ArrayLike | None = None,
        *,
        confined: bool = False,
    ) -> None:
        """Its usual range is ±`reach`. `Facts` explains the rest; with `argmax` it is to be maximized."""
        super().__init__(name)
        self.__name__, self.maximized = name, argmax is not None
        highest = None if argmax is None else np.array(argmax, float)
        self._general = Facts(np.array([-reach, reach]), np.array(argmin, float), highest, confined)
        self.d = self._general.d

    def check(self, d: int) -> None:
        """Refuse a number of variables that the function does not take."""
        self._count(d)

    def _facts(self, d: int) -> Facts:
        return self._general.spread(d)

    def __repr__(self) -> str:
        """Return the name under which it is found."""
        return f"cpso.functions.{self.__name__}"

    def __reduce__(self) -> str:
        """Pickle by name."""
        return self.__name__


sphere = Function("sphere", 5.12)
hyper_ellipsoid = Function("hyper_ellipsoid", 5.12)
rosenbrock = Function("rosenbrock", 2.048, 1.0)
rastrigin = Function("rastrigin", 5.12)
schwefel = Function("schwefel", 500.0, 420.96874635998203, confined=True)
griewank = Function("griewank", 600.0)
ackley = Function("ackley", 32.768)
step = Function("step", 100.0)
tripod = Function("tripod", 100.0, (0.0, -50.0))
landscape = Function(
    "landscape",
    5.5,
    argmin=(-3.9584766283508476, -1.5555677307425905),
    argmax=(-1.6313625938466572, -1.5768209882623562),
    confined=True,
)
