"""The pressure vessel again, made of plate that is sold in sixteenths of an inch.

The two thicknesses become whole numbers whose lower limits depend on the radius.
The best known cost is 6059.71.
"""

import cpso

STEP = 0.0625

BOUNDS = {
    "radius": (10, 200),
    "length": ("max(10, (1296000 - 4/3 * pi * radius**3) / (pi * radius**2))", 200),
    "shell": cpso.Integer(f"0.0193 * radius / {STEP}", 99),
    "head": cpso.Integer(f"0.00954 * radius / {STEP}", 99),
}


def cost(radius: float, length: float, shell: int, head: int) -> float:
    """Material, forming and welding, with the thicknesses in steps."""
    wall, end = STEP * shell, STEP * head
    return radius * (0.6224 * wall * length + 1.7781 * end * radius) + wall**2 * (
        3.1661 * length + 19.84 * radius
    )


if __name__ == "__main__":
    result = cpso.minimize(cost, BOUNDS, keywords=True, max_evals=100_000, rng=1)
    print(
        "radius {radius:.4f} in, length {length:.4f} in, shell {shell}/16 in, head {head}/16 in".format(
            **result.params
        )
    )
    print(f"cost {result.fun:.2f}")
