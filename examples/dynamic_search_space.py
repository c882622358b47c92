"""Both experiments of Vallade and Nakashima's paper on dynamic search spaces (ADVCOMP 2013).

Each runs Standard PSO 2011 twice: on the maximal box, and with the limits that depend on each other.
The formulas for Y's limits are not legible in our copy of the paper; |Y| <= k |X - 5| has the same maxima.
"""

import numpy as np
from numpy.typing import NDArray

import cpso

METHOD = cpso.methods.spso2011(particles=40, topology="gbest")
RUNS = 10  # as in the paper
ITERATIONS = 500

# The largest |Y|, and the paper's iterations on the maximal box and with dependent limits.
TABLE_V = {"A": (49.75, 279, 282), "B": (240.5, 297, 255), "C": (497.5, 298, 250)}

TABLE_VI = {
    "A": ("-(D + E + F)", "D + E + F"),
    "B": ("-(E + F + G)", "E + F + G"),
    "C": ("-(H + I)", "H + I"),
    "D": (-500, 500),
    "E": ("-2.5 * J", "2.5 * J"),
    "F": ("-0.5 * J", "0.5 * J"),
    "G": (-500, 500),
    "H": (-500, 500),
    "I": ("-0.5 * K", "0.5 * K"),
    "J": (-500, 500),
    "K": (-500, 500),
    "L": (-500, 500),
}


def approach(goal: NDArray[np.float64], space: cpso.Space) -> list[list[cpso.Result]]:
    """Return the runs that minimize the distance to `goal`: on the maximal box, and then on `space`."""
    return [
        [
            cpso.minimize(
                lambda points: np.linalg.norm(points - goal, axis=1),
                bounds,
                method=METHOD,
                vectorized=True,
                max_iter=ITERATIONS,
                stop=cpso.stop.Target(0),
                rng=seed,
            )
            for seed in range(RUNS)
        ]
        for bounds in (space.maximal(), space)
    ]


def main() -> None:
    """Print our figures beside the paper's."""
    print(f"Experiment 1: iterations to reach (5.5, 0.01) exactly, mean of {RUNS} runs")
    print(f"{'':8}{'maximal box':>14}{'(paper)':>10}{'dependent':>14}{'(paper)':>10}")
    for problem, (largest, *papers) in TABLE_V.items():
        reach = f"{largest} * abs(X - 5) / 995"
        space = cpso.Space({"X": (0, 1000), "Y": (f"-{reach}", reach)})
        means = [np.mean([run.nit for run in runs]) for runs in approach(np.array([5.5, 0.01]), space)]
        print(
            f"{problem:8}"
            + "".join(f"{mean:14.0f}{paper:10}" for mean, paper in zip(means, papers, strict=True))
        )

    print(f"\nExperiment 2: distance to the origin after {ITERATIONS} iterations, mean of {RUNS} runs")
    space = cpso.Space(TABLE_VI, crossed="swap")
    box, dependent = (np.mean([run.fun for run in runs]) for runs in approach(np.zeros(len(space)), space))
    print(f"{'':8}{box:14.1e}{0.0027:10}{dependent:14.1e}{'illegible':>10}")


if __name__ == "__main__":
    main()
