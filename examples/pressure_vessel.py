"""The cheapest cylindrical vessel with round ends that holds 1,296,000 cubic inches.

Textbooks state this problem with four constraints. Here each one is a limit that depends on the radius, so
every design that is costed is one that could be built.
"""

import cpso

BOUNDS = {
    "radius": (10, 200),
    "length": ("max(10, (1296000 - 4/3 * pi * radius**3) / (pi * radius**2))", 200),
    "shell": ("0.0193 * radius", 6.1875),  # the thickness of the cylinder
    "head": ("0.00954 * radius", 6.1875),  # and of its ends
}


def cost(radius: float, length: float, shell: float, head: float) -> float:
    """Material, forming and welding."""
    return (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + 3.1661 * shell**2 * length
        + 19.84 * shell**2 * radius
    )


if __name__ == "__main__":
    result = cpso.minimize(cost, BOUNDS, keywords=True, rng=1)
    for name, inches in result.params.items():
        print(f"{name:7}{inches:9.4f} in")
    print(f"cost   {result.fun:9.2f}, after {result.nfev:,} evaluations")
