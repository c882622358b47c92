"""Differential evolution and hopping, and when the portfolio gives them the budget."""

import copy

import numpy as np
import pytest

import cpso
from cpso._core.engine.driving import Engine
from cpso._core.engine.loop import Ending
from cpso._core.solvers.differential_evolution import DifferentialEvolution
from cpso._core.solvers.workspace import Workspace
from cpso._core.support.random import Random

LJ13 = -44.326801  # the icosahedron, from the Cambridge Cluster Database


def cluster(points):
    first, second = np.triu_indices(13, 1)
    atoms = points.reshape(-1, 13, 3)
    power = (((atoms[:, first] - atoms[:, second]) ** 2).sum(axis=2) + 1e-12) ** -3
    return (4 * power * (power - 1)).sum(axis=1)


def stages(points):
    """Kinked, with no trend, and with two variables that hardly count. Each pair has many minima."""
    a, b = points[:, 0:8:2], points[:, 1:8:2]
    each = 10 * np.abs(b - np.sin(5 * a)) + np.abs(np.sin(7 * a)) + np.abs(np.sin(11.3 * a + 1))
    return each.sum(axis=1) + 1e-3 * np.abs(np.sin(50 * points[:, 8:])).sum(axis=1)


def batches_alone(fun, bounds, max_evals):
    region = cpso.Space(bounds).region
    solver = DifferentialEvolution(Workspace(region, Random(np.random.SeedSequence(1)), 200))
    engine, batches = Engine(region, solver, max_evals=max_evals), []
    while engine.prepare() or engine.ending == Ending.RUNNING:
        batches.append(engine.ask().copy())
        engine.tell(fun(batches[-1]))
    return batches


def test_evolution_alone_finds_the_best_of_very_many_minima():
    fun = cpso.functions.shifted(cpso.functions.rastrigin)
    points = np.concatenate(batches_alone(fun, fun.bounds(5), 40_000))
    assert points[fun(points).argmin()] == pytest.approx(fun.argmin(5), abs=1e-4)


def test_its_populations_shrink_and_later_ones_are_larger():
    sizes = np.array([len(batch) for batch in batches_alone(stages, [(-3, 3)] * 10, 120_000)])[:-1]
    assert (np.diff(sizes) < 0).sum() > 3 * (np.diff(sizes) > 0).sum() > 30
    assert sizes.max() >= 2 * sizes[0] > 2 * sizes.min()


def test_it_approaches_a_bound_without_piling_up_on_it():
    points = np.concatenate(batches_alone(lambda x: x.sum(axis=1), [(0, 1)] * 3, 1000))
    assert points.sum(axis=1).min() < 1e-3
    assert (points == 0).mean() < 0.02


def test_a_rugged_landscape_gives_evolution_most_calls_and_a_trend_does_not():
    def share(fun, bounds):
        runs = [cpso.minimize(fun, bounds, vectorized=True, max_evals=40_000, rng=k) for k in range(5)]
        return np.median([run.calls_by_solver.get("differential_evolution", 0) / run.nfev for run in runs])

    ripples = cpso.functions.shifted(cpso.functions.rotated(cpso.functions.rastrigin))
    assert share(stages, [(-3, 3)] * 10) > 0.5
    assert share(ripples, ripples.bounds(10)) < 0.1


def test_hopping_finds_the_icosahedron_of_13_atoms():
    options = {"vectorized": True, "max_evals": 500_000, "callback": lambda state: state.nfev > 60_000}
    stop = cpso.stop.Target(LJ13 + 1e-4)
    runs = [cpso.minimize(cluster, [(-2, 2)] * 39, rng=k, stop=stop, **options) for k in range(5)]
    assert sum(run.fun == pytest.approx(LJ13, abs=2e-4) for run in runs) >= 3


@pytest.mark.parametrize(
    ("fun", "bounds", "turn"), [(stages, [(-3, 3)] * 10, "evolution"), (cluster, [(-2, 2)] * 39, "hopping")]
)
def test_a_copy_made_in_their_turn_goes_on_with_the_same_bits(fun, bounds, turn):
    swarm, seen = cpso.Swarm(bounds, max_evals=100_000, rng=1), 0
    while seen < 45:
        swarm.tell(fun(swarm.ask()))
        seen += swarm._engine.solver.state()["scheduler.turn"] == turn
    twin = copy.copy(swarm)
    for _ in range(400):
        points = swarm.ask()
        assert np.array_equal(twin.ask(), points)
        swarm.tell(fun(points))
        twin.tell(fun(points))


def test_global_restarts_that_converge_early_keep_growing_to_the_end_of_the_budget():
    fun, sizes = cpso.functions.shifted(cpso.functions.rotated(cpso.functions.rastrigin)), []

    def noted(points):
        sizes.append(len(points))
        return fun(points)

    cpso.minimize(noted, fun.bounds(10), max_evals=45_000, vectorized=True, rng=1)
    populations = [size for size in dict.fromkeys(sizes) if size >= 100 and sizes.count(size) > 20]
    assert len(populations) >= 3
    assert populations == sorted(populations)
