"""The shape of a convex cam, as 361 radii: "camshape" of Dolan and Moré's COPS problems.

Each radius is limited by the two before it, and the last must reach 2. That leaves so little room that a
random draw practically never gets through the chain.
"""

import math

import numpy as np

import cpso


def cam_space(n: int) -> cpso.Space:
    """Return the radii, from 1 to 2, of a cam that is convex and nowhere too steep."""
    angle = 2 * math.pi / (5 * (n + 1))
    rise = 1.5 * angle
    radii = ["1", "1", *(f"r{i}" for i in range(1, n + 1))]
    variables = {}
    for i in range(n):
        older, last, radius = radii[i : i + 3]
        convex = f"{last} * {older} / (2 * cos({angle}) * {older} - {last})"
        variables[radius] = (
            f"max(1, {last} - {rise}, 2 - {rise} * {n - i})",
            f"min(2, {last} + {rise}, {convex})",
        )
    return cpso.Space(variables)


if __name__ == "__main__":
    space = cam_space(361)
    largest = cpso.maximize(lambda r: math.pi * r.mean(), space, max_evals=5_000, rng=1)
    print(f"largest valve area: {largest.fun:.6f} (known: 4.275990); valid: {space.contains(largest.x)}")

    # That optimum has every radius on its upper limit. A profile inside the space is harder to find.
    profile = space.sample(30, rng=2).mean(axis=0)
    fit = cpso.minimize(lambda r: np.mean((r - profile) ** 2), space, max_evals=10_000, rng=1)
    print(f"fit of a given profile: rms error {math.sqrt(fit.fun):.0e}; valid: {space.contains(fit.x)}")
