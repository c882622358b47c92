"""The stand-in for `differential_evolution`."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

from cpso.compat import differential_evolution

BOX = [(-2, 2)] * 3


def test_it_has_scipys_fields_and_finds_the_optimum():
    ours = differential_evolution(optimize.rosen, BOX, rng=1)
    theirs = optimize.differential_evolution(optimize.rosen, BOX, rng=1, maxiter=1, polish=False)
    assert ours.keys() == theirs.keys()
    assert (ours.success, ours.x.round(5).tolist()) == (True, [1, 1, 1])
    assert ours.population.shape == theirs.population.shape
    assert np.array_equal(ours.population_energies, [optimize.rosen(x) for x in ours.population])


@pytest.mark.parametrize(
    "options", [{"workers": 2}, {"workers": map}, {"workers": ThreadPoolExecutor(2)}, {"vectorized": True}]
)
def test_workers_and_scipys_layout_of_a_batch_change_nothing(options):
    def cost(x, shift):
        assert len(x) == 3
        return abs(x[0] - shift) + abs(x[1]) + abs(x[2])

    plain, other = (
        differential_evolution(cost, BOX, (1,), maxiter=9, seed=1, polish=False, **o) for o in ({}, options)
    )
    assert (plain.fun, plain.nfev) == (other.fun, 450)


def test_both_forms_of_callback_come_once_a_generation_and_can_end_the_run():
    seen = []

    def by_result(intermediate_result):
        seen.append(intermediate_result.nit)
        if len(seen) == 3:
            raise StopIteration

    assert not differential_evolution(optimize.rosen, BOX, callback=by_result).success
    result = differential_evolution(optimize.rosen, BOX, callback=lambda xk, convergence: xk.shape == (3,))
    assert (seen, result.nit, "callback" in result.message) == ([1, 2, 3], 1, True)


def test_constraints_and_integrality():
    rules = optimize.NonlinearConstraint(sum, -np.inf, 1.5), optimize.LinearConstraint([[0, 1, 0]], 0.2, 1)
    result = differential_evolution(
        lambda x: -x @ [3, 1, 2], BOX, constraints=rules, integrality=[1, 0, 1], rng=1
    )
    assert result.x == pytest.approx([2, 0.5, -1])
    assert (result.maxcv, [each.shape for each in result.constr]) == (0, [(1,), (1,)])
    hopeless = optimize.NonlinearConstraint(sum, 7, 8)
    result = differential_evolution(sum, BOX, constraints=hopeless, maxiter=5, rng=1)
    assert (result.success, result.maxcv) == (False, pytest.approx(1))


def test_a_short_budget_is_no_success_and_the_global_seed_repeats_a_run():
    results = []
    for _ in range(2):
        np.random.seed(1)  # noqa: NPY002
        results.append(differential_evolution(optimize.rosen, BOX, maxiter=1))
    assert (results[0].fun, results[0].success) == (results[1].fun, False)
    assert results[0].fun < 1e-8  # since it has been polished


@pytest.mark.parametrize("bad", [{"strategy": "best"}, {"mutation": 2}, {"init": "grid"}, {"x0": [3, 0, 0]}])
def test_what_scipy_refuses_is_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        differential_evolution(optimize.rosen, BOX, **bad)


@pytest.mark.parametrize("args", [None, np.array([0.5, 2.0]), [0.5], range(1, 3), np.array([[0.5] * 3])])
def test_args_are_unpacked_as_in_scipy(args):
    def cost(x, centre=0.0, floor=0.0):
        return np.sum((x - centre) ** 2) + floor

    ours, theirs = (
        run(cost, BOX, args, maxiter=2, seed=1)
        for run in (differential_evolution, optimize.differential_evolution)
    )
    assert (ours.fun, *ours.x) == pytest.approx((theirs.fun, *theirs.x), abs=1e-5)


def test_args_that_the_function_can_only_take_whole_are_passed_whole():
    result = differential_evolution(lambda x, centre: np.sum((x - centre) ** 2), BOX, np.ones(3), rng=1)
    assert result.x == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:delta_grad")
@pytest.mark.parametrize("rules", [(), optimize.NonlinearConstraint(lambda x: x @ x, 0, 2)])
@pytest.mark.parametrize("cost", [optimize.rosen, lambda x: np.sum(x * x - 10 * np.cos(2 * np.pi * x))])
def test_the_polish_takes_about_scipys_calls(cost, rules):
    def calls(run):
        made = []
        for seed in range(3):
            run(lambda x: made.append(x) or cost(x), BOX, maxiter=2, seed=seed, constraints=rules)
        return len(made)

    assert calls(differential_evolution) < 1.5 * calls(optimize.differential_evolution)


def test_the_polish_is_counted_and_keeps_to_dependent_bounds_and_whole_numbers():
    seen = []

    def cost(x):
        seen.append(x.copy())
        return (x[0] - 7.3) ** 2 + (x[1] - 3) ** 2

    result = differential_evolution(cost, {"a": (0, 10), "b": ("a", 10)}, maxiter=0, rng=1)
    assert result.x == pytest.approx(5.15) and all(a <= b for a, b in seen) and result.nfev == len(seen)
    seen.clear()
    result = differential_evolution(cost, [(0, 10)] * 2, maxiter=1, integrality=[1, 0], rng=1)
    assert result.x == pytest.approx([7, 3]) and all(a % 1 == 0 for a, _ in seen) and result.nfev == len(seen)
