"""A vectorized function in a space with a `when`, whose batches are split."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import cpso

SPACE = {"on": cpso.Choice([0, 1]), "a": (0, 1), "b": cpso.Real(0, 1, when="on == 1")}
Pair = namedtuple("Pair", "f g")
FORMS = {
    "lists": lambda f, g: [[u, v] for u, v in zip(f, g, strict=True)],
    "tuples": lambda f, g: tuple(zip(f, g, strict=True)),
    "arrays": lambda f, g: list(np.column_stack([f, g])),
    "matrix": lambda f, g: np.column_stack([f, g]),
    "named tuples": lambda f, g: list(map(Pair, f, g)),
    "columns": lambda f, g: {"f": f, "g": list(g)},
    "rows in a column": lambda f, g: {"both": list(zip(f, g, strict=True))},
    "frame": lambda f, g: pd.DataFrame({"f": f, "g": g}),
}


def pair(on, a, b=0.5):
    return a + b, 1 - a + on * 0.1


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_front_of_single_calls(form):
    def batch(on, a, b=0.5):
        return FORMS[form](*pair(on, a, b))

    options = {"keywords": True, "max_evals": 300, "rng": 1}
    expected = cpso.pareto(pair, SPACE, **options)
    assert cpso.pareto(batch, SPACE, vectorized=True, **options).x.tolist() == expected.x.tolist()


def test_a_branch_may_fail_as_a_whole():
    def batch(on, a, b=None):
        return None if b is None else FORMS["lists"](*pair(on, a, b))

    front = cpso.pareto(batch, SPACE, vectorized=True, keywords=True, max_evals=300, rng=1)
    assert set(front.x[:, 0]) == {1}


def test_one_objective_may_come_in_rows_or_as_a_constant():
    def batch(on, a, b=None):
        return -1.0 if b is None else [[value] for value in a + b]

    assert cpso.minimize(batch, SPACE, vectorized=True, keywords=True, max_evals=500, rng=1).fun == -1
