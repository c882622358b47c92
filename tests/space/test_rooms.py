"""Dependent limits as inequalities, with their derivatives."""

import numpy as np

from cpso import Choice, Real, Space
from cpso.expressions.derivatives import assemble_jacobian
from cpso.expressions.graph import Graph
from cpso.space.rooms import rooms


def measured(space, point):
    graph = Graph(len(space))
    found = rooms(space._plan, graph)
    values = assemble_jacobian(graph, found.ids)([point])[0]
    count = len(found.ids)
    return found, values[:count].tolist(), values[count:].reshape(count, len(space)).tolist()


def test_each_smooth_piece_of_a_limit_is_a_row():
    space = Space({"a": (1, 4), "k": Choice([2, 5]), "b": ("a / 2", "min(a**2, k * a, 9)")})
    found, room, slopes = measured(space, [3, 5, 2])
    assert found.variables.tolist() == [2, 2, 2] and found.upper.tolist() == [False, True, True]
    assert room == [0.5, 7, 13]
    assert slopes == [[-0.5, 0, 1], [6, 0, -1], [5, 3, -1]]


def test_an_inactive_variable_has_room_and_crossed_limits_may_be_swapped():
    space = Space({"a": (0, 4), "b": Real("a", 2, when="a > 1")}, crossed="swap")
    assert measured(space, [0.5, 0])[1:] == ([1, 1], [[0, 0], [0, 0]])
    assert measured(space, [3, 2.25])[1:] == ([0.25, 0.75], [[0, 1], [1, -1]])


def test_a_box_has_no_rows():
    found, room, _ = measured(Space([(0, 1)] * 2), np.zeros(2))
    assert not found.variables.size and not room
