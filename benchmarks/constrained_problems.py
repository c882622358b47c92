"""Twelve standard constrained problems: four from engineering design, and eight from the CEC 2006 suite.

Each function takes the variables along its first axis, so it serves one point, or (d, n) for n of them.
Inequalities are met where they are at most 0. `optimum` is the published best point, which is there only
to check the formulas: `python benchmarks/constrained_problems.py`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Problem:
    """Minimize `cost` within `bounds`, with `limits` at most 0, or all exactly 0 if `equality`."""

    name: str
    cost: Callable[[Any], Any]
    limits: Callable[[Any], list[Any]]
    bounds: Sequence[tuple[float, float]]
    best: float
    optimum: Sequence[float]
    whole: Sequence[int] = ()
    equality: bool = False

    @property
    def integrality(self) -> list[bool]:
        """Which variables are whole numbers."""
        return [index in self.whole for index in range(len(self.bounds))]


def beam_cost(x: Any) -> Any:
    weld, length, height, width = x
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)


def beam_limits(x: Any) -> list[Any]:
    weld, length, height, width = x
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    radius = np.sqrt(length**2 / 4 + (weld + height) ** 2 / 4)
    inertia = 2 * 2**0.5 * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, torsion = load / (2**0.5 * weld * length), load * (span + length / 2) * radius / inertia
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    return [
        np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2) - 13600,
        6 * load * span / (width * height**2) - 30000,
        weld - width,
        0.10471 * weld**2 + 0.04811 * height * width * (14 + length) - 5,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling * (1 - height / (2 * span) * (young / (4 * rigidity)) ** 0.5),
    ]


def vessel_cost(x: Any) -> Any:
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def vessel_limits(x: Any) -> list[Any]:
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    volume = np.pi * radius**2 * length + 4 / 3 * np.pi * radius**3
    return [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume, length - 240]


def spring_cost(x: Any) -> Any:
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def spring_limits(x: Any) -> list[Any]:
    wire, coil, turns = x
    return [
        1 - coil**3 * turns / (71785 * wire**4),
        (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]


def reducer_cost(x: Any) -> Any:
    face, module, teeth, length1, length2, shaft1, shaft2 = x
    return (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft1**2 + shaft2**2)
        + 7.4777 * (shaft1**3 + shaft2**3)
        + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    )


def reducer_limits(x: Any) -> list[Any]:
    face, module, teeth, length1, length2, shaft1, shaft2 = x
    pinion = module * teeth
    return [
        27 / (face * module * pinion) - 1,
        397.5 / (face * pinion**2) - 1,
        1.93 * length1**3 / (pinion * shaft1**4) - 1,
        1.93 * length2**3 / (pinion * shaft2**4) - 1,
        np.sqrt((745 * length1 / pinion) ** 2 + 16.9e6) / (110 * shaft1**3) - 1,
        np.sqrt((745 * length2 / pinion) ** 2 + 157.5e6) / (85 * shaft2**3) - 1,
        pinion / 40 - 1,
        5 * module / face - 1,
        face / (12 * module) - 1,
        (1.5 * shaft1 + 1.9) / length1 - 1,
        (1.1 * shaft2 + 1.9) / length2 - 1,
    ]


def g01_cost(x: Any) -> Any:
    return 5 * sum(x[:4]) - 5 * sum(x[:4] ** 2) - sum(x[4:])


def g01_limits(x: Any) -> list[Any]:
    return [
        *(2 * x[i] + 2 * x[j] + x[9 + i] + x[9 + j] - 10 for i, j in [(0, 1), (0, 2), (1, 2)]),
        *(x[9 + i] - 8 * x[i] for i in range(3)),
        *(x[9 + i] - 2 * x[3 + 2 * i] - x[4 + 2 * i] for i in range(3)),
    ]


def g04_cost(x: Any) -> Any:
    return 5.3578547 * x[2] ** 2 + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40792.141


def g04_limits(x: Any) -> list[Any]:
    u = 85.334407 + 0.0056858 * x[1] * x[4] + 0.0006262 * x[0] * x[3] - 0.0022053 * x[2] * x[4]
    v = 80.51249 + 0.0071317 * x[1] * x[4] + 0.0029955 * x[0] * x[1] + 0.0021813 * x[2] ** 2
    w = 9.300961 + 0.0047026 * x[2] * x[4] + 0.0012547 * x[0] * x[2] + 0.0019085 * x[2] * x[3]
    return [u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def g06_cost(x: Any) -> Any:
    return (x[0] - 10) ** 3 + (x[1] - 20) ** 3


def g06_limits(x: Any) -> list[Any]:
    return [100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2, (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81]


def g07_cost(x: Any) -> Any:
    squares = zip([1, 4, 1, 2, 5, 7, 2, 1], x[2:], [10, 5, 3, 1, 0, 11, 10, 7], strict=True)
    rest = sum(weight * (value - centre) ** 2 for weight, value, centre in squares)
    return x[0] ** 2 + x[1] ** 2 + x[0] * x[1] - 14 * x[0] - 16 * x[1] + rest + 45


def g07_limits(x: Any) -> list[Any]:
    return [
        4 * x[0] + 5 * x[1] - 3 * x[6] + 9 * x[7] - 105,
        10 * x[0] - 8 * x[1] - 17 * x[6] + 2 * x[7],
        -8 * x[0] + 2 * x[1] + 5 * x[8] - 2 * x[9] - 12,
        3 * (x[0] - 2) ** 2 + 4 * (x[1] - 3) ** 2 + 2 * x[2] ** 2 - 7 * x[3] - 120,
        5 * x[0] ** 2 + 8 * x[1] + (x[2] - 6) ** 2 - 2 * x[3] - 40,
        x[0] ** 2 + 2 * (x[1] - 2) ** 2 - 2 * x[0] * x[1] + 14 * x[4] - 6 * x[5],
        0.5 * (x[0] - 8) ** 2 + 2 * (x[1] - 4) ** 2 + 3 * x[4] ** 2 - x[5] - 30,
        -3 * x[0] + 6 * x[1] + 12 * (x[8] - 8) ** 2 - 7 * x[9],
    ]


def g08_cost(x: Any) -> Any:
    return -(np.sin(2 * np.pi * x[0]) ** 3) * np.sin(2 * np.pi * x[1]) / (x[0] ** 3 * (x[0] + x[1]))


def g08_limits(x: Any) -> list[Any]:
    return [x[0] ** 2 - x[1] + 1, 1 - x[0] + (x[1] - 4) ** 2]


def g09_cost(x: Any) -> Any:
    first = (x[0] - 10) ** 2 + 5 * (x[1] - 12) ** 2 + x[2] ** 4 + 3 * (x[3] - 11) ** 2 + 10 * x[4] ** 6
    return first + 7 * x[5] ** 2 + x[6] ** 4 - 4 * x[5] * x[6] - 10 * x[5] - 8 * x[6]


def g09_limits(x: Any) -> list[Any]:
    return [
        2 * x[0] ** 2 + 3 * x[1] ** 4 + x[2] + 4 * x[3] ** 2 + 5 * x[4] - 127,
        7 * x[0] + 3 * x[1] + 10 * x[2] ** 2 + x[3] - x[4] - 282,
        23 * x[0] + x[1] ** 2 + 6 * x[5] ** 2 - 8 * x[6] - 196,
        4 * x[0] ** 2 + x[1] ** 2 - 3 * x[0] * x[1] + 2 * x[2] ** 2 + 5 * x[5] - 11 * x[6],
    ]


def g11_cost(x: Any) -> Any:
    return x[0] ** 2 + (x[1] - 1) ** 2


def g11_limits(x: Any) -> list[Any]:
    return [x[1] - x[0] ** 2]


def g24_cost(x: Any) -> Any:
    return -x[0] - x[1]


def g24_limits(x: Any) -> list[Any]:
    return [
        -2 * x[0] ** 4 + 8 * x[0] ** 3 - 8 * x[0] ** 2 + x[1] - 2,
        -4 * x[0] ** 4 + 32 * x[0] ** 3 - 88 * x[0] ** 2 + 96 * x[0] + x[1] - 36,
    ]


# fmt: off
PROBLEMS = [
    Problem("welded_beam", beam_cost, beam_limits, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
            1.724852, [0.20572964, 3.47048867, 9.03662391, 0.20572964]),
    Problem("pressure_vessel", vessel_cost, vessel_limits, [(1, 99)] * 2 + [(10, 200)] * 2,
            6059.7143, [13, 7, 42.0984456, 176.6365958], whole=[0, 1]),
    Problem("spring", spring_cost, spring_limits, [(0.05, 2), (0.25, 1.3), (2, 15)],
            0.012665, [0.051689061, 0.356717736, 11.288965]),
    Problem("speed_reducer", reducer_cost, reducer_limits,
            [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
            2994.4711, [3.5, 0.7, 17, 7.3, 7.7153199, 3.3502147, 5.2866545], whole=[2]),
    Problem("g01", g01_cost, g01_limits, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)],
            -15, [1] * 9 + [3] * 3 + [1]),
    Problem("g04", g04_cost, g04_limits, [(78, 102), (33, 45)] + [(27, 45)] * 3,
            -30665.538672, [78, 33, 29.995256026, 45, 36.775812906]),
    Problem("g06", g06_cost, g06_limits, [(13, 100), (0, 100)], -6961.813876, [14.095, 0.842960789]),
    Problem("g07", g07_cost, g07_limits, [(-10, 10)] * 10, 24.306209,
            [2.17199634, 2.36368304, 8.77392574, 5.09598444, 0.99065476,
             1.43057393, 1.32164415, 9.82872577, 8.28009159, 8.37592665]),
    Problem("g08", g08_cost, g08_limits, [(0, 10)] * 2, -0.095825041, [1.22797135, 4.24537337]),
    Problem("g09", g09_cost, g09_limits, [(-10, 10)] * 7, 680.630057,
            [2.33049935, 1.95137237, -0.47754140, 4.36572625, -0.62448696, 1.03813099, 1.59422668]),
    # The suite lists 0.7499, which takes up the violation of 1e-4 that it allows an equality.
    Problem("g11", g11_cost, g11_limits, [(-1, 1)] * 2, 0.75, [0.5**0.5, 0.5], equality=True),
    Problem("g24", g24_cost, g24_limits, [(0, 3), (0, 4)], -5.508013272, [2.32952020, 3.17849307]),
]
# fmt: on


if __name__ == "__main__":
    print(f"{'problem':16} {'best known':>14} {'at its optimum':>14} {'violation':>10}")
    for problem in PROBLEMS:
        point = np.array(problem.optimum, float)
        values = np.array(problem.limits(point))
        violation = max(np.abs(values) if problem.equality else [*values, 0])
        print(f"{problem.name:16} {problem.best:14.9g} {problem.cost(point):14.9g} {violation:10.1e}")
