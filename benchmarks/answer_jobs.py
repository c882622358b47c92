"""Whole jobs for answers.py, each written as its owner would write it: some in NumPy, some as Python loops.

Every third job is set aside. cpso is not tuned on those, and answers.py runs it on them only when asked.
Measurements are made up, from a model and seeded noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import brentq

Function = Callable[[Any], Any]
LONG_RUNS = "the best of the peers' long runs"
PUBLISHED = "the literature"


@dataclass(frozen=True)
class Job:
    title: str
    fun: Function
    bounds: list[tuple[float, float]]
    optimum: float
    source: str = LONG_RUNS  # of the optimum
    log: tuple[int, ...] = ()  # the variables that span decades
    excesses: Function | None = None  # each must be at most 0
    defects: Function | None = None  # each must be 0
    aside: bool = False


def noise(count: int, seed: int) -> np.ndarray:
    return np.random.RandomState(seed).standard_normal(count)  # this generator's stream never changes


# Fits

TIMES = np.linspace(0, 10, 300)
SIGNAL = 1.3 * np.sin(3.1 * TIMES + 0.4) + 0.7 * np.sin(7.7 * TIMES + 2.1) + 0.1 * noise(300, 1)


def two_waves(x: Any) -> Any:
    model = x[0] * np.sin(x[1] * TIMES + x[2]) + x[3] * np.sin(x[4] * TIMES + x[5])
    return np.sum((model - SIGNAL) ** 2)


SHIFTS = np.linspace(400, 700, 250)
PEAKS = ((820, 478, 11), (430, 521, 24), (610, 604, 7), (190, 633, 15))
COUNTS = 60 + sum(h / (1 + ((SHIFTS - at) / w) ** 2) for h, at, w in PEAKS) + 8 * noise(250, 2)


def spectrum(x: Any) -> Any:
    """Four Lorentzian lines on a flat background."""
    misfit = x[12] - COUNTS
    for k in range(0, 12, 3):
        misfit = misfit + x[k] / (1 + ((SHIFTS - x[k + 1]) / x[k + 2]) ** 2)
    return np.sum(misfit**2)


OMEGA = 2 * np.pi * np.logspace(-2, 5, 71)
IMPEDANCE = 12 + 85 / (1 + 85 * 2e-6j * OMEGA) + 340 / (1 + 340 * 4e-4j * OMEGA) + 25 / np.sqrt(1j * OMEGA)
IMPEDANCE = IMPEDANCE * (1 + 0.01 * noise(71, 3) + 0.01j * noise(71, 4))


def impedance(x: Any) -> Any:
    """A cell as a resistor, two RC pairs and a Warburg element."""
    s = 1j * OMEGA
    z = x[0] + x[1] / (1 + x[1] * x[2] * s) + x[3] / (1 + x[3] * x[4] * s) + x[5] / np.sqrt(s)
    return np.sum(np.abs(z / IMPEDANCE - 1) ** 2)


# Differential equations


def _censuses() -> np.ndarray:
    def rates(y: Any, t: float) -> list[float]:
        return [y[0] * (0.55 - 0.028 * y[1]), y[1] * (0.026 * y[0] - 0.84)]

    exact = odeint(rates, [30, 4], np.arange(21.0), rtol=1e-12, atol=1e-12)[1:]
    return exact * (1 + 0.05 * noise(40, 5).reshape(20, 2))


HARES, LYNXES = _censuses().T.copy()


def predators(x: Any) -> Any:
    """Lotka and Volterra's model against 20 yearly counts, by 200 steps of the midpoint rule."""
    birth, hunting, death, feeding = x[0], x[1], x[2], x[3]
    hares, lynxes, dt, total = 30.0, 4.0, 0.1, 0.0
    for year in range(20):
        for _ in range(10):
            h = hares + 0.5 * dt * hares * (birth - hunting * lynxes)
            p = lynxes + 0.5 * dt * lynxes * (feeding * hares - death)
            hares, lynxes = hares + dt * h * (birth - hunting * p), lynxes + dt * p * (feeding * h - death)
        total += (hares - HARES[year]) ** 2 + (lynxes - LYNXES[year]) ** 2
    return total


DAYS = np.arange(0.0, 121, 4)


def infectious(contact: Any, onset: Any, recovery: Any, first: Any) -> Any:
    def rates(t: float, y: Any) -> list[Any]:
        spread = contact * y[0] * y[2]
        return [-spread, spread - onset * y[1], onset * y[1] - recovery * y[2]]

    return solve_ivp(rates, (0, DAYS[-1]), [1 - first, 0, first], t_eval=DAYS, rtol=1e-8, atol=1e-12).y[2]


