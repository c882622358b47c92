"""The default method: each phase on the kind of problem it is there for, and the promises in all of them."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpso
from cpso import functions, methods


def solve(fun, bounds, max_evals=None, rng=0, **options):
    return cpso.minimize(fun, bounds, max_evals=max_evals, rng=rng, vectorized=True, **options)


def typical(*arguments):
    """The middle result of three seeds, since other platforms round differently and so draw other runs."""
    return sorted((solve(*arguments, rng=seed) for seed in range(3)), key=lambda result: result.fun)[1]


def rotation(d):
    return np.linalg.qr(np.random.default_rng(d).normal(size=(d, d)))[0]


def ellipsoid(d, condition):
    """A rotated quadratic that is 0 at 0.3 in every variable."""
    matrix = rotation(d) * np.sqrt(np.geomspace(1, condition, d))
    return lambda x: (((x - 0.3) @ matrix) ** 2).sum(axis=1)


def ripples(x):
    return (x**2).sum(axis=1) + 3 * np.sin(3 * x.cumsum(axis=1)).sum(axis=1)


def states(swarm, fun):
    """Step a swarm to its end, and yield its search's state before each batch is told."""
    while not swarm.done:
        points = swarm.ask()
        yield swarm._engine.solver.state()
        swarm.tell(fun(points))


class TestLBFGS:
    def test_solves_an_ill_conditioned_quadratic_on_a_small_budget(self):
        assert solve(ellipsoid(10, 1e6), [(-5, 5)] * 10, 1000).fun < 1e-10

    def test_beats_a_plain_swarm_on_50_evaluations_a_variable(self):
        fun = functions.shifted(functions.hyper_ellipsoid)
        plain = solve(fun, fun.bounds(10), 500, method="spso2011")
        assert solve(fun, fun.bounds(10), 500).fun < 1e-6 * plain.fun

    def test_reaches_bounds_exactly(self):
        target = np.linspace(-3, 3, 30)
        x = solve(lambda x: ((x - target) ** 2).sum(axis=1), [(-1, 1)] * 30, 1500).x
        outside = abs(target) > 1
        assert np.array_equal(x[outside], np.sign(target[outside]))
        assert x[~outside] == pytest.approx(target[~outside], abs=1e-6)

    def test_slides_along_dependent_limits(self):
        """The nearest ordered values to a descending pair are both at its mean."""
        target = np.array([0.1, 0.4, 0.2, 0.5, 0.9, 0.7, 0.95])
        space = cpso.ordered(list("abcdefg"), 0, 1)
        x = solve(lambda x: ((x - target) ** 2).sum(axis=1), space, 600).x
        assert x == pytest.approx([0.1, 0.3, 0.3, 0.5, 0.8, 0.8, 0.95], abs=1e-6)

    def test_copes_with_an_objective_in_single_precision(self):
        fun = ellipsoid(10, 100)
        assert solve(lambda x: (1 + fun(x)).astype(np.float32), [(-5, 5)] * 10, 1500).fun < 1 + 1e-5

    def test_starts_from_x0(self):
        """Only x0 lies in the narrow well, and not at its bottom."""
        result = solve(
            lambda x: np.minimum(1e4 * ((x - 3) ** 2).sum(axis=1), 9), [(-5, 5)] * 4, 200, x0=[3.01] * 4
        )
        assert result.fun < 1e-10


