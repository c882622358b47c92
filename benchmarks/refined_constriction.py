"""The static experiment of the paper on the refined constriction coefficient, in numbers.

    python benchmarks/refined_constriction.py [--seed 1]

Five swarms climb its landscape for 200 iterations. The paper shows the places they visit as pictures; here
they are counted on a grid of 50 by 50 cells.
"""

import argparse

import numpy as np

import cpso
from cpso.functions import landscape

METHODS = ["canonical", "inertia", "constriction", "random_constriction", "refined_constriction"]
SECOND_PEAK = 4.09589  # a run that gets above it stands on the highest


def visited(result: cpso.Result) -> float:
    """Return the share of the cells in which a run evaluated a point."""
    points = np.concatenate(result.history.positions)
    return float(np.mean(np.histogram2d(*points.T, bins=50, range=landscape.bounds())[0] > 0))


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    shared = {"max_iter": 200, "rng": parser.parse_args().seed}
    small = cpso.study(METHODS, landscape, runs=1000, particles=10, **shared)
    large = cpso.study(METHODS, landscape, runs=100, particles=75, history="positions", **shared)

    print(
        "| Method | Highest peak, 10 particles | Highest peak, 75 particles | Cells visited, 75 particles |"
    )
    print("| --- | --- | --- | --- |")
    cells = {}
    for few, many in zip(small.cells, large.cells, strict=True):
        cells[many.method] = np.mean([visited(result) for result in many.results])
        found = " | ".join(f"{np.mean(cell.values > SECOND_PEAK):.1%}" for cell in (few, many))
        print(f"| `{many.method}` | {found} | {cells[many.method]:.1%} |")
    ratio = cells["refined_constriction"] / cells["constriction"]
    print(f"\nrefined_constriction visits {ratio:.2f} times the cells that constriction does.")


if __name__ == "__main__":
    main()