CASES = infectious(0.62, 0.25, 0.14, 3e-5) * (1 + 0.04 * noise(len(DAYS), 6))


def epidemic(x: Any) -> Any:
    """An SEIR model against a share of the population that is ill."""
    return np.sum((infectious(x[0], x[1], x[2], x[3]) - CASES) ** 2)


HOURS = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24])


def in_blood(uptake: Any, most: Any, half: Any, out: Any, back: Any) -> Any:
    def rates(y: Any, t: float) -> list[Any]:
        gut, blood, tissue = y
        exchange = out * blood - back * tissue
        return [-uptake * gut, uptake * gut - most * blood / (half + blood) - exchange, exchange]

    return odeint(rates, [100, 0, 0], HOURS, rtol=1e-9, atol=1e-9)[:, 1]


LEVELS = in_blood(1.4, 9, 22, 0.5, 0.2) * (1 + 0.02 * noise(len(HOURS), 7))


def drug(x: Any) -> Any:
    """An oral dose in two compartments, with an elimination that saturates."""
    return np.sum((in_blood(x[0], x[1], x[2], x[3], x[4]) - LEVELS) ** 2)


# Clusters


def morse(x: Any) -> Any:
    energy = 0.0
    for i in range(0, len(x), 3):
        for j in range(0, i, 3):
            r = math.sqrt((x[i] - x[j]) ** 2 + (x[i + 1] - x[j + 1]) ** 2 + (x[i + 2] - x[j + 2]) ** 2)
            e = math.exp(6 * (1 - r))
            energy += e * (e - 2)
    return energy


def charges(x: Any) -> Any:
    """Thomson's problem: the energy of equal charges on a sphere."""
    polar, azimuth = x[::2], x[1::2]
    points = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], 1)
    i, j = np.triu_indices(len(points), 1)
    return np.sum(1 / np.linalg.norm(points[i] - points[j], axis=1))


def lennard_jones(x: Any) -> Any:
    atoms = x.reshape(-1, 3)
    i, j = np.triu_indices(len(atoms), 1)
    inverse = 1 / np.sum((atoms[i] - atoms[j]) ** 2, axis=1) ** 3
    return 4 * np.sum(inverse**2 - inverse)


# Packings


def spacing(x: Any) -> Any:
    return -x[-1]


def crowding(x: Any) -> Any:
    """Points in the unit square must be x[-1] apart, which packs equal circles around them."""
    centres = x[:-1].reshape(-1, 2)
    i, j = np.triu_indices(len(centres), 1)
    return x[-1] ** 2 - np.sum((centres[i] - centres[j]) ** 2, axis=1)


def sleeve(x: Any) -> Any:
    return x[-1]


