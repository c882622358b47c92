"""Local searches on derivatives: a formula's, eight at a time, and those of `jac`, one at a time."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen, rosen_der

import cpso
from cpso.stop import Target

TIMES = np.linspace(0, 6, 120)
CENTRE = np.array([0.3, -1.2, 2.0, 0.7])
BOX = [(-3, 3)] * 4


def bowl(x):
    return np.sum((x - CENTRE) ** 2 * [1, 10, 100, 3])


def bowl_gradient(x):
    return 2 * (x - CENTRE) * [1, 10, 100, 3]


def valley(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def ripples(x):
    return np.sum((x - 0.4) ** 2 - 2 * np.cos(5 * (x - 0.4)))


@pytest.mark.parametrize("d", [2, 20, 80, 250])
def test_a_formula_follows_a_curved_valley_in_few_steps(d):
    result = cpso.minimize(cpso.formula(valley), [(-2, 2)] * d, stop=Target(1e-14), rng=1)
    assert result.x == pytest.approx(1, abs=1e-5)
    assert result.nit < 100 + 15 * d
    assert result.njev > 0.8 * result.nfev


@pytest.mark.parametrize("d", [6, 30, 70])
def test_it_finds_the_bounds_that_bind(d):
    rng = np.random.default_rng(d)
    matrix, wanted = rng.normal(size=(2 * d, d)) + 1, rng.normal(size=2 * d) * 5
    exact = lsq_linear(matrix, wanted, (0, 0.3), method="bvls")
    assert {-1, 0, 1} == set(exact.active_mask)
    misfit = cpso.formula(lambda x: np.sum((matrix @ x - wanted) ** 2))
    result = cpso.minimize(misfit, [(0, 0.3)] * d, max_evals=1500, rng=1)
    assert result.x == pytest.approx(exact.x, abs=1e-6)
    assert (result.x[exact.active_mask == -1] == 0).all() and (result.x[exact.active_mask == 1] == 0.3).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_swarm_finds_the_best_of_many_minima(seed):
    @cpso.formula
    def energy(x):  # of 12 charges on a sphere, which sit on an icosahedron
        polar, azimuth = x[::2], x[1::2]
        at = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], 1)
        i, j = np.triu_indices(12, 1)
        return np.sum(1 / np.linalg.norm(at[i] - at[j], axis=1))

    edge = 1 / np.sin(2 * np.pi / 5)
    icosahedron = 30 / edge + 30 / np.sqrt(4 - edge**2) + 6 / 2
    found = cpso.minimize(energy, [(0, np.pi), (0, 2 * np.pi)] * 12, max_evals=3000, rng=seed)
    assert found.fun == pytest.approx(icosahedron, rel=1e-10)
    found = cpso.minimize(cpso.formula(ripples), [(-5, 5)] * 6, stop=Target(-12 + 1e-9), rng=seed)
    assert found.x == pytest.approx(0.4, abs=1e-4)
    assert found.nfev < 20_000


def test_log_scales_and_integers_keep_their_meaning():
    @cpso.formula
    def misfit(rate, size, waves):
        model = size * np.exp(-rate * TIMES) * np.cos(waves * TIMES)
        return np.sum((model - 2e-4 * np.exp(-0.3 * TIMES) * np.cos(7 * TIMES)) ** 2) * 1e8

    bounds = {
        "rate": cpso.Real(1e-4, 1e2, log=True),
        "size": cpso.Real(1e-8, 1, log=True),
        "waves": cpso.Integer(1, 12),
    }
    result = cpso.minimize(misfit, bounds, keywords=True, max_evals=6000, rng=1)
    assert result.params == pytest.approx({"rate": 0.3, "size": 2e-4, "waves": 7}, rel=1e-7)


def test_it_finds_a_peak_in_ranges_that_are_far_too_wide():
    def peak(x):
        return x[0] * np.exp(-(((TIMES - x[1]) / x[2]) ** 2))

    measured = peak([4, 2.5, 0.6])
    misfit = cpso.formula(lambda x: np.sum((peak(x) - measured) ** 2))
    bounds = [(0, 1000), (0, 1000), (0.01, 300)]
    runs = [cpso.minimize(misfit, bounds, stop=Target(1e-16), rng=seed) for seed in range(9)]
    assert all(run.x == pytest.approx([4, 2.5, 0.6]) for run in runs)
    assert np.median([run.nfev for run in runs]) < 600


@pytest.mark.parametrize("sense", [1, -1])
def test_jac_saves_the_calls_of_finite_differences(sense):
    run, d = cpso.minimize if sense == 1 else cpso.maximize, 40
    options = {"x0": np.zeros(d), "stop": Target(sense * 1e-12), "rng": 1}
    result = run(lambda x: sense * rosen(x), [(-2, 2)] * d, jac=lambda x: sense * rosen_der(x), **options)
    assert result.x == pytest.approx(1, abs=1e-5)
    assert result.nfev < 10 * d


@pytest.mark.parametrize(
    "jac",
    [
        lambda x: -bowl_gradient(x),
        lambda x: 1e6 * bowl_gradient(x),
        lambda x: bowl_gradient(x)[::-1],
        lambda x: bowl_gradient(x + 0.5),
        lambda x: bowl_gradient(x) * [1, 0, 1, 1],
        lambda x: bowl_gradient(x) * [1, np.nan, 1, 1],
        lambda x: np.zeros(4),
        lambda x: np.full(4, np.nan),
        lambda x: np.full(4, np.inf),
        lambda x: np.full(4, 1e308),
    ],
)
@pytest.mark.parametrize("budget", [None, 2000])
def test_a_wrong_gradient_does_not_cost_the_answer(jac, budget):
    result = cpso.minimize(bowl, BOX, jac=jac, max_evals=budget, rng=1)
    assert result.x == pytest.approx(CENTRE, abs=1e-6)
    assert budget or "converged" in result.message


@pytest.mark.parametrize(
    ("fun", "least"),
    [
        (lambda x: np.sum(np.abs(x - CENTRE)), 0),
        (lambda x: np.max(np.abs(x - CENTRE)), 0),
        (lambda x: np.sqrt(bowl(x)), 0),
        (lambda x: np.sum(np.sqrt(x + 3)), 0),  # infinitely steep at the answer
        (lambda x: np.sum(np.floor(4 * (x - CENTRE)) ** 2), 0),  # level everywhere
        (lambda x: bowl(x) + 0 * np.log(0.5 - x[0]), 0),  # NaN beside the answer
    ],
)
def test_kinks_poles_and_steps_do_not_cost_the_answer(fun, least):
    assert cpso.minimize(cpso.formula(fun), BOX, rng=1).fun == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("given", [False, True])
def test_an_easy_problem_ends_soon_without_a_budget(given):
    fun, jac = (bowl, bowl_gradient) if given else (cpso.formula(bowl), None)
    result = cpso.minimize(fun, BOX, jac=jac, rng=1)
    assert result.x == pytest.approx(CENTRE, abs=1e-9)
    assert result.nfev < 4000


def test_searches_that_stop_on_dependent_limits_are_not_taken_for_other_minima():
    wanted = np.array([0.1, 0.4, 0.2, 0.5, 0.9, 0.7, 0.95])
    misfit = cpso.formula(lambda x: np.sum((x - wanted) ** 2))
    result = cpso.minimize(misfit, cpso.ordered("abcdefg", 0, 1), rng=1)
    assert result.x == pytest.approx([0.1, 0.3, 0.3, 0.5, 0.8, 0.8, 0.95], abs=1e-6)
    assert result.nfev < 10_000


def test_a_second_run_has_the_gradient_of_its_own_data():
    centre = np.zeros(3)
    misfit = cpso.formula(lambda x: np.sum((x - centre) ** 2))
    for value in (1, 1, -2):
        centre[:] = value
        result = cpso.minimize(misfit, [(-3, 3)] * 3, stop=Target(1e-20), rng=1)
        assert result.x == pytest.approx(centre) and list(result.calls_by_solver) == ["search_swarm"]


def test_a_known_start_point_is_not_called_again_for_its_gradient():
    seen, start = [], np.zeros(4)

    def watched(x):
        seen.append(tuple(x))
        return bowl(x)

    known = ([start], [bowl(start)])
    result = cpso.minimize(watched, BOX, jac=bowl_gradient, known=known, stop=Target(1e-12), rng=1)
    assert result.fun <= 1e-12 and result.nfev < 30
    assert tuple(start) not in seen and len(set(seen)) == len(seen)


@pytest.mark.parametrize("d", [5, 70])
@pytest.mark.parametrize("given", [False, True])
def test_a_run_resumes_with_the_same_bits(tmp_path, given, d):
    fun, options = cpso.formula(ripples), {"max_evals": 9000 if d > 5 else 2500, "rng": 3}
    if given:
        fun, options["jac"] = ripples, lambda x: 2 * (x - 0.4) + 10 * np.sin(5 * (x - 0.4))
    whole = cpso.minimize(fun, [(-5, 5)] * d, **options)

    def interrupt(so_far):
        if so_far.nit in (3, 40, 41, whole.nit // 2) and so_far.nit not in stops:
            stops.append(so_far.nit)
            raise KeyboardInterrupt

    stops, result = [], None
    while result is None:
        try:
            result = cpso.minimize(
                fun, [(-5, 5)] * d, checkpoint=tmp_path / "run", callback=interrupt, **options
            )
        except KeyboardInterrupt:
            continue
    assert len(stops) == 4
    assert (result.x.tobytes(), result.nit, result.njev) == (whole.x.tobytes(), whole.nit, whole.njev)


def test_threads_change_no_bit_and_an_asynchronous_run_does_without_derivatives():
    fun, options = cpso.formula(ripples), {"max_evals": 3000, "rng": 1}
    alone, shared = (cpso.minimize(fun, [(-5, 5)] * 3, workers=n, **options) for n in (1, 2))
    assert (alone.x.tobytes(), alone.nit) == (shared.x.tobytes(), shared.nit)
    assert cpso.minimize(cpso.formula(bowl), BOX, workers=2, asynchronous=True, **options).fun < 1e-10
