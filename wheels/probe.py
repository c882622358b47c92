"""Solve two problems with whichever cpso is installed, and print the results as JSON, for verify.py."""

import json
import platform

import numpy as np

import cpso

VESSEL = {
    "R": (10, 200),
    "L": ("max(10, (1296000 - 4 * pi * R**3 / 3) / (pi * R**2))", 200),
    "Ts": ("0.0193 * R", 6.1875),
    "Th": ("0.00954 * R", 6.1875),
}


def cost(points: np.ndarray) -> np.ndarray:
    """Return the pressure vessel's cost at each point."""
    r, length, shell, head = points.T
    return (0.6224 * r + 3.1661 * shell) * shell * length + (1.7781 * head * r + 19.84 * shell * shell) * r


bits = {}
for method in "spso2011", "constriction":
    for name, fun, bounds in (
        ("vessel", cost, VESSEL),
        ("rastrigin", cpso.functions.rastrigin, [(-5, 4)] * 11),
    ):
        result = cpso.minimize(fun, bounds, method=method, vectorized=True, max_evals=3000, rng=1)
        bits[f"{method} on {name}"] = [result.fun, *result.x]
vessel = cpso.minimize(cost, VESSEL, vectorized=True, max_evals=40_000, rng=1).fun
print(json.dumps({"machine": platform.machine(), "isa": cpso.info()["isa"], "vessel": vessel, "bits": bits}))
