"""The default method on ranges that are far too wide, and from a start point."""

import numpy as np
import pytest

import cpso
from cpso.functions import rastrigin, rosenbrock


def runs(fun, bounds, count=10, **options):
    return [cpso.minimize(fun, bounds, rng=seed, vectorized=True, **options) for seed in range(count)]


def below(level, results):
    return sum(result.fun < level for result in results)


@pytest.mark.parametrize(
    ("edge", "x0"), [(1e9, [1.2, 1.2]), (1e9, None), (1e9, [0, 0]), (1e20, None), (1e100, [-1.2, 1])], ids=str
)
@pytest.mark.parametrize("constant", [0, 50])
def test_rosenbrock_in_a_vast_box(edge, x0, constant):
    assert below(constant + 1e-8, runs(lambda x: rosenbrock(x) + constant, [(-edge, edge)] * 2, x0=x0)) == 10


def test_values_of_different_sizes_in_ranges_of_different_widths():
    bounds = [(0, 2), (-1e12, 1e12), (0, 1e6)]
    assert below(1e-8, runs(lambda x: rosenbrock(x * [1, 1e-3, 1e4]), bounds)) == 10


def test_restarts_search_at_the_size_of_the_values_found():
    assert below(1e-8, runs(lambda x: rastrigin(x - [1.3, -2.1, 0.7]), [(-1e6, 1e6)] * 3)) >= 9


def test_a_local_optimum_near_0_does_not_hide_the_rest_of_the_box():
    def fun(x):
        return np.minimum(((x - 1e-4) ** 2).sum(axis=1) + 1, ((x - 3) ** 2).sum(axis=1))

    assert below(1e-8, runs(fun, [(-5, 5)] * 3, x0=[2e-4] * 3)) == 10


def impedance_misfit(resistance, capacitance):
    def impedance(r, c):
        return r / (1 + 1j * np.geomspace(1, 1e6, 30) * r * c)

    return lambda x: (abs(impedance(x[:, :1], x[:, 1:]) / impedance(resistance, capacitance) - 1) ** 2).mean(
        1
    )


@pytest.mark.parametrize("true", [(4.7e5, 2.2e-9), (330, 1e-6)], ids=str)
@pytest.mark.parametrize("lows", [(1, 1e-15), (0, 0)], ids=str)
def test_a_resistance_and_a_capacitance_are_fitted_with_no_flag(true, lows):
    bounds = [(lows[0], 1e12), (lows[1], 1e-3)]
    assert below(1e-6, runs(impedance_misfit(*true), bounds, 20, max_evals=1000)) >= 18


def test_and_always_on_a_log_scale():
    bounds = [cpso.Real(1, 1e12, log=True), cpso.Real(1e-15, 1e-3, log=True)]
    assert below(1e-6, runs(impedance_misfit(4.7e5, 2.2e-9), bounds, 20, max_evals=1000)) == 20


def test_units_change_nothing_in_a_vast_box_either():
    scale = 2.0 ** np.array([-40, 30])
    plain = cpso.minimize(rosenbrock, [(-1e9, 1e9)] * 2, x0=[3, 2], rng=1)
    bounds = np.outer(scale, [-1e9, 1e9])
    scaled = cpso.minimize(lambda x: rosenbrock(x / scale) / 1024, bounds, x0=scale * [3, 2], rng=1)
    assert ((scaled.x / scale).tolist(), scaled.nfev) == (plain.x.tolist(), plain.nfev)


@pytest.mark.parametrize("edge", [5, 1e7])
def test_a_good_start_is_improved_within_40_calls(edge):
    results = runs(lambda x: ((x - 0.3) ** 2).sum(axis=1), [(-edge, edge)] * 4, x0=[0.35] * 4, max_evals=40)
    assert below(0.01 * 4 * 0.05**2, results) == 10


def test_a_start_in_the_best_basin_is_not_left_for_a_lower_point_in_another():
    assert below(1e-8, runs(lambda x: rastrigin(x - 1), [(-5, 5)] * 6, x0=[1.3] * 6, max_evals=300)) == 10


def test_all_start_points_come_first():
    starts = [[1.0, 2.0], [-3.0, 0.5], [0.0, 4.0]]
    assert cpso.Swarm([(-5, 5)] * 2, x0=starts).ask()[:3].tolist() == starts
