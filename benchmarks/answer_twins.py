"""The functions of answer_jobs.py as each peer runs them best: loops for Numba, and vectors for CasADi.

A function that has no twin here suits that peer as it is. answer_peers.py checks each against the original.
"""

import math
from collections.abc import Callable
from typing import Any

import answer_jobs as jobs
import casadi as ca
import numpy as np
from answer_jobs import Function
from numba import njit

ca.GlobalOptions.setNumpyMode(-1)  # NumPy's functions return CasADi's own types, with no notice

FOR_NUMBA: dict[Function, Function] = {}
FOR_CASADI: dict[Function, Function] = {}


def twin(table: dict[Function, Function], original: Function) -> Callable[[Function], Function]:
    return lambda function: table.setdefault(original, function)


# Numba cannot call SciPy's integrators. These steps are about the longest that keep the optimum's digits.
EPIDEMIC_STEPS, DRUG_STEPS = 8, 10  # of Runge and Kutta's rule, between two measurements


def _seir(s: Any, e: Any, i: Any, x: Any) -> Any:
    spread = x[0] * s * i
    return -spread, spread - x[1] * e, x[1] * e - x[2] * i


def _compartments(gut: Any, blood: Any, tissue: Any, x: Any) -> Any:
    exchange = x[3] * blood - x[4] * tissue
    return -x[0] * gut, x[0] * gut - x[1] * blood / (x[2] + blood) - exchange, exchange


def _stepper(rates: Any) -> Any:
    def step(u: Any, v: Any, w: Any, x: Any, h: Any) -> Any:
        a = rates(u, v, w, x)
        b = rates(u + h / 2 * a[0], v + h / 2 * a[1], w + h / 2 * a[2], x)
        c = rates(u + h / 2 * b[0], v + h / 2 * b[1], w + h / 2 * b[2], x)
        d = rates(u + h * c[0], v + h * c[1], w + h * c[2], x)
        return (
            u + h / 6 * (a[0] + 2 * (b[0] + c[0]) + d[0]),
            v + h / 6 * (a[1] + 2 * (b[1] + c[1]) + d[1]),
            w + h / 6 * (a[2] + 2 * (b[2] + c[2]) + d[2]),
        )

    return step


_seir_step = njit(fastmath=True)(_stepper(njit(fastmath=True)(_seir)))
_drug_step = njit(fastmath=True)(_stepper(njit(fastmath=True, error_model="numpy")(_compartments)))


@twin(FOR_NUMBA, jobs.epidemic)
def _(x: Any) -> Any:
    s, e, i = 1 - x[3], 0.0, x[3]
    total = (i - jobs.CASES[0]) ** 2
    for k in range(1, len(jobs.DAYS)):
        for _ in range(EPIDEMIC_STEPS):
            s, e, i = _seir_step(s, e, i, x, (jobs.DAYS[k] - jobs.DAYS[k - 1]) / EPIDEMIC_STEPS)
        total += (i - jobs.CASES[k]) ** 2
    return total


@twin(FOR_NUMBA, jobs.drug)
def _(x: Any) -> Any:
    gut, blood, tissue, total = 100.0, 0.0, 0.0, 0.0
    for k in range(1, len(jobs.HOURS)):
        h = (jobs.HOURS[k] - jobs.HOURS[k - 1]) / DRUG_STEPS
        for _ in range(DRUG_STEPS):
            gut, blood, tissue = _drug_step(gut, blood, tissue, x, h)
        total += (blood - jobs.LEVELS[k]) ** 2
    return total


def _integrated(rates: Any, x: Any, state: Any, times: np.ndarray, steps: int) -> Any:
    """The states at the times, as columns. One step is a CasADi function, so Python builds it only once."""
    y, p, h = ca.SX.sym("y", 3), ca.SX.sym("p", x.numel()), ca.SX.sym("h")
    step = ca.Function("step", [y, p, h], [ca.vertcat(*_stepper(rates)(y[0], y[1], y[2], p, h))])
    lengths = np.repeat(np.diff(times) / steps, steps)
    return ca.horzcat(state, step.mapaccum(len(lengths))(state, x, lengths[None]))[:, ::steps]


@twin(FOR_CASADI, jobs.epidemic)
def _(x: Any) -> Any:
    states = _integrated(_seir, x, ca.vertcat(1 - x[3], 0, x[3]), jobs.DAYS, EPIDEMIC_STEPS)
    return ca.sumsqr(states[2, :].T - jobs.CASES)


@twin(FOR_CASADI, jobs.drug)
def _(x: Any) -> Any:
    return ca.sumsqr(
        _integrated(_compartments, x, ca.SX([100, 0, 0]), jobs.HOURS, DRUG_STEPS)[1, :].T - jobs.LEVELS
    )


