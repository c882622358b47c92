"""Derivatives agree with complex-step differences of the plain function, in both modes and in any batch."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpso
from cpso.expressions.assembly import assemble
from cpso.expressions.derivatives import assemble_jacobian, jacobian
from cpso.expressions.derivatives.rules import RULES
from cpso.expressions.graph import Graph
from cpso.expressions.operations import OPERATIONS, TRUTHS, WHOLES
from cpso.expressions.tracing import Trace

MODES = ["forward", "reverse"]


def complex_step(fun, x):
    """The method of Squire and Trapp (1998), which is exact to rounding for analytic functions."""
    return np.transpose([np.ravel(fun(x + 1e-30j * unit)).imag / 1e-30 for unit in np.eye(len(x))])


def traced(fun, d):
    trace = Trace(d)
    return trace.graph, np.ravel(trace.run(fun, [trace.symbol(np.arange(d))], {}).ids)


def derivatives(fun, points, mode):
    points = np.atleast_2d(points)
    graph, results = traced(fun, points.shape[1])
    found = assemble_jacobian(graph, results, mode)(points)
    return found[:, len(results) :].reshape(len(points), len(results), -1)


def test_every_operation_has_a_rule_or_needs_none():
    assert RULES.keys() == OPERATIONS.keys() - TRUTHS - WHOLES - {"AND", "OR"}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", [name for name in RULES if OPERATIONS[name].ufunc])
def test_each_rule_matches_differences_in_extended_precision(name, mode):
    ufunc = getattr(np, OPERATIONS[name].ufunc)
    positive = name.startswith("LOG") or name in ("SQRT", "POWER")
    for point in ([0.7, 0.3], [0.2, 0.9], [-0.6, 0.25], [0.45, -0.8]):
        x = np.abs(point) + 1 if name == "ARCCOSH" else np.abs(point) if positive else np.array(point)
        wide, steps = x.astype(np.longdouble), 1e-4 * np.eye(2)

        def fun(x):
            return ufunc(*[x[0], x[1]][: ufunc.nin])

        expected = [
            (8 * (fun(wide + h) - fun(wide - h)) - (fun(wide + 2 * h) - fun(wide - 2 * h))) / 12e-4
            for h in steps
        ]
        np.testing.assert_allclose(derivatives(fun, x, mode)[0, 0], np.array(expected, float), 1e-9, 1e-11)


def choose(condition, a, b):
    return np.where(np.real(condition) > 0, a, b)


STEPS = [
    lambda a, b, data: a + b,
    lambda a, b, data: 3 - a * 0.3 - data,
    lambda a, b, data: np.tanh(a * b) - 2 * a,
    lambda a, b, data: a / (1 + b**2),
    lambda a, b, data: np.sin((a - b) ** 2 + data**2),
    lambda a, b, data: np.exp(-a * a) * b[0],
    lambda a, b, data: (2 + np.sin(a)) ** np.sin(b),
    lambda a, b, data: choose(a + 0.123, a, np.sin(b)),
    lambda a, b, data: a[::-1] - np.roll(b, 3),
    lambda a, b, data: a[np.argsort(data)] * b[np.argsort(-data) // 2],
    lambda a, b, data: a - np.mean(b),
    lambda a, b, data: data * np.max(a + data) + np.min(b - data),
    lambda a, b, data: np.arctan(a @ b) + b * np.prod(np.cos(a / 9)),
    lambda a, b, data: np.cumsum(a) / len(a),
    lambda a, b, data: np.cumprod(np.cos(a / 3)) + np.maximum.accumulate(b + data),
    lambda a, b, data: np.concatenate([a[1::2], [0.5], b[2::2]]),
    lambda a, b, data: np.sin(a[:, None] - b[:3]).sum(axis=1),
    lambda a, b, data: np.cos(np.outer(data, data[:5])) @ a[:5] / 5,
    lambda a, b, data: np.stack([a[k] * b[-k] if k % 3 else a[0] for k in range(len(a))]),
]
PLACES = st.integers(0, 99)
PROGRAMS = st.lists(st.tuples(st.sampled_from(STEPS), PLACES, PLACES), min_size=1, max_size=8)


@settings(max_examples=60)
@given(PROGRAMS, st.sampled_from([1, 2, 3, 7, 9, 17, 50]), st.integers(1, 75), st.booleans(), st.booleans())
def test_a_random_formula_has_the_right_jacobian_in_any_batch(program, length, count, fit, summed):
    rng = np.random.default_rng(length)
    data, points = rng.uniform(-1, 1, length), rng.uniform(-1, 1, (count, 2 if fit else length))

    def fun(x):
        arrays = [x[0] * data + x[1] if fit else x]
        for step, first, second in program:
            arrays.append(step(arrays[-1 - first % len(arrays)], arrays[second % len(arrays)], data))
        return np.sum(arrays[-1] * data) if summed else arrays[-1]

    expected = complex_step(fun, points[-1])
    for mode in [*MODES, "auto"]:
        found = derivatives(fun, points, mode)
        np.testing.assert_allclose(found[-1], expected, rtol=1e-8, atol=1e-9)
        assert derivatives(fun, points[-1], mode)[0].tobytes() == found[-1].tobytes()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("fun", "x", "expected"),
    [
        (lambda x: np.where(x[0] > 0, np.sqrt(x[0]) * x[1], 2 * x[1]), [-1, 3], [0, 2]),
        (lambda x: np.where(x[0] != 0, x[1] / x[0], x[1]), [0, 3], [0, 1]),
        (lambda x: np.sum(np.where(x > 0, np.log(x), x)), [-1, 0, 4, 2], [1, 1, 0.25, 0.5]),
        (lambda x: np.sqrt(np.maximum(x[0], 0)) + x[1], [-1, 3], [0, 1]),
        (lambda x: np.linalg.norm(x[:2]) + x[2], [0, 0, 1], [0, 0, 1]),
        (lambda x: np.sqrt(x)[1] * 4, [-1, 4, 0], [0, 1, 0]),
        (lambda x: np.prod(x), [2, 0, 3, 4, 5], [0, 120, 0, 0, 0]),
        (lambda x: np.sum(np.sort(x)), [1, 1, 1], [1, 1, 1]),
        (lambda x: np.max(x), [1, 3, 3, 0], [0, 0.5, 0.5, 0]),
        (lambda x: x[0] ** x[1] + x[0] ** 1.5, [0, 2.2], [0, 0]),
        (lambda x: np.floor(x[0]) * x[1], [2.5, 3], [0, 2]),
        (lambda x: np.interp(x[0], [0, 1, 2, 3, 4], [0, 5, 7, 1, 0]) * x[1], [1.5, 2], [4, 6]),
    ],
)
def test_a_branch_not_taken_or_a_corner_gives_no_nan(fun, x, expected, mode):
    assert derivatives(fun, np.array(x, float), mode)[0, 0].tolist() == expected


def test_the_jacobian_of_a_formula_has_the_shape_of_its_values():
    one, many = cpso.formula(lambda x: np.sum(x**3)), cpso.formula(lambda x: np.outer(x, x[:2]))
    x = np.array([1.0, 2, 3])
    assert one.jacobian(x).tolist() == [3, 12, 27]
    assert one.jacobian([x, 2 * x]).tolist() == [[3, 12, 27], [12, 48, 108]]
    assert many.jacobian(x).tolist() == complex_step(many.fun, x).tolist()
    assert one(x) == 36
    assert cpso.formula(lambda a, b: a * b**2).jacobian(3.0, b=2.0).tolist() == [4, 12]
    assert cpso.formula(lambda x: 7).jacobian(x).tolist() == [0, 0, 0]


def test_the_derivatives_of_nan_are_nan():
    found = cpso.formula(np.log).jacobian([-1, 2])
    assert np.isnan(found[0]).all() and found[1].tolist() == [0, 0.5]


def nodes_of_jacobian(fun, d):
    graph, results = traced(fun, d)
    jacobian(graph, results, np.arange(d))
    return len(graph.nodes)


def test_arrays_stay_arrays_and_a_banded_jacobian_takes_few_directions():
    def chain(x):
        lengths = np.sqrt(np.diff(x) ** 2 + 1)
        return np.append(np.sum(lengths * x[1:]), lengths)

    assert nodes_of_jacobian(chain, 300) == nodes_of_jacobian(chain, 30) < 60
    x = np.random.default_rng(0).normal(size=80)
    np.testing.assert_allclose(cpso.formula(chain).jacobian(x), complex_step(chain, x), 1e-12, 1e-14)


def test_slices_of_a_long_array_add_up():
    def fun(x):
        y = np.sin(x)
        return (
            np.sum(y[1:] * x[:-1] ** 2) + np.sum(y[5:-7] ** 3) + y[9] * x[0] + np.sum(x * y) + np.sum(x[3:])
        )

    x = np.random.default_rng(0).normal(size=2500)
    found = cpso.formula(fun).jacobian(x)
    for j in (*range(12), 1000, *range(2490, 2500)):
        assert found[j] == pytest.approx(fun(x + 1e-30j * (np.arange(2500) == j)).imag / 1e-30, rel=1e-11)


@pytest.mark.parametrize("first", MODES)
@pytest.mark.parametrize("second", MODES)
def test_derivatives_can_be_differentiated_again(first, second):
    def fun(x):
        return np.sum(np.sin(x[1:] * x[:-1])) + np.cumprod(x)[-1]

    x = np.array([0.3, -0.7, 1.1, 0.5, 0.9])
    graph, results = traced(fun, 5)
    hessian = jacobian(graph, jacobian(graph, results, np.arange(5), first), np.arange(5), second)
    expected = [(complex_step(fun, x + h) - complex_step(fun, x - h))[0] / 2e-5 for h in 1e-5 * np.eye(5)]
    np.testing.assert_allclose(assemble(graph, hessian)([x]).reshape(5, 5), expected, atol=1e-8)


@pytest.mark.parametrize("mode", MODES)
def test_stated_derivatives_take_the_place_of_the_rules(mode):
    graph = Graph(2)
    product = graph.binary("MULTIPLY", 0, graph.frozen(1))
    stated = graph.with_derivatives(graph.unary("EXP", 0), (1, graph.unary("SQUARE", 0)))
    found = assemble_jacobian(graph, np.array([product, stated]), mode)([[3, 5]])[0]
    assert found.tolist() == [15, pytest.approx(np.exp(3)), 5, 0, 0, 9]


@pytest.mark.parametrize("mode", MODES)
def test_an_entry_at_a_varying_index_has_that_entry_s_derivative(mode):
    graph = Graph(6)
    picked = graph.take(graph.apply("SQUARE", np.arange(4)), np.array([4, 5]))
    points = np.array([[1, 2, 3, 4, 2, -1], [1, 2, 3, 4, 0, 9]] * 5)
    found = assemble_jacobian(graph, picked, mode)(points)
    assert found[0].tolist() == [9, 16, *[0, 0, 6, 0, 0, 0], *[0, 0, 0, 8, 0, 0]]
    assert found[1, 0] == 1 and np.isnan(found[1, 1]) and found[1, 2:8].tolist() == [2, 0, 0, 0, 0, 0]


BITS = """
import hashlib, numpy as np, cpso
from cpso.expressions.derivatives import assemble_jacobian
from test_loops import nest
x = np.random.default_rng(0).uniform(0.2, 2, (70, 12))
pairs = cpso.formula(lambda x: np.sum(np.exp(-(x[:, None] - x) ** 2)) + np.sum(np.cumprod(x)))
found = [pairs.jacobian(x), *(assemble_jacobian(*nest(), mode)(x[:, :3]) for mode in ("forward", "reverse"))]
print(hashlib.sha256(b"".join(each.tobytes() for each in found)).hexdigest())
"""


def test_derivatives_have_the_same_bits_on_every_instruction_set():
    def bits(name):
        environment = os.environ | {"CPSO_ISA": name}
        command = [
            sys.executable,
            "-c",
            f"import sys; sys.path.append({os.path.dirname(__file__)!r})\n{BITS}",
        ]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout

    assert bits("baseline") == bits("")
