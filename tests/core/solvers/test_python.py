"""A solver in plain Python: alone, as a turn of the portfolio, and in checkpoints."""

import copy
import importlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cpso
from cpso._core.solvers.portfolio.turns import Multistart, Resume
from cpso._core.solvers.python import PythonSolver
from cpso._core.solvers.workspace import Workspace
from cpso.methods.plan import Entry, Terms, plan

BOX = [(-2, 2)] * 3
GUIDE = (Path(__file__).parents[3] / "CONTRIBUTING.md").read_text("utf-8")
EXAMPLE = {}
exec(re.search(r"```python\n(.*?class Compass.*?)```", GUIDE, re.DOTALL)[1], EXAMPLE)
Compass = EXAMPLE["Compass"]


class Sampler(PythonSolver):
    """Its memory grows, and it keeps each snapshot outside of it."""

    name = "sampler"
    seen = None
    trouble = None

    def __init__(self, work):
        super().__init__(work, capacity=3, archive_size=10)
        self.memory["draws"] = np.empty((0, 3))

    def suggest(self, run):
        points = self.box[:, 0] + np.ptp(self.box, axis=1) * self.random.uniforms(6).reshape(2, 3)
        self.memory["draws"] = np.vstack([self.memory["draws"], points])
        self.memory["draws"][0] += 1e-3  # in place, and it shows in the points
        if self.seen is not None:
            self.seen.append(run)
        if self.trouble and len(self.memory["draws"]) == 8:
            raise self.trouble.pop()
        return points + 1e-3 * self.memory["draws"][0]


def alone(solver):
    class Alone(cpso.Method):
        def _build(self, problem, budget, random, starts):
            return solver(Workspace(problem.space.region, random, 64))

    return Alone()


def bowl(x):
    return ((x - 0.3) ** 2).sum(axis=-1)


def finish(swarm):
    points = []
    while not swarm.done:
        points.append(swarm.ask())
        swarm.tell(bowl(points[-1]))
    return np.concatenate(points)


@pytest.fixture
def add_entry(monkeypatch):
    def add(entry, **roles):
        def with_it(problem, budget):
            chosen = plan(problem, budget)
            return replace(chosen, entries=(*chosen.entries, entry), **roles)

        monkeypatch.setattr(importlib.import_module("cpso.methods.auto"), "plan", with_it)

    return add


def test_the_example_of_the_guide_converges_alone_and_ends_the_run():
    result = cpso.minimize(bowl, BOX, method=alone(Compass), rng=1)
    assert "converged" in result.message
    assert result.x == pytest.approx(0.3, abs=1e-6)
    assert result.calls_by_solver == {"compass": result.nfev}


def test_it_sees_the_latest_points_with_their_values_and_all_constraints(monkeypatch):
    monkeypatch.setattr(Sampler, "seen", seen := [])
    calls = []

    def simulate(x):
        calls.append(x.copy())
        return {"gain": x.sum() if x[2] < 1 else np.nan, "load": x[0] * x[1]}

    rules = [cpso.Constraint("load", upper=0.5), cpso.Constraint(lambda x: x[0] - x[1], -1, 1)]
    cpso.maximize(
        simulate, BOX, objective="gain", constraints=rules, method=alone(Sampler), max_evals=40, rng=1
    )
    first, run = seen[0], seen[-1]
    assert [len(part.points) for part in (first.trials, first.last, first.best, first.start)] == [0] * 4
    done = np.array(calls[: 40 - run.calls_left])
    x = done[-10:]
    assert np.array_equal(run.trials.points, x)
    assert np.array_equal(run.last.points, x[-2:])
    gain, failed = np.where(x[:, 2] < 1, x.sum(axis=1), np.nan), x[:, 2] >= 1
    assert 0 < failed.sum() < 10
    np.testing.assert_allclose(run.trials.values, -gain)
    np.testing.assert_allclose(run.objectives[:, 0], gain)
    np.testing.assert_allclose(run.constraints[:, 0], x[:, 0] - x[:, 1])
    np.testing.assert_allclose(run.constraints[~failed, 1], (x[:, 0] * x[:, 1])[~failed])
    assert (run.lower.tolist(), run.upper.tolist()) == ([-1, -np.inf], [1, 0.5])
    assert np.array_equal(run.trials.violations == 0, ~failed & (x[:, 0] * x[:, 1] <= 0.5))
    valid = (done[:, 2] < 1) & (done[:, 0] * done[:, 1] <= 0.5)
    assert run.best.values == pytest.approx([-done[valid].sum(axis=1).max()])


def test_it_can_be_restarted_from_samples_and_refine_the_best_point(add_entry):
    add_entry(Entry("compass", Multistart, Compass, Terms(1)), refiner=Compass)
    result = cpso.minimize(lambda x: abs(x - 0.3).sum(), BOX, max_evals=3000, rng=1)
    assert result.calls_by_solver["compass"] > 1000
    assert result.fun < 1e-7


@pytest.mark.parametrize("asked", [False, True])
def test_checkpoints_and_copies_hold_its_memory(add_entry, tmp_path, asked):
    add_entry(Entry("sampler", Resume, Sampler, Terms(2)))
    swarm = cpso.Swarm(BOX, max_evals=1500, rng=1)
    while len(swarm._engine.state()["solver.sampler.memory.draws"]) < 50:
        swarm.tell(bowl(swarm.ask()))
    if asked:
        swarm.ask()
    swarm.save(tmp_path / "run")
    twins = cpso.Swarm.load(tmp_path / "run"), copy.deepcopy(swarm)
    expected = finish(swarm)
    assert all(np.array_equal(finish(twin), expected) for twin in twins)


def test_an_interrupt_in_its_code_changes_nothing(monkeypatch):
    expected = finish(cpso.Swarm(BOX, method=alone(Sampler), max_evals=20, rng=1))
    monkeypatch.setattr(Sampler, "trouble", [KeyboardInterrupt()])
    swarm = cpso.Swarm(BOX, method=alone(Sampler), max_evals=20, rng=1)
    with pytest.raises(KeyboardInterrupt):
        finish(swarm)
    assert np.array_equal(finish(swarm), expected[6:])


@pytest.mark.parametrize(
    "points", [np.zeros(3), np.zeros((4, 3)), np.zeros((0, 3)), [[0, 0]], [[0, 0, np.nan]]]
)
def test_a_batch_of_the_wrong_form_is_refused(points, monkeypatch):
    monkeypatch.setattr(Sampler, "suggest", lambda self, run: points)
    with pytest.raises(ValueError, match=r"Sampler\.suggest must return 1 to 3 rows of 3 numbers"):
        cpso.minimize(bowl, BOX, method=alone(Sampler), max_evals=9)


def test_a_memory_that_no_file_can_hold_is_refused():
    swarm = cpso.Swarm(BOX, method=alone(Sampler))
    swarm._engine.solver.memory["model"] = object()
    with pytest.raises(TypeError, match=r"memory\['model'\] must be a number"):
        swarm._engine.state()
