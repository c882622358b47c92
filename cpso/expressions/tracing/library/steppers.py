"""One step of an integrator: an explicit Runge-Kutta pair, or a linearly implicit method for stiff systems.

A state is a list of blocks. Each is one number, or for a large system, the whole state as one array.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple, Protocol

import numpy as np

from cpso.expressions.derivatives import jacobian
from cpso.expressions.graph import Graph
from cpso.expressions.tracing.library.common import choose
from cpso.expressions.tracing.symbols import Symbol, lift

State = list[Any]


class System(Protocol):
    """What a step needs of the equations."""

    graph: Graph

    def rates(self, t: Any, y: State) -> State:
        """Return the derivative of the state."""

    def mean_square(self, values: State, weights: State) -> Any:
        """Return the mean of the squared products."""

    def weights(self, y: State, other: State) -> State:
        """Return the inverse of the error that each entry may have."""


class Step(NamedTuple):
    """A step that may yet be rejected."""

    y: State
    rates: State  # At its end, if the next step needs them
    error: Any  # The mean square, in units of the tolerance
    between: Callable[[Any], State]  # The state at a share of the step
    stiffness: Any = None  # The square of the step times the largest eigenvalue, roughly


def ids_in(state: Sequence[Any], graph: Graph) -> Any:
    """Return the ids of all blocks in a row."""
    return np.hstack([lift(graph, block).ids for block in state])


def _combined(weights: Any, stages: Sequence[State]) -> State:
    used = [(float(weight), stage) for weight, stage in zip(weights, stages, strict=False) if weight]
    return [
        reduce(add, [stage[i] if weight == 1 else weight * stage[i] for weight, stage in used])
        for i in range(len(stages[0]))
    ]


def _moved(y: State, h: Any, direction: State) -> State:
    return [h * each + start for start, each in zip(y, direction, strict=True)]


def _sum(a: State, b: State) -> State:
    return [x + y for x, y in zip(a, b, strict=True)]


def _difference(a: State, b: State) -> State:
    return [x - y for x, y in zip(a, b, strict=True)]


def _nested(y: State, terms: Sequence[State], factors: Sequence[Any]) -> State:
    """Return y + factors[0] * (terms[0] + factors[1] * (terms[1] + ...))."""
    total = terms[-1]
    for term, factor in zip([*terms[-2::-1], y], factors[len(terms) - 1 :: -1], strict=True):
        total = _moved(term, factor, total)
    return total


class Explicit:
    """RK23, RK45 or DOP853, with the coefficients of SciPy's class of that name.

    Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I", II.4 to II.6, has the methods.
    """

    reuses_rates = True

    def __init__(self, tableau: Any) -> None:
        """Take the coefficients."""
        self.tableau, self.order = tableau, tableau.error_estimator_order

    def step(self, system: System, t: Any, y: State, rates: State, h: Any) -> Step:
        """Return the step of length h, which has a sign."""
        tableau, stages, point = self.tableau, [rates], y
        for row, share in zip(tableau.A[1:], tableau.C[1:], strict=True):
            point = _moved(y, h, _combined(row, stages))
            stages.append(system.rates(t + float(share) * h, point))
        new = _moved(y, h, _combined(tableau.B, stages))
        stages.append(system.rates(t + h, new))
        weights = system.weights(y, new)
        if hasattr(tableau, "E5"):
            return self._of_order_8(system, t, y, new, stages, h, weights)
        error = h * h * system.mean_square(_combined(tableau.E, stages), weights)
        change = h * h * system.mean_square(_difference(stages[-1], stages[-2]), weights)
        terms = [[h * each for each in _combined(column, stages)] for column in tableau.P.T]
        stiffness = change / system.mean_square(_difference(new, point), weights)
        return Step(new, stages[-1], error, lambda share: _nested(y, terms, [share] * len(terms)), stiffness)

    def _of_order_8(
        self, system: System, t: Any, y: State, new: State, stages: list[State], h: Any, weights: State
    ) -> Step:
        tableau, last = self.tableau, stages[-1]
        fine, rough = (
            system.mean_square(_combined(row, stages), weights) for row in (tableau.E5, tableau.E3)
        )
        error = choose(fine == 0, 0.0, h * h * fine * fine / (fine + 0.01 * rough))
        for row, share in zip(tableau.A_EXTRA, tableau.C_EXTRA, strict=True):
            stages.append(system.rates(t + float(share) * h, _moved(y, h, _combined(row, stages))))
        change = _difference(new, y)
        bend = _difference([h * each for each in stages[0]], change)
        terms = [change, bend, _difference(_moved(change, -h, last), bend)]
        terms += [[h * each for each in _combined(row, stages)] for row in tableau.D]
        return Step(new, last, error, lambda share: _nested(y, terms, [share, 1 - share] * 4))


# Rodas5P: Steinebach, "Construction of Rosenbrock-Wanner method Rodas5P and numerical benchmarks within the
# Julia Differential Equations package", BIT 63 (2023). It has the form of Hairer and Wanner, II, IV.7.
# fmt: off
_GAMMA = 0.21193756319429014
_TIMES = (0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0)
_DRIFTS = (_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0, 0, 0)
_POINTS = (  # Each further point is the one before, plus the latest stage.
    (),
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946),
)
_COUPLINGS = (
    (),
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627),
)
_BETWEEN = (
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722),
)
# fmt: on


class Rosenbrock:
    """A stiffly accurate, L-stable method of order 5, with exact Jacobians. Its blocks are single numbers."""

    order = 4
    reuses_rates = False

    def step(self, system: System, t: Any, y: State, rates: State, h: Any) -> Step:
        """Return the step of length h. t and y must be carried by the loop."""
        graph, inverse = system.graph, 1 / h
        rates, zero = system.rates(t, y), graph.number(0.0)
        slopes = jacobian(graph, ids_in(rates, graph), ids_in([*y, t], graph), mode="forward").tolist()
        rows = [
            {j: _finite(Symbol(graph, one)) for j, one in enumerate(row) if one != zero} for row in slopes
        ]
        drifts = {i: h * row.pop(len(y)) for i, row in enumerate(rows) if len(y) in row}
        factors, stages, change = _Factors(rows, inverse * (1 / _GAMMA)), list[State](), y
        for k, drift in enumerate(_DRIFTS):
            if k:
                change = _combined(_POINTS[k], stages) if k < len(_POINTS) else _sum(change, stages[-1])
                rates = system.rates(t + _TIMES[k] * h, _sum(change, y))
                rates = _moved(rates, inverse, _combined(_COUPLINGS[k], stages))
            rates = [drift * drifts[i] + f if drift and i in drifts else f for i, f in enumerate(rates)]
            stages.append(factors.solve(rates))
        terms = [_sum(change, stages[-1]), *(_combined(row, stages) for row in _BETWEEN)]
        weights = system.weights(y, new := _sum(terms[0], y))
        error = system.mean_square(stages[-1], weights)
        return Step(new, [], error, lambda share: _nested(y, terms, [share, 1 - share, share, share]))


def _finite(slope: Symbol) -> Any:
    """The slope of sqrt(y) at 0 would stop the first step for ever."""
    return slope if slope.ids < 0 else choose(abs(slope) < math.inf, slope, 0.0)


class _Factors:
    """The sparse LU factors of shift * I - J.

    They need no pivoting: a short step makes the diagonal dominant, and an inaccurate one is rejected.
    """

    def __init__(self, slopes: list[dict[int, Any]], shift: Any) -> None:
        self.rows = [{j: -slope for j, slope in row.items()} for row in slopes]
        for i, row in enumerate(self.rows):
            row[i] = shift - slopes[i][i] if i in row else shift
            for k in range(i):
                if k in row:
                    row[k] = row[k] * self.rows[k][k]
                    for j, entry in self.rows[k].items():
                        if j > k:
                            row[j] = row[j] - row[k] * entry if j in row else -(row[k] * entry)
            row[i] = 1 / row[i]

    def solve(self, x: State) -> State:
        for i, row in enumerate(self.rows):
            for j, entry in row.items():
                x[i] = x[i] - entry * x[j] if j < i else x[i]
        for i, row in reversed(list(enumerate(self.rows))):
            for j, entry in row.items():
                x[i] = x[i] - entry * x[j] if j > i else x[i]
            x[i] = x[i] * row[i]
        return x


def factoring_work(pattern: Any) -> int:
    """Return the products that `_Factors` takes for a Jacobian that has entries where the pattern is true."""
    filled, work = pattern.copy(), 0
    for k in range(len(filled)):
        below, right = filled[k + 1 :, k], filled[k, k + 1 :]
        filled[k + 1 :, k + 1 :] |= np.outer(below, right)
        work += int(below.sum() * right.sum())
    return work
