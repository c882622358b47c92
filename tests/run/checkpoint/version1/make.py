"""Write the version 1 fixtures, and beside each what it must give. Once released, they never change."""

import json
from pathlib import Path

import numpy as np

import cpso
from cpso.methods.names import PRESETS

NAMES = ["auto", "w_sasac", "refined_constriction", "fips", "clpso"]  # between them, every sort of state
SPACE = {"a": (0, 9), "b": ("a", 9), "n": cpso.Integer(0, "b"), "c": cpso.Choice([0.5, 2, 8])}


def main():
    for old in Path(__file__).parent.glob("*.cpso*"):
        old.unlink()
    options = {"max_evals": 400, "rng": 1}
    runs = {name: cpso.Swarm(SPACE, method=PRESETS[name](particles=8), **options) for name in NAMES}
    runs["watched"] = cpso.Swarm(
        SPACE,
        method=cpso.methods.spso2011(particles=8),
        x0=[1, 2, 1, 8],
        stop=cpso.stop.Target(-1) | cpso.stop.Stall(99) & cpso.stop.Radius(),
        history="positions",
        **options,
    )
    runs["tracker"] = cpso.Tracker([(0, 9)] * 2, **options)
    for name, swarm in runs.items():
        path = Path(__file__).with_name(f"{name}.cpso")
        for _ in range(5):
            swarm.tell(np.abs(swarm.ask() - 3.25).sum(axis=1))
        result = swarm.result()
        expected = {"kind": type(swarm).__name__, "x": result.x.tolist(), "nfev": result.nfev}
        expected["asked"] = swarm.ask().tolist()
        swarm.save(path)
        path.with_suffix(".cpso.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
