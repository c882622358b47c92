"""Machine code gives the interpreter's bits. As a script, this compares them on one instruction set."""

import copy
import os
import random
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cpso
from cpso._core.jit.policy import compile_now
from cpso.expressions.assembly import assemble
from cpso.expressions.derivatives import assemble_jacobian
from cpso.expressions.graph import Graph
from cpso.expressions.tracing.symbols import lifted

pytestmark = pytest.mark.skipif(cpso.info()["jit"] is None, reason="needs the extra jit")

FORMULAS, LOOPS = (
    runpy.run_path(str(Path(__file__).parents[2] / "expressions" / f"test_random_{name}.py"))
    for name in ("formulas", "loops")
)
OPERATIONS = [
    *(np.add, np.subtract, np.multiply, np.divide, np.minimum, np.maximum),
    lambda a, b: np.copysign(a, np.where(b == b, b, 1.0)),  # The sign of a NaN is not defined.
    lambda a, b: (a < b) * 1.0 - (a <= b) * 2.0 + (a == b) * 4.0 + (a != b) * 8.0,
    lambda a, b: np.where(a, b, -a),
    lambda a, b: np.sqrt(abs(a)) * np.sign(b),
    lambda a, b: b**2 - a * b,
    lambda a, b: a / b + b**2,
    lambda a, b: (a - b) ** 2 + a,
    lambda a, b: b - (a + 0.3) * 0.7,
]


def on_arrays(rng, x):
    data = np.random.default_rng(len(x)).uniform(-1, 1, len(x))
    arrays = [x]
    for _ in range(rng.randint(4, 12)):
        a, b = rng.choice(arrays[-2:]), rng.choice(arrays)
        arrays.append(rng.choice(FORMULAS["STEPS"])(a, b, data))
        arrays.append(rng.choice(OPERATIONS)(arrays[-1], b) if rng.random() < 0.3 else arrays[-1])
    return np.concatenate([arrays[-1][:5], np.stack([np.sum(array) for array in arrays[::3]])])


def on_numbers(rng, x):
    """A random step, repeated as in an unrolled loop."""
    state = list(x)
    steps = [(rng.choice(OPERATIONS), *rng.choices(range(len(x)), k=3)) for _ in range(rng.randint(3, 12))]
    for k in range(rng.randint(1, 12)):
        for operation, a, b, out in steps:
            state[out] = operation(state[a], state[b]) * 0.5 + x[out] * (k + 1)
        state[0] = np.tanh(state[0]) if k % 5 == 4 else state[0]
    return np.stack(state)


def machines():
    """Yield machines and their points."""
    awkward = np.stack(np.meshgrid(FORMULAS["AWKWARD"], FORMULAS["AWKWARD"]), axis=-1).reshape(-1, 2)
    for points in (awkward, np.repeat(awkward, 3, axis=1)):
        graph = Graph(points.shape[1])
        a, b = lifted(graph, np.arange(points.shape[1]).reshape(2, -1), "f")
        results = np.concatenate([operation(a, b) for operation in OPERATIONS]).ids
        yield assemble(graph, results), points
        yield assemble_jacobian(graph, results, "forward"), points
    for seed in range(24):
        rng = random.Random(seed)
        d = rng.choice([7, 8, 9, 47, 49, 100]) if seed % 2 else 6
        ways = LOOPS["Recorded"](Graph(d))
        x = ways.of(np.arange(d))
        if seed % 4 == 0:
            results = LOOPS["program"](ways, seed, x).ids
        else:
            results = (on_arrays if seed % 2 else on_numbers)(rng, x).ids
        points = np.random.default_rng(seed).uniform(-1, 1, (75, d))
        yield assemble(ways.graph, results), points
        yield assemble_jacobian(ways.graph, results[-1:]), points


def bits(values):
    return np.where(np.isnan(values), np.nan, values).view(np.uint64)


def compare_all():
    """Return how many machines got machine code."""
    compiled = 0
    for machine, points in machines():
        twin = copy.copy(machine)
        compile_now(twin)
        compiled += twin.compiled
        for count in (1, 8, 21, len(points)):
            np.testing.assert_array_equal(bits(twin(points[:count])), bits(machine(points[:count])))
        assert not machine.compiled
    return compiled


@pytest.mark.parametrize("isa", cpso.info()["isas"])
def test_random_formulas_loops_and_derivatives_keep_their_bits(isa):
    environment = os.environ | {
        "CPSO_ISA": isa,
        "CPSO_JIT": "0",
    }  # Nothing is compiled unless it is asked for.
    assert int(subprocess.check_output([sys.executable, "-P", __file__], env=environment)) >= 45


if __name__ == "__main__":
    print(compare_all())