@twin(FOR_CASADI, jobs.impedance)
def _(x: Any) -> Any:
    real = x[0] + x[5] / np.sqrt(2 * jobs.OMEGA)
    imaginary = -x[5] / np.sqrt(2 * jobs.OMEGA)
    for r, c in ((x[1], x[2]), (x[3], x[4])):
        turn = r * c * jobs.OMEGA
        real, imaginary = real + r / (1 + turn**2), imaginary - r * turn / (1 + turn**2)
    z = jobs.IMPEDANCE
    return ca.sum1(((real - z.real) ** 2 + (imaginary - z.imag) ** 2) / np.abs(z) ** 2)


def _squared_distances(points: Any) -> Any:
    """Between the columns."""
    i, j = np.triu_indices(points.shape[1], 1)
    return ca.sum1((points[:, i.tolist()] - points[:, j.tolist()]) ** 2).T


@twin(FOR_CASADI, jobs.morse)
def _(x: Any) -> Any:
    e = ca.exp(6 * (1 - ca.sqrt(_squared_distances(ca.reshape(x, 3, -1)))))
    return ca.sum1(e * (e - 2))


@twin(FOR_NUMBA, jobs.charges)
def _(x: Any) -> Any:
    n = len(x) // 2
    u, v, w = np.empty(n), np.empty(n), np.empty(n)
    energy = 0.0
    for i in range(n):
        ring = math.sin(x[2 * i])
        u[i], v[i], w[i] = ring * math.cos(x[2 * i + 1]), ring * math.sin(x[2 * i + 1]), math.cos(x[2 * i])
        for j in range(i):
            energy += 1 / math.sqrt((u[i] - u[j]) ** 2 + (v[i] - v[j]) ** 2 + (w[i] - w[j]) ** 2)
    return energy


@twin(FOR_CASADI, jobs.charges)
def _(x: Any) -> Any:
    polar, azimuth = x[::2], x[1::2]
    points = ca.horzcat(ca.sin(polar) * ca.cos(azimuth), ca.sin(polar) * ca.sin(azimuth), ca.cos(polar))
    return ca.sum1(1 / ca.sqrt(_squared_distances(points.T)))


@twin(FOR_NUMBA, jobs.lennard_jones)
def _(x: Any) -> Any:
    energy = 0.0
    for i in range(0, len(x), 3):
        for j in range(0, i, 3):
            inverse = 1 / ((x[i] - x[j]) ** 2 + (x[i + 1] - x[j + 1]) ** 2 + (x[i + 2] - x[j + 2]) ** 2) ** 3
            energy += inverse * (inverse - 1)
    return 4 * energy


@twin(FOR_CASADI, jobs.lennard_jones)
def _(x: Any) -> Any:
    inverse = 1 / _squared_distances(ca.reshape(x, 3, -1)) ** 3
    return 4 * ca.sum1(inverse**2 - inverse)