class TestCMA:
    def test_learns_a_rotated_shape_where_slopes_say_nothing(self):
        fun = ellipsoid(8, 1e6)
        stairs = lambda x: np.ceil(10 * np.log(fun(x) + 1e-300))  # noqa: E731
        assert fun(solve(stairs, [(-5, 5)] * 8, 20_000).x[None]) < 1e-10

    def test_factor_is_that_of_a_correlation_matrix_and_learns_the_inverse_hessian(self):
        hessian = np.array([[1.0, 0.95, 0], [0.95, 1, 0], [0, 0, 1]])
        swarm = cpso.Swarm([(-5, 5)] * 3, max_evals=6000, rng=0)
        stairs = lambda x: np.ceil(50 * np.log(((x @ hessian) * x).sum(axis=1) + 1e-300))  # noqa: E731
        factors = [
            state["cma.factor"].reshape(3, 3).copy()
            for state in states(swarm, stairs)
            if state["cma.generations"] > 40
        ]
        assert not np.tril(factors, -1).any()
        correlation = np.median([upper.T @ upper for upper in factors], axis=0)
        assert correlation.diagonal() == pytest.approx(1)
        assert correlation[0, 1] == pytest.approx(-0.95, abs=0.04)
        assert abs(correlation[:2, 2]).max() < 0.4

    def test_grows_until_it_sees_through_rotated_ripples(self):
        fun = functions.shifted(functions.rotated(functions.rastrigin))
        assert typical(fun, fun.bounds(5), 100_000).fun < 1e-8

    @pytest.mark.filterwarnings("ignore:.*noisy=True")
    def test_averages_out_noise(self):
        noise = np.random.default_rng(0)
        fun = ellipsoid(10, 1)
        assert fun(typical(lambda x: fun(x) + noise.normal(size=len(x)), [(-5, 5)] * 10, 20_000).x[None]) < 1

    def test_needs_no_square_matrix_for_many_variables(self):
        state = cpso.Swarm([(0, 1)] * 3000, rng=0)._engine.state()
        assert max(np.size(value) for value in state.values()) < 100 * 3000


def test_coordinate_search_crosses_the_ridges_of_a_separable_function():
    fun = functions.shifted(functions.rastrigin)
    assert typical(fun, fun.bounds(15), 60_000).fun < 1e-8


def test_a_thousand_variables():
    fun = functions.shifted(functions.sphere)
    assert solve(fun, fun.bounds(1000), 10_000).fun < 1e-8


def test_plateaus():
    assert typical(lambda x: (np.trunc(x - 11.3) ** 2).sum(axis=1), [(-100, 100)] * 10, 5000).fun == 0


def test_integers_that_act_together():
    space = [cpso.Integer(-50, 50)] * 6 + [(-50, 50)] * 2
    target = np.array([3, -17, 40, 0, 8, -50, 0.25, 7.5])
    x = typical(lambda x: ((x - target).cumsum(axis=1) ** 2).sum(axis=1), space, 15_000).x
    assert x == pytest.approx(target, abs=1e-6)


def test_follows_a_wall_of_nan_into_a_corner():
    def fun(x):
        turned = x @ rotation(4)
        return np.where((turned >= 0.5).all(axis=1), turned.sum(axis=1), np.nan)

    assert typical(fun, [(-3, 3)] * 4, 15_000).fun == pytest.approx(2, abs=1e-4)


def test_ranges_that_differ_by_12_orders_of_magnitude():
    scale = np.geomspace(1e-6, 1e6, 7)
    fun = ellipsoid(7, 1e3)
    assert solve(lambda x: fun(x / scale), [(-s, s) for s in scale], 1000).fun < 1e-12


@pytest.mark.parametrize("max_evals", [8000, None])
def test_units_change_nothing(max_evals):
    """Powers of two scale without rounding, so even the bits must agree."""
    scale = 2.0 ** np.array([-30, 0, 25])
    plain = solve(ripples, [(-5, 5)] * 3, max_evals)
    scaled = solve(lambda x: 2.0**-70 * ripples(x / scale), [(-5 * s, 5 * s) for s in scale], max_evals)
    assert np.array_equal(scaled.x / scale, plain.x)
    assert scaled.nfev == plain.nfev


