"""The cheapest pressure vessel, from Python. Each file given must hold the same result, bit for bit."""

import sys
from pathlib import Path

import numpy as np

import cpso

OPTIMUM = 5885.332774
SPACE = {
    "R": (10, 200),
    "L": ("max(10, (1296000 - 4 * pi * R**3 / 3) / (pi * R**2))", 200),
    "Ts": ("0.0193 * R", 6.1875),
    "Th": ("0.00954 * R", 6.1875),
}


def cost(x: np.ndarray) -> float:
    """Return the cost of material, forming and welding."""
    r, length, shell, head = x.tolist()
    return (
        0.6224 * shell * r * length
        + 1.7781 * head * r * r
        + 3.1661 * shell * shell * length
        + 19.84 * shell * shell * r
    )


result = cpso.minimize(cost, SPACE, max_evals=40_000, rng=1)
print(f"python: cost {result.fun} at", *result.x)
if abs(result.fun - OPTIMUM) > 1e-3:
    sys.exit(f"that is not the optimum, {OPTIMUM}")
for output in map(Path, sys.argv[1:]):
    line = output.read_text().strip()
    if [float(word) for word in line.split() if word not in ("cost", "at")] != [result.fun, *result.x]:
        sys.exit(f"{output.stem} differs: {line}")
    print(f"{output.stem}: the same bits")