@twin(FOR_NUMBA, jobs.crowding)
def _(x: Any) -> Any:
    n = len(x) // 2
    rows, row = np.empty(n * (n - 1) // 2), 0
    for i in range(n):
        for j in range(i + 1, n):
            rows[row] = x[-1] ** 2 - (x[2 * i] - x[2 * j]) ** 2 - (x[2 * i + 1] - x[2 * j + 1]) ** 2
            row += 1
    return rows


@twin(FOR_CASADI, jobs.crowding)
def _(x: Any) -> Any:
    return x[-1] ** 2 - _squared_distances(ca.reshape(x[:-1], 2, -1))


def _by_entry(original: Function) -> None:
    """Code that makes an array of scalars runs as it is, on a list of CasADi's scalars."""
    FOR_CASADI[original] = lambda x: ca.vertcat(*original(ca.vertsplit(x)))


_by_entry(jobs.overlaps)
_by_entry(jobs.gearbox_excesses)


@twin(FOR_NUMBA, jobs.truss_excesses)
def _(areas: Any) -> Any:
    stiffness, rows = np.zeros((8, 8)), np.empty(18)
    for bar in range(10):
        for i in range(8):
            for j in range(8):
                spring = jobs.MODULUS * areas[bar] / jobs.LENGTHS[bar]
                stiffness[i, j] += spring * jobs.STRETCH[bar, i] * jobs.STRETCH[bar, j]
    moves = np.linalg.solve(stiffness, jobs.LOADS)
    for bar in range(10):
        rows[bar] = abs(jobs.MODULUS * np.sum(jobs.STRETCH[bar] * moves) / jobs.LENGTHS[bar]) / 25 - 1
    rows[10:] = np.abs(moves) / 2 - 1
    return rows


@twin(FOR_CASADI, jobs.truss_excesses)
def _(areas: Any) -> Any:
    stretch = ca.sparsify(ca.DM(jobs.STRETCH))
    moves = ca.solve(stretch.T @ ca.diag(jobs.MODULUS * areas / jobs.LENGTHS) @ stretch, jobs.LOADS)
    stresses = jobs.MODULUS * (stretch @ moves) / jobs.LENGTHS
    return ca.vertcat(ca.fabs(stresses) / 25 - 1, ca.fabs(moves) / 2 - 1)


@njit
def _between(first: float, middle: np.ndarray, last: float) -> np.ndarray:
    whole = np.empty(len(middle) + 2)
    whole[0], whole[1:-1], whole[-1] = first, middle, last
    return whole


@twin(FOR_NUMBA, jobs.chain_gaps)
def _(x: Any) -> Any:
    across, up = _between(0, x[: jobs.LINKS - 1], jobs.SPAN), _between(0, x[jobs.LINKS - 1 :], 0)
    return ((across[1:] - across[:-1]) ** 2 + (up[1:] - up[:-1]) ** 2) / jobs.LINK**2 - 1


@twin(FOR_CASADI, jobs.chain_gaps)
def _(x: Any) -> Any:
    across, up = ca.vertcat(0, x[: jobs.LINKS - 1], jobs.SPAN), ca.vertcat(0, x[jobs.LINKS - 1 :], 0)
    return (ca.diff(across) ** 2 + ca.diff(up) ** 2) / jobs.LINK**2 - 1


@twin(FOR_CASADI, jobs.coating)
def _(thicknesses: Any) -> Any:
    b, b_im, c, c_im = 1, 0, jobs.GLASS, 0
    for layer, n in reversed(list(enumerate(jobs.INDICES))):
        phase = thicknesses[layer] * (2 * np.pi * n / jobs.WAVELENGTHS)
        cos, sin = ca.cos(phase), ca.sin(phase)
        b, c_im = cos * b - sin / n * c_im, n * sin * b + cos * c_im
        b_im, c = cos * b_im + sin / n * c, cos * c - n * sin * b_im
    reflectance = ((b - c) ** 2 + (b_im - c_im) ** 2) / ((b + c) ** 2 + (b_im + c_im) ** 2)
    return 100 * ca.sum1(reflectance) / len(jobs.WAVELENGTHS)


@twin(FOR_CASADI, jobs.valve_points)
def _(x: Any) -> Any:
    least, most, a, b, c, e, f = np.array(jobs.UNITS).T
    rest = jobs.DEMAND - ca.sum1(x)
    power = ca.vertcat(rest, x)
    fuel = ca.sum1(power**2 * a + power * b + c + ca.fabs(ca.sin((power - least) * f) * e))
    return fuel + 100 * (ca.fmax(rest - most[0], 0) + ca.fmax(least[0] - rest, 0))


@twin(FOR_CASADI, jobs.day_ramps)
def _(x: Any) -> Any:
    changes, ramps = ca.vec(ca.diff(ca.reshape(x, 24, 3))), np.repeat(jobs.RAMPS, 23)
    return ca.vertcat(changes - ramps, -changes - ramps)


@twin(FOR_CASADI, jobs.swing_defects)
def _(x: Any) -> Any:
    angle, speed, torque = ca.vertsplit(x, jobs.KNOTS)
    pull = torque - 4 * ca.sin(angle) - 0.1 * speed
    turned = ca.diff(angle) - jobs.TICK / 2 * (speed[1:] + speed[:-1])
    gained = ca.diff(speed) - jobs.TICK / 2 * (pull[1:] + pull[:-1])
    return ca.vertcat(turned, gained, angle[0], speed[0], angle[-1] - np.pi, speed[-1])


@twin(FOR_NUMBA, jobs.route)
def _(x: Any) -> Any:
    east, north = _between(0, x[: jobs.WAYPOINTS], 10), _between(0, x[jobs.WAYPOINTS :], 10)
    cost = 0.0
    for k in range(len(east)):
        if k > 0:
            cost += (east[k] - east[k - 1]) ** 2 + (north[k] - north[k - 1]) ** 2
        for e, n, radius in jobs.HAZARDS:
            cost += 10 * max(radius - math.sqrt((east[k] - e) ** 2 + (north[k] - n) ** 2), 0) ** 2
    return cost


@twin(FOR_CASADI, jobs.route)
def _(x: Any) -> Any:
    east, north = ca.vertcat(0, x[: jobs.WAYPOINTS], 10), ca.vertcat(0, x[jobs.WAYPOINTS :], 10)
    cost = ca.sumsqr(ca.diff(east)) + ca.sumsqr(ca.diff(north))
    for e, n, radius in jobs.HAZARDS:
        cost += 10 * ca.sumsqr(ca.fmax(radius - ca.hypot(east - e, north - n), 0))
    return cost


@twin(FOR_NUMBA, jobs.slide)
def _(depths: Any) -> Any:
    y = _between(0, depths, 1)
    speeds = np.sqrt(2 * 9.81 * y)
    return np.sum(2 * np.sqrt((3 / (len(y) - 1)) ** 2 + (y[1:] - y[:-1]) ** 2) / (speeds[1:] + speeds[:-1]))


@twin(FOR_CASADI, jobs.slide)
def _(depths: Any) -> Any:
    y = ca.vertcat(0, depths, 1)
    speeds = ca.sqrt(2 * 9.81 * y)
    return ca.sum1(2 * ca.hypot(3 / (y.numel() - 1), ca.diff(y)) / (speeds[1:] + speeds[:-1]))