def overlaps(x: Any) -> Any:
    """Cables of radius 1, 2, 3 and so on lie side by side in a sleeve of radius x[-1]."""
    rows = []
    for i in range(len(x) // 2):
        rows.append(x[2 * i] ** 2 + x[2 * i + 1] ** 2 - (x[-1] - i - 1) ** 2)
        for j in range(i):
            rows.append((i + j + 2) ** 2 - (x[2 * i] - x[2 * j]) ** 2 - (x[2 * i + 1] - x[2 * j + 1]) ** 2)
    return np.array(rows)


# Structures

NODES = np.array([[720.0, 360], [720, 0], [360, 360], [360, 0], [0, 360], [0, 0]])  # the last two are fixed
BARS = np.array([[4, 2], [2, 0], [5, 3], [3, 1], [2, 3], [0, 1], [4, 3], [5, 2], [2, 1], [3, 0]])
LENGTHS = np.linalg.norm(NODES[BARS[:, 1]] - NODES[BARS[:, 0]], axis=1)
STRETCH = np.zeros((10, 6, 2))  # of each bar, for a unit move of each node
for _bar, (_start, _end) in enumerate(BARS):
    STRETCH[_bar, _end] = (NODES[_end] - NODES[_start]) / LENGTHS[_bar]
    STRETCH[_bar, _start] = -STRETCH[_bar, _end]
STRETCH = STRETCH[:, :4].reshape(10, 8)
LOADS = np.array([0, 0, 0, -100.0, 0, 0, 0, -100])
MODULUS = 1e4


def truss_weight(areas: Any) -> Any:
    return 0.1 * np.sum(areas * LENGTHS)


def truss_excesses(areas: Any) -> Any:
    """The ten-bar truss, with stresses up to 25 ksi and displacements up to 2 inches."""
    stiffness = (STRETCH.T * (MODULUS * areas / LENGTHS)) @ STRETCH
    moves = np.linalg.solve(stiffness, LOADS)
    stresses = MODULUS * (STRETCH @ moves) / LENGTHS
    return np.concatenate((np.abs(stresses) / 25 - 1, np.abs(moves) / 2 - 1))


LINKS, LINK, SPAN = 40, 0.04, 1.0


def chain_height(x: Any) -> Any:
    return np.sum(x[LINKS - 1 :])


def chain_gaps(x: Any) -> Any:
    """The joints' horizontal positions come first, then their heights. Both ends hang at height 0."""
    across = np.concatenate(([0], x[: LINKS - 1], [SPAN]))
    up = np.concatenate(([0], x[LINKS - 1 :], [0]))
    return (np.diff(across) ** 2 + np.diff(up) ** 2) / LINK**2 - 1


def _lowest_chain() -> float:
    """The links' slopes rise in equal steps, since each joint carries the same weight."""
    places = np.arange(LINKS) - (LINKS - 1) / 2
    step = brentq(lambda s: LINK * np.sum(np.cos(np.arctan(s * places))) - SPAN, 0, 10, xtol=1e-15)
    return float(np.sum(np.cumsum(LINK * np.sin(np.arctan(step * places)))[:-1]))


def gearbox_weight(x: Any) -> Any:
    """Golinski's speed reducer."""
    width, module, teeth, length1, length2, shaft1, shaft2 = x[0], x[1], x[2], x[3], x[4], x[5], x[6]
    gears = 0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    shafts = 7.4777 * (shaft1**3 + shaft2**3) + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    return gears + shafts - 1.508 * width * (shaft1**2 + shaft2**2)


def gearbox_excesses(x: Any) -> Any:
    width, module, teeth, length1, length2, shaft1, shaft2 = x[0], x[1], x[2], x[3], x[4], x[5], x[6]
    pitch = module * teeth
    ratios = [
        27 / (width * module * pitch),
        397.5 / (width * pitch**2),
        1.93 * length1**3 / (pitch * shaft1**4),
        1.93 * length2**3 / (pitch * shaft2**4),
        ((745 * length1 / pitch) ** 2 + 16.9e6) ** 0.5 / (110 * shaft1**3),
        ((745 * length2 / pitch) ** 2 + 157.5e6) ** 0.5 / (85 * shaft2**3),
        pitch / 40,
        5 * module / width,
        width / (12 * module),
        (1.5 * shaft1 + 1.9) / length1,
        (1.1 * shaft2 + 1.9) / length2,
    ]
    return np.array(ratios) - 1


# Optics

WAVELENGTHS = np.linspace(420, 720, 31)
INDICES = (1.38, 2.35, 1.38, 2.35, 1.38, 2.35)  # from the air inward
GLASS = 1.52


def coating(thicknesses: Any) -> Any:
    """The mean reflectance of a stack of thin films, in percent."""
    b, c = np.ones(len(WAVELENGTHS)) + 0j, np.full(len(WAVELENGTHS), GLASS + 0j)
    for layer in range(len(INDICES) - 1, -1, -1):
        n = INDICES[layer]
        phase = 2 * np.pi * n * thicknesses[layer] / WAVELENGTHS
        cos, sin = np.cos(phase), np.sin(phase)
        b, c = cos * b + 1j * sin / n * c, 1j * n * sin * b + cos * c
    return 100 * np.mean(np.abs((b - c) / (b + c)) ** 2)


RAYS = np.repeat(np.linspace(2.5, 12.5, 5), 3)  # heights in mm, each in three colours
CROWN, FLINT = np.tile([1.5224, 1.5168, 1.5143], 5), np.tile([1.6321, 1.6200, 1.6150], 5)
MEDIA = np.array([np.ones(15), CROWN, np.ones(15), FLINT, np.ones(15)])


def doublet(x: Any) -> Any:
    """The mean squared spot, in µm², 95 mm behind two lenses: four curvatures, and the air between."""
    gaps = (5.0, x[4], 3.0, 95.0)
    y, z, angle = RAYS, 0 * RAYS, 0 * RAYS
    for k in range(4):
        incidence = x[k] * (y * np.cos(angle) - z * np.sin(angle)) + np.sin(angle)
        normal = np.arcsin(incidence) - angle
        ahead = (y * np.cos(angle) - z * np.sin(angle)) / np.cos((normal + 2 * angle) / 2)
        y, z = ahead * np.cos(normal / 2), ahead * np.sin(normal / 2) - gaps[k]
        angle = np.arcsin(incidence * MEDIA[k] / MEDIA[k + 1]) - normal
    return 1e6 * np.sum((y - z * np.tan(angle)) ** 2) / len(RAYS)


# Dispatch

# For each unit: least and most power; the fuel's quadratic; the height and frequency of the valves' ripple
UNITS = (
    (0.0, 680.0, 0.00028, 8.1, 550.0, 300.0, 0.035),
    (0.0, 360.0, 0.00056, 8.1, 309.0, 200.0, 0.042),
    (0.0, 360.0, 0.00056, 8.1, 307.0, 200.0, 0.042),
    *[(60.0, 180.0, 0.00324, 7.74, 240.0, 150.0, 0.063)] * 6,
    *[(40.0, 120.0, 0.00284, 8.6, 126.0, 100.0, 0.084)] * 2,
    *[(55.0, 120.0, 0.00284, 8.6, 126.0, 100.0, 0.084)] * 2,
)
DEMAND = 2520


def valve_points(x: Any) -> Any:
    """The fuel of 13 generators. The first makes up the demand, at a penalty beyond its limits."""
    rest = DEMAND - sum(x)
    cost = 0.0
    if rest > UNITS[0][1]:
        cost += 100 * (rest - UNITS[0][1])
    elif rest < UNITS[0][0]:
        cost += 100 * (UNITS[0][0] - rest)
    for i in range(len(UNITS)):
        least, _, a, b, c, e, f = UNITS[i]
        power = x[i - 1] if i > 0 else rest
        cost += a * power**2 + b * power + c + abs(e * math.sin(f * (least - power)))
    return cost


LOAD = 520 - 170 * np.cos(np.arange(24) * np.pi / 12) + 70 * np.sin(np.arange(24) * np.pi / 4)
SQUARE, LINEAR = np.repeat([0.004, 0.009, 0.02], 24), np.repeat([16.0, 18.5, 21.0], 24)
RAMPS = np.array([[25.0], [35], [80]])


def day_cost(x: Any) -> Any:
    """Three plants' hourly powers, plant by plant."""
    return np.sum(SQUARE * x**2 + LINEAR * x)


def day_balance(x: Any) -> Any:
    return x[:24] + x[24:48] + x[48:] - LOAD


def day_ramps(x: Any) -> Any:
    powers = x.reshape(3, 24)
    changes = powers[:, 1:] - powers[:, :-1]
    return np.concatenate(((changes - RAMPS).ravel(), (-changes - RAMPS).ravel()))


# Trajectories

KNOTS, TICK = 50, 0.08


def effort(x: Any) -> Any:
    return TICK * np.sum(x[2 * KNOTS :] ** 2)


def swing_defects(x: Any) -> Any:
    """A pendulum goes from rest to upright, by trapezoidal collocation of angles, speeds and torques."""
    angle, speed, torque = x[:KNOTS], x[KNOTS : 2 * KNOTS], x[2 * KNOTS :]
    pull = torque - 4 * np.sin(angle) - 0.1 * speed
    ends = np.array([angle[0], speed[0], angle[-1] - np.pi, speed[-1]])
    turned = angle[1:] - angle[:-1] - TICK / 2 * (speed[1:] + speed[:-1])
    gained = speed[1:] - speed[:-1] - TICK / 2 * (pull[1:] + pull[:-1])
    return np.concatenate((turned, gained, ends))


HAZARDS = (
    (2.0, 1.6, 1.0),
    (4.2, 4.9, 1.3),
    (6.8, 5.6, 1.0),
    (7.9, 8.6, 0.9),
    (5.6, 1.9, 1.1),
    (2.1, 6.0, 1.2),
)
WAYPOINTS = 20


def route(x: Any) -> Any:
    """A short, even path from (0, 0) to (10, 10) whose waypoints keep out of round hazards."""
    east = np.concatenate(([0], x[:WAYPOINTS], [10]))
    north = np.concatenate(([0], x[WAYPOINTS:], [10]))
    cost = np.sum(np.diff(east) ** 2 + np.diff(north) ** 2)
    for e, n, radius in HAZARDS:
        cost += 10 * np.sum(np.maximum(radius - np.hypot(east - e, north - n), 0) ** 2)
    return cost


def slide(depths: Any) -> Any:
    """The brachistochrone: the time down straight pieces, to a point 3 m across and 1 m down."""
    y = np.concatenate(([0], depths, [1]))
    speeds = np.sqrt(2 * 9.81 * y)
    return np.sum(2 * np.hypot(3 / (len(y) - 1), np.diff(y)) / (speeds[1:] + speeds[:-1]))


JOBS = {
    "waves": Job("A fit of two waves", two_waves, [(0, 3), (0.5, 12), (0, 2 * np.pi)] * 2, 2.625938736),
    "spectrum": Job(
        "A fit of four spectral lines",
        spectrum,
        [(0, 1500), (400, 700), (2, 60)] * 4 + [(0, 300)],
        17218.32247,
    ),
    "impedance": Job(
        "A fit of an impedance, complex",
        impedance,
        [(0.1, 1e4), (0.1, 1e4), (1e-9, 0.1), (0.1, 1e4), (1e-9, 0.1), (0.1, 1e4)],
        0.01486514403,
        log=tuple(range(6)),
        aside=True,
    ),
    "predators": Job("An ODE by 200 steps of a loop", predators, [(0.1, 2), (0.005, 0.1)] * 2, 72.06819524),
    "epidemic": Job(
        "An epidemic, by `solve_ivp`",
        epidemic,
        [(0.1, 2), (0.05, 1), (0.02, 0.5), (1e-8, 1e-2)],
        1.2641686e-4,
        log=(3,),
    ),
    "drug": Job(
        "A drug's levels, by `odeint`",
        drug,
        [(0.1, 5), (1, 50), (5, 200), (0.02, 2), (0.02, 2)],
        2.250554,
        log=tuple(range(5)),
        aside=True,
    ),
    "morse": Job("A Morse cluster of 12, with `math`", morse, [(-1.5, 1.5)] * 36, -36.400278, PUBLISHED),
    "charges": Job(
        "22 charges on a sphere", charges, [(0, np.pi), (0, 2 * np.pi)] * 22, 185.287536, PUBLISHED
    ),
    "atoms": Job(
        "A Lennard-Jones cluster of 15", lennard_jones, [(-2, 2)] * 45, -52.322627, PUBLISHED, aside=True
    ),
    "circles": Job(
        "Ten circles in a square", spacing, [(0, 1)] * 21, -0.421279544, PUBLISHED, excesses=crowding
    ),
    "cables": Job(
        "Seven cables in a sleeve",
        sleeve,
        [(-15, 15)] * 14 + [(7, 28)],
        13.46211068,
        PUBLISHED,
        excesses=overlaps,
        aside=True,
    ),
    "truss": Job(
        "A truss, with `linalg.solve`",
        truss_weight,
        [(0.1, 35)] * 10,
        5060.85366,
        PUBLISHED,
        excesses=truss_excesses,
    ),
    "chain": Job(
        "A hanging chain",
        chain_height,
        [(0, SPAN)] * (LINKS - 1) + [(-1, 0)] * (LINKS - 1),
        _lowest_chain(),
        "the balance of forces",
        defects=chain_gaps,
    ),
    "gearbox": Job(
        "A gearbox",
        gearbox_weight,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2994.471066,
        PUBLISHED,
        excesses=gearbox_excesses,
        aside=True,
    ),
    "coating": Job("An optical coating, complex", coating, [(5, 200)] * len(INDICES), 0.07312843333),
    "doublet": Job(
        "A doublet, by tracing rays", doublet, [(-0.025, 0.025)] * 4 + [(0.5, 10)], 6.831374766, aside=True
    ),
    "valves": Job(
        "Dispatch with `if` and `math.sin`",
        valve_points,
        [u[:2] for u in UNITS[1:]],
        24169.9177,
        PUBLISHED,
    ),
    "day": Job(
        "A day's dispatch with ramps",
        day_cost,
        [(100, 400)] * 24 + [(50, 300)] * 24 + [(0, 250)] * 24,
        229217.7782,
        excesses=day_ramps,
        defects=day_balance,
    ),
    "swing": Job(
        "A pendulum's swing-up",
        effort,
        [(-2 * np.pi, 2 * np.pi)] * KNOTS + [(-8, 8)] * KNOTS + [(-3, 3)] * KNOTS,
        12.93002805,
        defects=swing_defects,
    ),
    "route": Job("A route among hazards", route, [(0, 10)] * (2 * WAYPOINTS), 10.32931094),
    "slide": Job("The fastest slide", slide, [(0.001, 2)] * 60, 1.01997647, aside=True),
}