class TestBudget:
    @pytest.mark.parametrize("d", [2, 10, 30])
    def test_with_none_an_easy_problem_ends_soon(self, d):
        result = solve(ellipsoid(d, 10), [(-5, 5)] * d)
        assert "converged" in result.message
        assert result.fun < 1e-16
        assert result.nfev < 2000 + 400 * d

    def test_with_none_a_hard_problem_gets_longer(self):
        fun = functions.shifted(functions.rotated(functions.rastrigin))
        result = typical(fun, fun.bounds(3))
        assert "converged" in result.message
        assert result.fun < 1e-8
        assert result.nfev > 5000

    @pytest.mark.parametrize(
        ("duration", "frequency", "most"), [(120, 2.137, 9), (250, 0.83, 4), (45, 11.2, 15)]
    )
    def test_with_none_searches_that_end_at_many_values_keep_it_going(self, duration, frequency, most):
        t = np.linspace(0, duration, 360)
        misfit = cpso.formula(lambda x: ((np.sin(x[0] * t) - np.sin(frequency * t)) ** 2).sum())
        found = [cpso.minimize(misfit, [(0, most)], rng=seed).x[0] for seed in range(40)]
        assert found == pytest.approx([frequency] * 40)

    def test_with_none_a_second_minimum_costs_few_calls_more(self):
        tilted = lambda x: (x[:, 0] ** 2 - 1) ** 2 + 0.3 * x[:, 0]  # noqa: E731
        results = [solve(tilted, [(-2, 2)], rng=seed) for seed in range(10)]
        assert all(result.x[0] < -1 and result.nfev < 5000 for result in results)

    def test_with_none_flat_ground_is_not_taken_for_convergence(self):
        well = lambda x: np.minimum(((x - 2) ** 2).sum(axis=1), 0.04)  # noqa: E731
        assert np.median([solve(well, [(-5, 5)] * 2, rng=seed).fun for seed in range(5)]) < 1e-12

    def test_with_none_a_small_valid_region_is_still_sought(self):
        island = lambda x: np.where(abs(x - 2).max(axis=1) < 0.08, ((x - 2) ** 2).sum(axis=1), np.nan)  # noqa: E731
        assert all(solve(island, [(-5, 5)] * 2, rng=seed).success for seed in range(20))

    def test_iterations_alone(self):
        result = solve(ellipsoid(10, 1e4), [(-5, 5)] * 10, max_iter=100)
        assert result.nit == 100
        assert result.fun < 1e-10


VARIABLES = st.sampled_from(
    [(-2, 3), (1, 1), (0, 1e-9), ("-abs(a)", 2), cpso.Integer(-3, 4), cpso.Integer(0, "a + 3")]
)
OBJECTIVES = st.sampled_from(
    [
        ripples,
        lambda x: np.zeros(len(x)),
        lambda x: 1e300 * np.sin(x.sum(axis=1)),
        lambda x: 1e-310 * ripples(x),
        lambda x: np.where(x[:, 0] > 0, np.nan, ripples(x)),
        lambda x: np.where(x[:, 0] > 0, np.inf, ripples(x)),
        lambda x: np.where(x[:, 0] > 1.9, -np.inf, ripples(x)),
    ]
)


@settings(max_examples=30)
@given(st.lists(VARIABLES, max_size=5), OBJECTIVES, st.integers(1, 12_000))
def test_every_phase_keeps_to_the_space_and_the_budget(variables, fun, max_evals):
    space = cpso.Space({"a": (-2, 2)} | {f"v{k}": variable for k, variable in enumerate(variables)})
    seen = []
    result = solve(lambda x: fun(seen.append(x) or x), space, max_evals)
    points = np.concatenate(seen)
    assert len(points) == result.nfev == max_evals
    assert space.contains(points).all()


TURNS_WITH_INTEGERS = [
    "swarm",
    "coordinates",
    "multistart",
    "local",
    "global",
    "evolution",
    "decades",
    "neighbours",
]


def test_a_copy_made_in_any_phase_ends_with_the_same_bits():
    bounds = [(-5, 5), (-5, 5), cpso.Integer(-5, 5)]
    swarm = cpso.Swarm(bounds, method=methods.auto(particles=4), x0=[1, 1, 1], max_evals=6000, rng=0)
    copies = {}
    for state in states(swarm, ripples):
        moment = state["stage"], state["scheduler.turn"], state["closed"], state["swarm.restarted"]
        if moment not in copies:
            copies[moment] = copy.deepcopy(swarm)
    assert {moment[0] for moment in copies} == set(range(5))
    assert {moment[1] for moment in copies} >= set(TURNS_WITH_INTEGERS)
    expected = swarm._engine.state()
    for twin in copies.values():
        while not twin.done:
            twin.tell(ripples(twin.ask()))
        state = twin._engine.state()
        for name in ("best", "iterations", "solver.scheduler.spent", "solver.workspace.random.generator"):
            assert np.array_equal(state[name], expected[name])


def test_overrides_change_the_swarm():
    method = methods.auto(particles=7, topology="ring", synchronous=False, w=0.6)
    assert isinstance(method, cpso.Method)
    assert cpso.Swarm([(0, 1)] * 3, method=method).ask().shape == (7, 3)
    assert solve(ellipsoid(3, 1e4), [(-5, 5)] * 3, 5000, method=method).fun < 1e-16
