"""The cheapest beam, welded to a wall, that carries a load of 6,000 lb at 14 in.

What can be a bound is one: the weld is no thicker than the beam. Stress, deflection and buckling are
constraints, each in its own units. The best known cost is 1.724852.
"""

import math

import cpso

LOAD, SPAN = 6000, 14  # lb, in
YOUNG, RIGIDITY = 30e6, 12e6  # psi

BOUNDS = {"weld": (0.125, 2), "seam": (0.1, 10), "height": (0.1, 10), "width": ("weld", 2)}


def cost(weld: float, seam: float, height: float, width: float) -> float:
    """Welding and material."""
    return 1.10471 * weld**2 * seam + 0.04811 * height * width * (SPAN + seam)


def shear_stress(weld: float, seam: float, height: float, width: float) -> float:
    """In the weld, from the load and from its moment."""
    offset = (weld + height) / 2
    radius = math.hypot(seam / 2, offset)
    area = math.sqrt(2) * weld * seam
    direct = LOAD / area
    torsion = LOAD * (SPAN + seam / 2) * radius / (2 * area * (seam**2 / 12 + offset**2))
    return math.sqrt(direct**2 + direct * torsion * seam / radius + torsion**2)


def bending(weld: float, seam: float, height: float, width: float) -> tuple[float, float]:
    """The stress at the wall, and the deflection at the tip."""
    return 6 * LOAD * SPAN / (width * height**2), 4 * LOAD * SPAN**3 / (YOUNG * width * height**3)


def buckling_load(weld: float, seam: float, height: float, width: float) -> float:
    """The load at which the beam twists aside."""
    correction = 1 - height / (4 * SPAN) * math.sqrt(YOUNG / RIGIDITY)
    return 4.013 * YOUNG * height * width**3 / (6 * SPAN**2) * correction


CONSTRAINTS = [
    cpso.Constraint(shear_stress, upper=13_600),
    cpso.Constraint(bending, upper=[30_000, 0.25]),
    cpso.Constraint(buckling_load, lower=LOAD),
]

if __name__ == "__main__":
    result = cpso.minimize(cost, BOUNDS, constraints=CONSTRAINTS, keywords=True, max_evals=10_000, rng=1)
    print(result)
    print(f"shear stress {shear_stress(**result.params):,.1f} psi")
    print(f"buckling load {buckling_load(**result.params):,.1f} lb")
