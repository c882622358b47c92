"""Random formulas agree with NumPy, and have one set of bits on every instruction set."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpso
from cpso.expressions.operations import OPERATIONS

# A program is a list of steps. Each adds an array made from earlier ones, so that many are used twice.
# The functions are smooth and keep their values near 1, so that rounding errors stay small.
STEPS = [
    lambda a, b, data: a + b,
    lambda a, b, data: a - data,
    lambda a, b, data: np.tanh(a * b),
    lambda a, b, data: a / (1 + b**2),
    lambda a, b, data: np.sin((a - b) ** 2 + data**2),
    lambda a, b, data: np.cos(a**2 - 2 * b),
    lambda a, b, data: np.log1p(a**2 + b**2),
    lambda a, b, data: np.hypot(a, 1) ** np.sin(b),
    lambda a, b, data: np.exp(-abs(a)) * b[0],
    lambda a, b, data: np.maximum(a, b[-1]) + np.minimum(data, b),
    lambda a, b, data: np.where(a > b, a, b / 2 + a / 2),
    lambda a, b, data: a[::-1] - np.roll(b, 3),
    lambda a, b, data: a[np.argsort(data)] - b[np.argsort(-data)],
    lambda a, b, data: a - np.mean(b),
    lambda a, b, data: data * np.max(a) + np.min(b),
    lambda a, b, data: np.arctan(a @ b) + b * np.prod(np.cos(a / 9)),
    lambda a, b, data: np.cumsum(a) / len(a),
    lambda a, b, data: np.concatenate([a[1::2], [0.5], b[2::2]]),
    lambda a, b, data: np.sin(a[:, None] - b[:3]).sum(axis=1),
    lambda a, b, data: np.cos(np.outer(data, data[:5])) @ a[:5] / 5,
    lambda a, b, data: np.full_like(a, np.sin(a[0] * b[-1] - a[-1]) * 2 + b[0] ** 2 / (1 + b[0] ** 2)),
]
PLACES = st.integers(0, 99)
PROGRAMS = st.lists(st.tuples(st.sampled_from(STEPS), PLACES, PLACES), min_size=1, max_size=14)
LENGTHS = st.sampled_from([1, 2, 3, 7, 8, 9, 47, 48, 49, 100, 385, 800])
AWKWARD = [0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.0, 1e-310, 1e300, -1e22, np.inf, -np.inf, np.nan]


@settings(max_examples=100)
@given(PROGRAMS, LENGTHS, st.integers(1, 75), st.booleans())
def test_a_random_formula_agrees_with_numpy_in_any_batch(program, length, count, fit):
    rng = np.random.default_rng(length)
    data, points = rng.uniform(-1, 1, length), rng.uniform(-1, 1, (count, 2 if fit else length))

    def fun(x):
        arrays = [x[0] * data + x[1] if fit else x]
        for step, first, second in program:
            arrays.append(step(arrays[-1 - first % len(arrays)], arrays[second % len(arrays)], data))
        return np.append(arrays[-1], [np.sum(array) for array in arrays[::2]])

    compiled = cpso.formula(fun)
    found = compiled(points)
    np.testing.assert_allclose(found[:3], [fun(x) for x in points[:3]], rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(found[-1], compiled(points[-1]))


@pytest.mark.parametrize(
    "operation", [each for each in OPERATIONS.values() if each.ufunc], ids=lambda each: each.ufunc
)
def test_every_operation_is_numpys_at_awkward_numbers(operation):
    ufunc = getattr(np, operation.ufunc)
    points = np.stack(np.meshgrid(AWKWARD, AWKWARD), axis=-1).reshape(-1, 2)[:, : operation.arity]
    with np.errstate(all="ignore"):
        expected = ufunc(*points.T)
    np.testing.assert_allclose(cpso.formula(lambda x: ufunc(*x))(points), expected, rtol=1e-15, atol=1e-322)
    as_arrays = cpso.formula(lambda x: ufunc(*x.reshape(operation.arity, -1)))(points.T.ravel())
    np.testing.assert_allclose(as_arrays, expected, rtol=1e-15, atol=1e-322)


@pytest.mark.parametrize("exponent", [-16, -3, -1.5, -0.5, 0, 0.5, 1, 2.5, 3, 16, 17, 0.3])
def test_a_constant_power_is_numpys(exponent):
    x = np.array([0.0, 0.3, -0.3, 1.7, -1.7, 1e10, 1e-10, np.inf, np.nan])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(cpso.formula(lambda x: x**exponent)(x), x**exponent, rtol=4e-15)


def test_every_instruction_set_gives_the_same_bits():
    script = """
import numpy as np, cpso
t = np.arange(1001) / 300
matrix = t[:63].reshape(9, 7)
def fun(x):
    return [np.sum(np.exp(-x[0] * t) * np.sin(x[1] * t)), *np.cumsum(matrix @ x), np.prod(abs(x) ** x), x @ x]
total = cpso.formula(lambda x: sum(fun(x)))
result = cpso.minimize(total, [(-1, 1)] * 7, method="spso2011", max_evals=205, rng=1)
print(result.fun.hex(), cpso.formula(fun)(result.x).tobytes().hex())
"""
    printed = {
        subprocess.check_output([sys.executable, "-P", "-c", script], env=os.environ | {"CPSO_ISA": isa})
        for isa in cpso.info()["isas"]
    }
    assert len(printed) == 1
