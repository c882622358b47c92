"""Each rule ends a run at the iteration where its definition, worked out in NumPy, is first met."""

import itertools
import math
import pickle
import time

import numpy as np
import pytest

import cpso
from cpso.functions import rastrigin, sphere
from cpso.methods.names import PRESETS
from cpso.stop import Radius, Slope, SmallMove, SmallVelocity, Stall, Target, Time

BOX = [(-5, 5), (-500, 300), (-0.1, 0.2)]
WIDTH = np.ptp(BOX, axis=1)
SETTINGS = {"method": "constriction", "max_iter": 600, "rng": 3}


def bowl(points):
    return 1 + ((points / WIDTH) ** 2).sum(axis=-1)


def run(stop, **options):
    return cpso.minimize(bowl, BOX, vectorized=True, stop=stop, **SETTINGS | options)


@pytest.fixture(scope="module")
def whole():
    return run((), history="positions").history


def first_streak(holds, iterations):
    """`holds[k]` is about iteration k + 1."""
    return 1 + next(t for t in range(iterations - 1, len(holds)) if holds[t - iterations + 1 : t + 1].all())


def lengths(vectors):
    return np.linalg.norm(vectors / WIDTH, axis=-1)


def test_target(whole):
    assert run(Target(1.00001)).nit == np.argmax(whole.best <= 1.00001) > 0


def test_target_of_a_maximum_is_a_floor():
    result = cpso.maximize(sphere, [(-1, 1)] * 30, stop=Target(18), history=True, **SETTINGS)
    assert result.history.best[-2] < 18 <= result.fun


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("constant", [0.0, -3.0, math.inf, math.nan])
def test_stall_on_a_constant(name, constant):
    result = cpso.minimize(lambda x: constant, BOX, method=name, stop=Stall(20), rng=1)
    assert result.nit == 20
    assert "Stall(iterations=20" in result.message


def test_stall_counts_from_the_last_gain(whole):
    assert run(Stall(6)).nit == first_streak(np.diff(whole.best) == 0, 6)


def test_small_gains_add_up_for_stall_but_not_for_slope():
    def nit(stop):
        calls = itertools.count()
        return cpso.minimize(lambda x: 1e5 - next(calls), BOX, stop=stop, **SETTINGS | {"max_iter": 50}).nit

    assert nit(Slope(1e-3, 5)) == 5  # each iteration gains 4e-4
    assert nit(Stall(5, 1e-3)) == 50
    assert nit(Stall(5, 3e-3)) == 5


def test_slope(whole):
    flat = np.abs(np.diff(whole.best)) <= 1e-7 * whole.best[1:]
    assert run(Slope(1e-7, 12)).nit == first_streak(flat, 12)


@pytest.mark.parametrize("iterations", [1, 4])
def test_small_move_and_velocity(whole, iterations):
    moves = lengths(np.diff(whole.positions, axis=0)).mean(axis=1)
    expected = first_streak(moves <= 1e-4, iterations)
    assert run(SmallMove(1e-4, iterations)).nit == expected
    assert run(SmallVelocity(1e-4, iterations)).nit == expected  # away from the walls they are the same


def test_a_swarm_that_starts_at_rest_is_not_stopped_for_it():
    assert run(SmallVelocity(), method=cpso.methods.constriction(initial_velocity="zero")).nit > 50


def test_radius(whole):
    diameter = lengths(whole.positions[0][:, None] - whole.positions[0]).max()
    radii = lengths(whole.positions - whole.x[:, None]).max(axis=1)[1:]
    assert run(Radius(1e-3)).nit == first_streak(radii <= 1e-3 * diameter, 1)


def test_time():
    began = time.monotonic()
    result = cpso.minimize(rastrigin, BOX, method="canonical", max_iter=10**12, stop=Time(0.1))
    assert time.monotonic() - began > 0.07
    assert "Time(seconds=0.1)" in result.message


@pytest.mark.parametrize("rule", [Stall(), Slope(), SmallMove(), SmallVelocity(), Radius()], ids=repr)
def test_defaults_are_free_of_units(rule):
    scale = np.array([2.0**-30, 1, 2.0**40])
    box = np.array(BOX) * scale[:, None]
    scaled = cpso.minimize(lambda x: 2.0**-50 * bowl(x / scale), box, vectorized=True, stop=rule, **SETTINGS)
    assert scaled.nit == run(rule).nit < 600


def test_either_and_both():
    early, late = Target(1.001), Radius(1e-4)
    for either in (early | late, late | early, [late, early]):
        assert run(either).nit == run(early).nit
        assert run(either).message == run(early).message
    both = run((early & late) | Time(1e6))
    assert both.nit == run(late).nit > run(early).nit
    assert [name in both.message for name in ("Target", "Radius", "Time")] == [True, True, False]


def test_a_rule_that_is_never_met_leaves_the_budget():
    assert "max_iter" in run(Target(0)).message


@pytest.mark.parametrize("rule", [Stall(9), Slope(1e-6, 9), SmallMove(1e-3, 5) & Radius(1e-2, 3)], ids=repr)
def test_a_rule_goes_on_from_any_saved_state(rule):
    def swarm():
        return cpso.Swarm(BOX, stop=pickle.loads(pickle.dumps(rule)), **SETTINGS)

    current = swarm()
    while not current.done:
        current.tell(bowl(current.ask()))
        state, current = current._engine.state(), swarm()
        current._engine.restore(state)
    assert (current.result().nit, current.result().message) == (run(rule).nit, run(rule).message)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Stall(0), ValueError, "Stall's iterations .* at least 1; got 0"),
        (lambda: Radius(-1), ValueError, "Radius's tolerance .* at least 0; got -1"),
        (lambda: Target(math.nan), ValueError, "Target's value"),
        (lambda: Time("1"), TypeError, "Time's seconds"),
        (lambda: run(Stall), TypeError, r"such as cpso.stop.Stall\(50\)"),
        (lambda: run(lambda result: True), TypeError, "use callback"),
        (lambda: Stall() | 3, TypeError, "unsupported operand"),
    ],
)
def test_errors(make, error, words):
    with pytest.raises(error, match=words):
        make()


@pytest.mark.parametrize("rule", [Radius(), Radius(1e-2), SmallMove(), SmallVelocity(1e-3)], ids=repr)
def test_with_auto_a_rule_about_lengths_judges_the_whole_search(rule):
    """One descent gathers its points in the first basin that it meets."""
    fun = cpso.functions.shifted(cpso.functions.rotated(rastrigin))
    results = [cpso.minimize(fun, fun.bounds(3), stop=rule, max_evals=300_000, rng=seed) for seed in range(5)]
    assert np.median([result.fun for result in results]) < 1e-8
    easy = cpso.minimize(bowl, BOX, vectorized=True, stop=rule, max_evals=300_000, rng=0)
    assert type(rule).__name__ in easy.message
