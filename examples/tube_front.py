"""Trade the mass of a cantilevered tube against its deflection, and draw the front.

The wall must be thick enough for its radius not to buckle, and cannot be thicker than the radius. Those are
dependent bounds, so the model never sees a tube that cannot be made.
"""

import math

import cpso

LENGTH, LOAD = 2.0, 2000.0  # m, N
MATERIALS = {"steel": (7850, 210e9, 250e6), "aluminium": (2700, 70e9, 160e6)}  # density, modulus, strength

BOUNDS = {
    "material": cpso.Choice(list(MATERIALS)),
    "radius": (0.02, 0.08),
    "wall": ("radius / 25", "radius / 2"),
}


def tube(material: str, radius: float, wall: float) -> dict[str, float]:
    """Return the mass in kg, the deflection in mm, and the stress as a share of the strength."""
    density, modulus, strength = MATERIALS[material]
    inner = radius - wall
    inertia = math.pi / 4 * (radius**4 - inner**4)
    return {
        "mass": density * LENGTH * math.pi * (radius**2 - inner**2),
        "deflection": 1e3 * LOAD * LENGTH**3 / (3 * modulus * inertia),
        "stress": LOAD * LENGTH * radius / inertia / strength,
    }


if __name__ == "__main__":
    front = cpso.pareto(
        tube,
        BOUNDS,
        objectives={"mass": "min", "deflection": "min"},
        constraints="stress <= 1",
        keywords=True,
        max_evals=5000,
        rng=1,
    )
    print(front, front.pick(), sep="\n\n")
    assert {point["material"] for point in front.params} == set(MATERIALS)
    cpso.plot.front(front).figure.savefig("front.png", dpi=130)
