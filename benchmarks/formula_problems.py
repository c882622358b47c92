"""Objectives, written three ways: in NumPy for one point and for a swarm, and as loops for Numba."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

PAIRS = np.triu_indices(13, 1)
TIMES = np.linspace(0, 10, 200)
SIGNAL = 2 * np.exp(-0.3 * TIMES) * np.sin(3 * TIMES + 0.5) + np.random.default_rng(0).normal(0, 0.05, 200)
LINKS = np.linspace(1, 0.3, 10)
COUNTS = 1 + 0.5 * np.sin(np.arange(200) / 40)
PENALTY = 1e4


def rastrigin(x: Any) -> Any:
    return 10 * len(x) + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))


def rastrigin_rows(x: Any) -> Any:
    return 10 * x.shape[1] + np.sum(x**2 - 10 * np.cos(2 * np.pi * x), axis=1)


def rastrigin_loop(x: Any) -> float:
    total = 10.0 * len(x)
    for j in range(len(x)):
        total += x[j] ** 2 - 10 * math.cos(2 * math.pi * x[j])
    return total


def rosenbrock(x: Any) -> Any:
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rosenbrock_rows(x: Any) -> Any:
    return np.sum(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2, axis=1)


def rosenbrock_loop(x: Any) -> float:
    total = 0.0
    for j in range(len(x) - 1):
        total += 100 * (x[j + 1] - x[j] ** 2) ** 2 + (1 - x[j]) ** 2
    return total


def cluster(x: Any) -> Any:
    """The Lennard-Jones energy of 13 atoms."""
    atoms = x.reshape(-1, 3)
    squares = np.sum((atoms[PAIRS[0]] - atoms[PAIRS[1]]) ** 2, axis=1)
    sixth = 1 / squares**3
    return 4 * np.sum(sixth**2 - sixth)


def cluster_rows(x: Any) -> Any:
    atoms = np.ascontiguousarray(x.T).reshape(-1, 3, len(x))
    squares = np.sum((atoms[PAIRS[0]] - atoms[PAIRS[1]]) ** 2, axis=1)
    sixth = 1 / (squares * squares * squares)
    return 4 * np.sum(sixth**2 - sixth, axis=0)


def cluster_loop(x: Any) -> float:
    total = 0.0
    for i in range(0, len(x), 3):
        for k in range(0, i, 3):
            sixth = 1 / ((x[i] - x[k]) ** 2 + (x[i + 1] - x[k + 1]) ** 2 + (x[i + 2] - x[k + 2]) ** 2) ** 3
            total += sixth**2 - sixth
    return 4 * total


def misfit(x: Any, times: Any = TIMES, signal: Any = SIGNAL) -> Any:
    """Of a damped sine."""
    amplitude, decay, frequency, phase = x
    return np.sum((amplitude * np.exp(-decay * times) * np.sin(frequency * times + phase) - signal) ** 2)


def misfit_rows(x: Any) -> Any:
    amplitude, decay, frequency, phase = x.T[:, :, None]
    model = amplitude * np.exp(-decay * TIMES) * np.sin(frequency * TIMES + phase)
    return np.sum((model - SIGNAL) ** 2, axis=1)


def misfit_loop(x: Any) -> float:
    total = 0.0
    for k in range(len(TIMES)):
        total += (x[0] * math.exp(-x[1] * TIMES[k]) * math.sin(x[2] * TIMES[k] + x[3]) - SIGNAL[k]) ** 2
    return total


def arm(x: Any) -> Any:
    """How far the hand of a planar arm is from its goal, with a small cost for bending."""
    headings = np.cumsum(x)
    miss = np.hypot(LINKS @ np.cos(headings) - 3, LINKS @ np.sin(headings) - 2)
    return miss + 0.01 * np.sum(x**2)


def arm_rows(x: Any) -> Any:
    headings = np.cumsum(x, axis=1)
    miss = np.hypot(np.cos(headings) @ LINKS - 3, np.sin(headings) @ LINKS - 2)
    return miss + 0.01 * np.sum(x**2, axis=1)


def arm_loop(x: Any) -> float:
    heading = across = up = bending = 0.0
    for j in range(len(x)):
        heading += x[j]
        across += LINKS[j] * math.cos(heading)
        up += LINKS[j] * math.sin(heading)
        bending += x[j] ** 2
    return math.hypot(across - 3, up - 2) + 0.01 * bending


def beam_cost(x: Any) -> Any:
    """The welded beam of examples/welded_beam.py. It and its constraints serve all three ways."""
    return 1.10471 * x[0] ** 2 * x[1] + 0.04811 * x[2] * x[3] * (14 + x[1])


def beam_excesses(x: Any) -> Any:
    """Shear, bending, deflection, buckling and the weld's width, none of which may be positive."""
    weld, seam, height, width = x[0], x[1], x[2], x[3]
    offset = (weld + height) / 2
    radius = np.sqrt(seam**2 / 4 + offset**2)
    area = math.sqrt(2) * weld * seam
    direct = 6000 / area
    torsion = 6000 * (14 + seam / 2) * radius / (2 * area * (seam**2 / 12 + offset**2))
    shear = np.sqrt(direct**2 + direct * torsion * seam / radius + torsion**2)
    bending = 504_000 / (width * height**2)
    deflection = 2.1952 / (width * height**2 * height)
    buckling = 102_372.449 * (1 - 0.0282346 * height) * height * width**2 * width
    return shear / 13_600 - 1, bending / 30_000 - 1, deflection / 0.25 - 1, 1 - buckling / 6000, weld - width


def beam(x: Any) -> Any:
    """With a penalty, since the peers' swarms know no constraints."""
    total = beam_cost(x)
    for excess in beam_excesses(x):
        total = total + PENALTY * np.maximum(excess, 0.0)
    return total


def beam_rows(x: Any) -> Any:
    return beam(x.T)


def predators(x: Any) -> Any:
    """The misfit of 200 Euler steps of the Lotka-Volterra equations. It serves for Numba too."""
    prey, hunters, total = 1.0, 0.5, 0.0
    for k in range(200):
        meetings = prey * hunters
        prey += 0.02 * (x[0] * prey - x[1] * meetings)
        hunters += 0.02 * (x[2] * meetings - x[3] * hunters)
        total += (prey - COUNTS[k]) ** 2
    return total


@dataclass(frozen=True)
class Problem:
    point: Callable[..., Any]
    rows: Callable[..., Any]
    loop: Callable[..., Any]
    bounds: list[tuple[float, float]]


PREDATORS = Problem(predators, lambda x: predators(x.T), predators, [(0, 1)] * 4)


def problems(d: int) -> dict[str, Problem]:
    """The first two have d variables."""
    return {
        "Rastrigin": Problem(rastrigin, rastrigin_rows, rastrigin_loop, [(-5.12, 5.12)] * d),
        "Rosenbrock": Problem(rosenbrock, rosenbrock_rows, rosenbrock_loop, [(-30, 30)] * d),
        "Lennard-Jones": Problem(cluster, cluster_rows, cluster_loop, [(-2, 2)] * 39),
        "Damped sine": Problem(misfit, misfit_rows, misfit_loop, [(0, 5), (0, 2), (0, 10), (-np.pi, np.pi)]),
        "Robot arm": Problem(arm, arm_rows, arm_loop, [(-2, 2)] * len(LINKS)),
        "Welded beam": Problem(beam, beam_rows, beam, [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)]),
    }
