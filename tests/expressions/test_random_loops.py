"""Random programs with nested loops, run once in Python and once as a graph."""

import random

import numpy as np
import pytest

from cpso.expressions.assembly import assemble
from cpso.expressions.derivatives import assemble_jacobian, jacobian
from cpso.expressions.graph import Graph
from cpso.expressions.tracing.symbols import lifted

SIZE = 5


class Plain:
    """A state is two numbers and two arrays. Complex values serve for complex-step derivatives."""

    def take(self, array, index):
        return array[int(index.real)]

    def where(self, number, a, b):
        return a if number.real > 0 else b

    def count(self, number):
        return np.floor(2 + 2 * np.sin(9 * number.real))

    def add(self, table, index, value):
        table[int(index) : int(index) + 1] += value

    def loop(self, rounds, state, body):
        table = np.zeros(SIZE, complex)
        for k in range(int(rounds)):
            state = body(state, k + 0.0, table)
        return state, table


class Recorded:
    def __init__(self, graph):
        self.graph = graph

    def of(self, ids):
        return lifted(self.graph, ids, "f")

    def take(self, array, index):
        return self.of(self.graph.take(array.ids, index.ids))

    def where(self, number, a, b):
        return np.where(number > 0, a, b)

    def count(self, number):
        return np.floor(2 + 2 * np.sin(9 * number))

    def add(self, table, index, value):
        self.graph.loops[self.graph.open_loop].add_to(table, index.ids, value.ids)

    def loop(self, rounds, state, body):
        with self.graph.loop(4, (rounds > 0).ids) as loop:
            table, k = loop.table(SIZE), self.of(loop.carry(self.graph.number(0.0)))
            carried = [loop.carry(part.ids) for part in state]
            for ids, new in zip(carried, body(list(map(self.of, carried)), k, table), strict=True):
                loop.update(ids, new.ids)
            loop.update(k.ids, (k + 1).ids)
            loop.repeat_if((k + 1 < rounds).ids)
        return [self.of(loop.final(ids)) for ids in carried], self.of(loop.final(table))


def run(ways, seed, state, around=(), depth=0):
    """`around` has the state, the round and the table of each loop that this block is in."""
    rng = random.Random(seed)
    for _ in range(rng.randint(1, 4)):
        (a, b, u, v), choice, inner = state, rng.randrange(11), rng.random()
        outer, k, table = rng.choice(around) if around else (state, ways.count(a), None)
        if choice == 0:
            state = [b, a, v, u]
        elif choice == 1:
            state = [np.sin(a * outer[1]) + 0.1 * k, b, u, np.cos(v + outer[2][::-1])]
        elif choice == 2:
            state = [a, np.tanh(np.sum(u * outer[3])), u * np.cos(a), v]
        elif choice == 3:
            state = [ways.take(u, k) * np.sin(b), ways.take(outer[3], ways.count(a)), u, v]
        elif choice == 4:
            state = [ways.where(b, np.sin(a), outer[0]), u[1], np.cumsum(np.sin(v)) / SIZE, v]
        elif choice == 5 and table is not None:
            ways.add(table, 2 * k, a * v[2])
        elif choice == 6:
            state = [outer[1], b, outer[3], np.cumprod(np.cos(u))]
        elif depth < 3:

            def body(carried, k, table, seed=inner, before=state):
                return run(ways, seed, carried, (*around, (before, k, table)), depth + 1)

            (a, b, u, v), sums = ways.loop(ways.count(a + b), state, body)
            state = [a, b, u, v + np.sin(sums)]
    return state


def program(ways, seed, x):
    a, b, u, v = run(ways, seed, [x[0], x[1] * x[2], x[1:], np.sin(x[0] * np.arange(1, SIZE + 1))])
    return np.concatenate([np.stack([a, b]), u, v])


@pytest.mark.parametrize("seed", range(40))
def test_values_and_derivatives_agree_with_python(seed):
    points, ways = np.random.default_rng(seed).uniform(-1, 1, (19, SIZE + 1)), Recorded(Graph(SIZE + 1))
    graph, inputs = ways.graph, np.arange(SIZE + 1)
    results = program(ways, seed, ways.of(inputs)).ids
    values = assemble(graph, results)(points)
    stepped = np.array(
        [[program(Plain(), seed, x + 1e-30j * h) for h in np.eye(SIZE + 1)] for x in points[:4]]
    )
    np.testing.assert_allclose(values[:4], stepped[:, 0].real, rtol=1e-9, atol=1e-10)
    for mode in ("forward", "reverse"):
        machine = assemble_jacobian(graph, results, mode)
        found = machine(points)
        assert found[:, : len(results)].tobytes() == values.tobytes()
        assert machine(points[11:12]).tobytes() == found[11].tobytes()
        expected = stepped.imag.transpose(0, 2, 1).reshape(4, -1) / 1e-30
        np.testing.assert_allclose(found[:4, len(results) :], expected, rtol=1e-7, atol=1e-8)

    # A derivative that was taken forward can be differentiated again, either way.
    first = jacobian(graph, results[[0, -1]], inputs[:2], "forward").ravel()
    twice = [assemble_jacobian(graph, first, mode)(points) for mode in ("forward", "reverse")]
    np.testing.assert_allclose(*twice, rtol=1e-6, atol=1e-7)
