"""The default method on integers, choices and switches."""

import copy
from types import MappingProxyType

import numpy as np
import pytest

import cpso
from cpso import Choice, Integer, Real

GRID = [Integer(0, 2), Integer(0, 3), Integer(0, 4)]


def scrambled(x):
    return np.sin(x @ [17, 91, 53][: x.shape[-1]])


def visits(bounds, fun=scrambled, **options):
    seen = []
    result = cpso.minimize(lambda x: seen.append(tuple(x)) or fun(x), bounds, **{"rng": 1} | options)
    assert result.nfev == len(seen)
    return seen, result


@pytest.mark.parametrize(
    ("bounds", "size"),
    [
        (GRID, 60),
        ([Choice([1, 5])], 2),
        ({"a": Integer(0, 9), "b": Integer("a", 9)}, 55),
        ({"n": Integer(1, 40, log=True), "m": Integer(0, 10, step=5)}, 120),
        ({"on": Integer(0, 1), "n": Integer(1, 7, when="on == 1")}, 8),
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", range(3))
def test_with_no_budget_each_point_is_tried_once(bounds, size, seed):
    seen, result = visits(bounds, rng=seed)
    assert len(seen) == len(set(seen)) == size
    assert result.success and "Every point" in result.message


def test_with_a_budget_every_point_comes_before_any_repeat():
    seen, _ = visits(GRID, max_evals=150)
    assert (len(set(seen[:60])), len(seen)) == (60, 150)


def test_a_large_grid_has_no_repeat_long_after_the_search_has_converged():
    seen, _ = visits([Integer(0, 14)] * 3, lambda x: x @ x, max_evals=3000)
    assert len(set(seen)) == 3000


def test_a_point_that_failed_is_not_tried_again():
    seen, result = visits(GRID, lambda x: np.nan if x[0] else x[1] + x[2])
    assert (len(seen), result.fun) == (60, 0)


@pytest.mark.parametrize(("most", "size"), [(2, 10), (-1, 0)])
def test_constraints_leave_fewer_points_to_try(most, size):
    seen, result = visits(GRID, constraints=cpso.Constraint(sum, upper=most))
    assert len(seen) == len(set(seen)) == size
    assert result.success == (size > 0)


def test_a_branch_without_real_variables_is_tried_once():
    space = {"on": Integer(0, 1), "gain": Real(-1, 1, when="on == 1")}
    seen, _ = visits(space, lambda x: x[0] * (1 + x[1] ** 2), max_evals=400)
    assert sum(point[0] == 0 for point in seen) == 1


def test_a_copy_made_at_every_step_goes_the_same_way():
    swarm, seen = cpso.Swarm(GRID, rng=1), []
    while not (swarm := copy.copy(swarm)).done:
        points = swarm.ask()
        seen += map(tuple, points)
        swarm = copy.copy(swarm)
        swarm.tell([scrambled(x) for x in points])
    assert seen == visits(GRID)[0]


class TestSwitches:
    """Four of twenty correlated columns add up to the data."""

    rng = np.random.default_rng(0)
    columns = rng.normal(size=(40, 20)) + 0.7 * rng.normal(size=(40, 1))
    data = columns[:, [2, 7, 11, 18]] @ [1.5, -2, 1, 2.5]
    at_most_four = MappingProxyType(
        {f"s{i}": Integer(0, "min(1, 4" + "".join(f" - s{k}" for k in range(i)) + ")") for i in range(20)}
    )

    def successes(self, fun, bounds, **options):
        return sum(cpso.minimize(fun, bounds, rng=seed, **options).fun < 1e-8 for seed in range(5))

    def residual(self, on):
        chosen = self.columns[:, on > 0]
        return np.mean((chosen @ np.linalg.lstsq(chosen, self.data, rcond=None)[0] - self.data) ** 2)

    def test_the_best_subset_is_found_in_a_twentieth_of_the_subsets(self):
        assert self.successes(self.residual, self.at_most_four, max_evals=300) >= 4

    def test_switches_that_gate_real_variables(self):
        space = self.at_most_four | {f"w{i}": Real(-3, 3, when=f"s{i} == 1") for i in range(20)}

        def misfit(x):
            return (((x[:, :20] * x[:, 20:]) @ self.columns.T - self.data) ** 2).mean(axis=1)

        assert self.successes(misfit, space, max_evals=10_000, vectorized=True) >= 4
