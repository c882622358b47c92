"""Branches and loops in runs, their cost, and their stated limits."""

import math
import tracemalloc

import numpy as np
import pytest

import cpso
from cpso import Integer
from cpso.expressions.tracing import Trace


def nodes(fun, size):
    trace = Trace(size)
    trace.run(fun, [trace.symbol(np.arange(size))], {})
    return len(trace.graph.nodes)


def independent(x):
    total, kept, array = 0, [], np.zeros(2)
    for value in x:
        if value > 1 and total > -5:
            if value > 9:
                return -1
            total += value
            kept.append(value)
        elif value < 0:
            array = -array + value
    return total + sum(kept) + array[0]


def test_independent_tests_do_not_multiply():
    assert nodes(independent, 40) < 5 * nodes(independent, 20) < 10_000


def test_a_loop_on_variables_is_not_written_out():
    def halved(x):
        value, count = x[0], 0
        while value > 1:
            value, count = value - 1, count + 1
        return count

    assert nodes(halved, 1) < 50
    found = cpso.formula(halved)([[0.5], [90_000], [110_000], [math.inf]])
    np.testing.assert_array_equal(found, [0, 89_999, math.nan, math.nan])


def test_an_endless_loop_in_a_branch_holds_up_no_other_point():
    def spinning(x):
        while x[0] > 5:
            pass
        return 1

    np.testing.assert_array_equal(cpso.formula(spinning)([[0], [6]]), [1, math.nan])


def test_a_fixed_loop_that_fills_an_array_is_written_out_though_it_may_end_early():
    def filled(x):
        out = np.zeros(300)
        for k in range(1, 300):
            out[k] = out[k - 1] * x[0] + 1
            if out[k] > 1e6:
                return 1e9
        return out.sum()

    trace = Trace(1)
    trace.run(filled, [trace.symbol(np.arange(1))], {})
    assert not any(node.kind == "FINAL" for node in trace.graph.nodes)
    assert cpso.formula(filled)([[0.5], [2]]) == pytest.approx([filled([0.5]), 1e9])


def test_an_early_return_keeps_no_array_alive():
    data = np.linspace(0, 1, 100_000)

    def iterated(x):
        if x[0] < 0:
            return 1e9
        y = data * x[0]
        for _ in range(40):
            y = np.sin(y) + x[0]
        return y.sum()

    tracemalloc.start()
    nodes(iterated, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * data.nbytes


def test_a_loop_that_must_be_written_out_gives_nan_past_its_limit():
    def listed(x):
        values = [x[0]]
        while values[0] * len(values) < 1:
            values.append(0)
        return len(values)

    np.testing.assert_array_equal(cpso.formula(listed)([[0.25], [1 / 128], [0]]), [4, 128, math.nan])


def test_an_integer_counts_and_indexes_in_a_run():
    prices = [9, 4, 7, 1, 8]

    @cpso.formula
    def cost(n, size, a):
        total = prices[size]
        for k in range(n):
            total += (a - k) ** 2 - 3
        return total

    bounds = {"n": Integer(0, 12), "size": Integer(0, 4), "a": (0, 9)}
    result = cpso.minimize(cost, bounds, keywords=True, max_evals=3000, rng=1)
    assert result.params["size"] == 3 and result.fun == pytest.approx(-6, abs=1e-6)
    assert cost(**result.params) == result.fun


def test_a_branch_that_is_not_taken_has_no_slope_and_a_loop_has_the_right_one():
    @cpso.formula
    def root(x):
        if x[0] <= 0:
            return 3 * x[1]
        guess = math.log(x[0]) ** 2 + 1
        while abs(guess * guess - x[0]) > 1e-14:
            guess = (guess + x[0] / guess) / 2
        return guess

    np.testing.assert_allclose(
        root.jacobian([[-1, 2], [0, 2], [4, 2]]), [[0, 3], [0, 3], [0.25, 0]], atol=1e-12
    )


def test_a_point_at_which_python_raises_is_never_the_result():
    fun = cpso.formula(lambda a: min(0, -1 / math.sqrt(a + 0.01)) if a < 0 else math.log(a) ** 2 - 20)
    result = cpso.minimize(fun, {"a": (-2, 2)}, keywords=True, max_evals=300, rng=1)
    assert fun.fun(**result.params) == pytest.approx(result.fun)
