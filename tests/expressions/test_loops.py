"""A graph's loops do for each point what the same loop does in Python, with values and derivatives."""

import math

import numpy as np
import pytest

import cpso
from cpso.expressions.assembly import assemble
from cpso.expressions.derivatives import assemble_jacobian, jacobian
from cpso.expressions.graph import Graph
from cpso.expressions.loops import MAX_ROUNDS
from cpso.expressions.replay import replay
from cpso.expressions.tracing.symbols import lifted

MODES = ["forward", "reverse"]


def symbols(graph):
    """Return a function that makes ids work with Python's operators."""
    return lambda ids: lifted(graph, ids, "f")


def collatz(most):
    graph = Graph(1)
    of = symbols(graph)
    with graph.loop(most, (of(0) != 1).ids) as loop:
        n, count = of(loop.carry(0)), of(loop.carry(graph.number(0.0)))
        following = np.where(n % 2 == 0, n / 2, 3 * n + 1)
        loop.update(n.ids, following.ids)
        loop.update(count.ids, (count + 1).ids)
        loop.repeat_if((following != 1).ids)
    return assemble(graph, np.array([loop.final(count.ids)]))


def test_each_point_goes_round_as_often_as_it_needs_and_is_nan_past_the_count():
    def plain(n):
        return 0 if n == 1 else 1 + plain(3 * n + 1 if n % 2 else n // 2)

    expected = [plain(n) if plain(n) <= 111 else math.nan for n in range(1, 200)]
    assert expected[26] == 111 and np.isnan(expected).any()
    np.testing.assert_array_equal(collatz(111)(np.arange(1, 200)[:, None])[:, 0], expected)


def nest(padding=0):
    """Two loops with swapped values, an array, a table and a varying index. `plain_nest` is the same."""
    graph = Graph(3)
    of = symbols(graph)
    x = of(np.arange(3))
    weights = np.sin(x[0] * np.arange(1, 6))
    with graph.loop(50, (x[0] < 1.8).ids) as outer:
        a, b, time = (of(outer.carry(ids)) for ids in (0, 1, graph.number(0.0)))
        array, table = of(outer.carry(x.ids)), outer.table(4)
        with graph.loop(50, (time > 0.5).ids) as inner:
            total, k = of(inner.carry(a.ids)), of(inner.carry(graph.number(0.0)))
            more = np.sin(total * b) + of(graph.take(weights.ids, (k % 5).ids)) * array[1]
            inner.update(np.array([total.ids, k.ids]), np.array([more.ids, (k + 1).ids]))
            inner.add_to(table, k.ids, (more * x[2]).ids)
            inner.repeat_if((k + 1 < time).ids)
        outer.update(a.ids, b.ids)
        outer.update(b.ids, a.ids)
        outer.update(array.ids, (np.cos(array[::-1]) * of(inner.final(total.ids)) + x[1]).ids)
        outer.update(time.ids, (time + x[2]).ids)
        outer.repeat_if((time + x[2] < 6).ids)
    finals = [outer.final(each) for each in (a.ids, time.ids, array.ids, table)]
    if padding:
        finals.append((x[0] * np.arange(padding)).ids)
    return graph, np.concatenate(finals, axis=None)


def plain_nest(x):
    a, b, time, array, table = x[0], x[1], 0 * x[0], x, np.zeros(4, x.dtype)
    weights = np.sin(x[0] * np.arange(1, 6))
    while x[0].real < 1.8 and time.real < 6:
        total, k = a, 0
        while time.real > 0.5 and k < time.real:
            total = np.sin(total * b) + weights[k % 5] * array[1]
            table[k : k + 1] += total * x[2]
            k += 1
        a, b, array, time = b, a, np.cos(array[::-1]) * total + x[1], time + x[2]
    return np.concatenate([[a, time], array, table])


POINTS = np.random.default_rng(1).uniform(0.4, 2, (75, 3))


def test_nested_loops_agree_with_python():
    found = assemble(*nest())(POINTS)
    np.testing.assert_allclose(found, [plain_nest(x) for x in POINTS], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("mode", MODES)
def test_their_derivatives_agree_with_complex_steps_and_keep_their_bits_in_any_batch(mode):
    machine = assemble_jacobian(*nest(), mode)
    found = machine(POINTS)
    expected = [np.transpose([plain_nest(x + 1e-30j * h).imag / 1e-30 for h in np.eye(3)]) for x in POINTS]
    np.testing.assert_allclose(found[:, 9:].reshape(-1, 9, 3), expected, rtol=1e-6, atol=1e-8)
    assert (
        np.concatenate([machine(part) for part in np.split(POINTS, [1, 4, 21])]).tobytes() == found.tobytes()
    )


@pytest.mark.parametrize("mode", MODES)
def test_points_that_go_alone_get_the_same_bits(mode):
    graph, results = nest(padding=1_100_000)
    derivatives = jacobian(graph, results[:9], np.arange(3), mode)
    alone = assemble(graph, np.concatenate([results[:9], derivatives, results[9:]], axis=None))(POINTS[:4])
    assert alone[:, :36].tobytes() == assemble_jacobian(*nest(), mode)(POINTS[:4]).tobytes()


def test_a_copy_of_a_graph_gives_the_same_values():
    graph, results = nest()
    copy = Graph(3)
    copied = assemble(copy, replay(graph, results, copy))
    assert copied(POINTS).tobytes() == assemble(graph, results)(POINTS).tobytes()


@pytest.mark.parametrize("mode", MODES)
def test_newton_s_method_can_take_its_derivative_inside_the_loop(mode):
    graph = Graph(1)
    of = symbols(graph)
    with graph.loop(100) as loop:
        y = of(loop.carry(graph.number(1.0)))
        residual = y * np.exp(y) - of(0)
        step = residual / of(int(jacobian(graph, residual.ids, y.ids, "forward")[0, 0]))
        loop.update(y.ids, (y - step).ids)
        loop.repeat_if((abs(step) > 1e-13).ids)
    x = np.linspace(0.1, 30, 20)
    w, slope = assemble_jacobian(graph, np.array([loop.final(y.ids)]), mode)(x[:, None]).T
    np.testing.assert_allclose(w * np.exp(w), x, rtol=1e-13)
    np.testing.assert_allclose(slope, w / (x * (1 + w)), rtol=1e-12)


def test_a_tape_that_is_too_long_for_a_tile_is_run_for_fewer_points():
    graph = Graph(2)
    of = symbols(graph)
    with graph.loop(100_000) as loop:
        y, k = of(loop.carry(0)), of(loop.carry(graph.number(1.0)))
        loop.update(np.array([y.ids, k.ids]), np.array([(y - y * y * 1e-4).ids, (k + 1).ids]))
        loop.repeat_if((k < of(1)).ids)
    result = np.array([loop.final(y.ids)])
    points = np.column_stack([np.linspace(1, 2, 64), np.full(64, 80_000)])
    forward, reverse = (assemble_jacobian(graph, result, mode)(points) for mode in MODES)
    np.testing.assert_allclose(reverse, forward, rtol=1e-9)


def test_loops_that_never_end_give_nan_however_deeply_they_nest():
    graph = Graph(1)
    of = symbols(graph)
    with graph.loop(MAX_ROUNDS) as outer:
        a = outer.carry(0)
        with graph.loop(MAX_ROUNDS) as inner:
            b, k = of(inner.carry(a)), of(inner.carry(graph.number(0.0)))
            inner.update(b.ids, np.sum(np.cos(b + np.arange(2000))).ids)
            inner.update(k.ids, (k + 1).ids)
            inner.repeat_if((k < 10).ids)
        outer.update(a, inner.final(b.ids))
        outer.repeat_if(0)
    ends, endless, undefined = assemble(graph, np.array([outer.final(a)]))([[0], [1], [math.nan]])[:, 0]
    assert math.isfinite(ends) and math.isnan(endless) and math.isnan(undefined)


def test_misuse_is_refused():
    graph = Graph(1)
    with pytest.raises(OverflowError, match="10,000,000 rounds"):
        graph.loop(MAX_ROUNDS + 1)
    with graph.loop(3) as loop:
        inside = graph.unary("EXP", loop.carry(0))
    with pytest.raises(ValueError, match="outside that loop"):
        assemble(graph, np.array([graph.binary("ADD", inside, 0)]))


def test_a_huge_array_is_refused_before_it_is_made():
    with pytest.raises(OverflowError, match="50,000,000 entries; got 225,000,000"):
        cpso.formula(lambda x: np.sum(np.outer(x, x)))(np.ones(15_000))


def test_a_matrix_times_numbers_that_lie_apart_in_memory():
    matrix = np.arange(20.0).reshape(5, 4) ** 2

    def fun(x):
        terms = [np.sin(np.sum(x * k)) for k in (2, 3, 4, 5)]
        return matrix @ np.array([terms[k] + terms[3] for k in (2, 0, 1, 3)])

    x = np.linspace(0.1, 0.5, 5)
    np.testing.assert_allclose(cpso.formula(fun)(x), fun(x), rtol=1e-12)
