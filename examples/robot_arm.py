"""Move the hand of a two-link arm along a straight line, as closely as its joints allow.

The variables are the two joint angles at each of 20 moments. Their limits depend on each other: a joint can
only change its speed so fast, and a cable over both joints limits the sum of their angles.
"""

import numpy as np
from numpy.typing import NDArray

import cpso

MOMENTS = 20
UPPER_ARM, FOREARM = 0.5, 0.4  # metres
REST = {"shoulder": 1.4, "elbow": -2.19}  # radians
PUSH = 0.008  # the largest change of a joint's speed, in radians per moment
CABLE = -0.8  # the least sum of the two angles
GOAL = 0.75 + 0.1j  # points of the plane are complex numbers


def arm_space() -> cpso.Space:
    """Return shoulder0, elbow0, shoulder1, ... for an arm that starts at rest."""

    def angle(joint: str, moment: int) -> str:
        return f"{joint}{moment}" if moment >= 0 else f"({REST[joint]})"

    variables = {}
    for t in range(MOMENTS):
        for joint, least, most in ("shoulder", "0", "pi"), ("elbow", f"-2.6, {CABLE} - shoulder{t}", "0"):
            coasting = f"2 * {angle(joint, t - 1)} - {angle(joint, t - 2)}"
            variables[angle(joint, t)] = (
                f"max({least}, {coasting} - {PUSH})",
                f"min({most}, {coasting} + {PUSH})",
            )
    return cpso.Space(variables)


def hand(angles: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Return where the hand is at each moment."""
    shoulder, elbow = angles[0::2], angles[1::2]
    return UPPER_ARM * np.exp(1j * shoulder) + FOREARM * np.exp(1j * (shoulder + elbow))


if __name__ == "__main__":
    start = hand(np.array([*REST.values()]))[0]
    line = start + (GOAL - start) * np.sin(np.linspace(0, np.pi / 2, MOMENTS + 1)[1:]) ** 2
    result = cpso.minimize(lambda x: np.mean(abs(hand(x) - line) ** 2), arm_space(), max_evals=10_000, rng=1)

    print("moment  shoulder    elbow      sum  off the line")
    for t, miss in list(enumerate(abs(hand(result.x) - line)))[1::3]:
        shoulder, elbow = result.x[2 * t : 2 * t + 2]
        print(f"{t:6}{shoulder:10.3f}{elbow:9.3f}{shoulder + elbow:9.3f}{1000 * miss:11.1f} mm")
    print(f"rms distance from the line: {1000 * result.fun**0.5:.2f} mm")
