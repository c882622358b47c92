"""The quadratic programs of SQP, judged by their optimality conditions."""

import numpy as np
import pytest

from cpso._core.solvers.sqp.quadratic import solve


def program(seed, elastic):
    """Its rows hold at some point, unless they are elastic. Some are equalities, and some are repeated."""
    rng = np.random.default_rng(seed)
    d, m = rng.integers(1, 9), rng.integers(1, 25)
    matrix = rng.normal(size=(m, d)) * (rng.random((m, d)) < 0.7) * 10 ** rng.uniform(-3, 3, (m, 1))
    matrix[~matrix.any(axis=1), 0] = 1
    matrix[-1] = 2 * matrix[0]
    sizes = np.linalg.norm(matrix, axis=1)
    values = matrix @ rng.normal(size=d) + elastic * sizes * rng.normal(size=m)
    low, high = values + [[-1], [1]] * sizes * rng.choice([0, 0.5, np.inf], (2, m))
    cap = rng.uniform(0.1, 10, m) / sizes if elastic else np.full(m, np.inf)
    return rng.normal(size=(d, d)) + 3 * np.eye(d), 5 * rng.normal(size=d), matrix, low, high, cap


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("warm", [False, True])
def test_the_step_and_the_multipliers_meet_the_kkt_conditions(elastic, warm):
    for seed in range(200):
        root, gradient, matrix, low, high, cap = program(seed, elastic)
        guess = np.random.default_rng(seed).integers(-1, 2, len(matrix)) if warm else None
        step, multipliers, met = solve(root, gradient, matrix, low, high, cap, guess)
        values, slack = matrix @ step, 1e-7 * np.linalg.norm(matrix, axis=1)
        assert met, seed
        np.testing.assert_allclose(root.T @ root @ (matrix.T @ multipliers - gradient), step, atol=1e-6)
        assert (np.abs(multipliers) <= cap * (1 + 1e-12)).all(), seed
        assert (values <= low + slack)[multipliers > 0].all(), seed
        assert (values >= high - slack)[multipliers < 0].all(), seed
        assert (values >= low - slack)[multipliers < cap].all(), seed
        assert (values <= high + slack)[multipliers > -cap].all(), seed


def test_rows_that_contradict_each_other_are_reported():
    step, _, met = solve(np.eye(2), [0, 0], [[1, 1], [2, 2]], [1, -np.inf], [np.inf, 1], [np.inf] * 2)
    assert not met
    assert step.tolist() == pytest.approx([0.5, 0.5])
