"""The plan of `auto` as plain data, what is built from it, and runs that go on under another plan."""

import importlib
import pickle
from dataclasses import replace

import numpy as np
import pytest

import cpso
from cpso._core.solvers.lanes.turns import Searches, SearchesInStep
from cpso._core.solvers.lbfgs.solver import LBFGS
from cpso._core.solvers.portfolio.turns import Resume
from cpso._core.solvers.sampling import Sample
from cpso.methods.plan import Entry, Terms, plan
from cpso.problem import Problem
from cpso.problem.budget import Budget

USUAL = ["swarm", "coordinates", "multistart", "local", "global", "evolution"]
BEFORE_CALL = {"constraints": (cpso.Constraint("x0 <= 3"),)}
AFTER_CALL = {"objective": "mass", "constraints": (cpso.Constraint("stress <= 3"),)}


def planned(bounds, max_evals=None, **traits):
    return plan(Problem(cpso.Space(bounds), **traits), Budget(max_evals))


def names(chosen):
    return [entry.name for entry in chosen.entries]


def bumpy(x):
    return ((x - 1) ** 2).sum(axis=-1) + np.sin(5 * x).sum(axis=-1)


@pytest.mark.parametrize(
    ("d", "max_evals", "traits", "opener", "leader", "follower"),
    [
        (4, None, {}, "swarm", None, None),
        (4, 60, {}, "models", "models", None),
        (4, 61, {}, "models", "models", "screening"),
        (4, 800, {}, "models", "models", "screening"),
        (4, 801, {}, "swarm", None, None),
        (8, 1000, {}, "models", "models", "screening"),
        (8, 1001, {}, "swarm", None, None),
        (40, 4000, {}, "models", "models", "screening"),
        (41, 100, {}, "swarm", None, None),
        (4, 800, BEFORE_CALL, "models", "models", None),
        (401, None, BEFORE_CALL, "swarm", None, None),
        (25, 2500, AFTER_CALL, "models", "models", None),
        (40, 600, AFTER_CALL, "models", "models", None),
        (100, None, AFTER_CALL | {"expensive": True}, "models", "models", None),
        (40, None, {"expensive": True}, "models", None, None),
        (41, None, {"expensive": True}, "swarm", None, None),
    ],
)
def test_the_roles_are_those_that_the_manual_gives(d, max_evals, traits, opener, leader, follower):
    chosen = planned([(1, 5)] * d, max_evals, **traits)
    assert (chosen.opener, chosen.leader, chosen.follower) == (opener, leader, follower)
    assert chosen.refiner is LBFGS
    more = {"hopping": max_evals is None, "models": opener == "models", "screening": follower}
    assert names(chosen) == USUAL + [name for name, wanted in more.items() if wanted]


@pytest.mark.parametrize(
    ("d", "max_evals", "traits"),
    [
        (4, 801, BEFORE_CALL),
        (4, 20, BEFORE_CALL | {"differentiable": True}),
        (400, None, BEFORE_CALL),
        (41, 500, AFTER_CALL),
        (26, 400, AFTER_CALL),
        (11, 100, {"constraints": (cpso.Constraint("x0 == 3"),)}),
        (101, 500, AFTER_CALL | {"expensive": True}),
    ],
)
def test_sqp_opens_and_replaces_lbfgs_where_there_are_constraints(d, max_evals, traits):
    chosen = planned([(1, 5)] * d, max_evals, **traits)
    assert (chosen.opener, chosen.refiner.name, chosen.leader) == ("restarts", "sqp", None)
    assert LBFGS not in [entry.solver for entry in chosen.entries]


def test_hopping_needs_a_few_hundred_calls_for_each_variable():
    assert names(planned([(1, 5)] * 4, 1200)) == USUAL
    assert names(planned([(1, 5)] * 4, 1201)) == [*USUAL, "hopping"]


@pytest.mark.parametrize(
    ("variable", "more"),
    [
        ((-1, 1), ["decades"]),
        (cpso.Real(1e-9, 1, log=True), []),
        (cpso.Integer(1, 5), ["neighbours"]),
        (cpso.Integer(3, 3), []),
        (cpso.Choice(["a", "b", "c"]), ["neighbours"]),
    ],
)
def test_a_kind_of_variable_brings_its_turn(variable, more):
    assert names(planned([(1, 5), variable])) == [*USUAL, "hopping", *more]


def test_models_that_only_open_get_a_small_share_except_at_walls():
    *usual, models = planned([(1, 5)] * 3, expensive=True).entries
    assert models.terms.share < max(entry.terms.share for entry in usual) < models.terms.rough_share
    assert models.terms.patience == 0


@pytest.mark.parametrize(
    ("traits", "turn"),
    [({}, SearchesInStep), ({"compiled": False}, Searches), ({"expensive": True}, Searches)],
)
def test_with_gradients_local_searches_open_and_only_a_formula_has_many_at_once(traits, turn):
    traits = {"differentiable": True, "compiled": True} | traits
    chosen = planned([(0, 1)] * 4, 100, **traits)
    assert [entry.turn for entry in chosen.entries if entry.name == chosen.opener] == [turn]
    assert "searches" not in names(planned([cpso.Integer(0, 9), (1, 1)], **traits))


def test_a_plan_is_a_value():
    chosen = planned([(-5, 5)] * 3, 200)
    assert pickle.loads(pickle.dumps(chosen)) == chosen == planned([(-5, 5)] * 3, 200)
    assert hash(chosen) == hash(planned([(-5, 5)] * 3, 200))


@pytest.mark.parametrize(("max_evals", "built"), [(5000, []), (30, ["trust_region"])])
def test_only_what_it_lists_is_built(max_evals, built):
    state = cpso.Swarm([(1, 5)] * 3, max_evals=max_evals)._engine.solver.state()
    parts = {name.split(".")[0] for name in state}
    assert [name for name in ("trust_region", "screened_cma") if name in parts] == built


def test_a_new_solver_needs_one_entry(monkeypatch):
    class RandomSearch(Sample):
        name = "random_search"

    def with_it(problem, budget):
        chosen = plan(problem, budget)
        return replace(chosen, entries=(*chosen.entries, Entry("random", Resume, RandomSearch, Terms(1))))

    monkeypatch.setattr(importlib.import_module("cpso.methods.auto"), "plan", with_it)
    swarm = cpso.Swarm([(-5, 5)] * 2, max_evals=3000, rng=1)
    while not swarm.done:
        swarm.tell(bumpy(swarm.ask()))
    assert swarm._engine.solver.state()["scheduler.random.taken"] > 10


@pytest.mark.parametrize("asked", [False, True])
@pytest.mark.parametrize("batches", [0, 1, 5, 30])
@pytest.mark.parametrize(("first", "second"), [(300, 5000), (5000, 600)])
def test_a_run_goes_on_under_the_plan_of_another_budget(first, second, batches, asked, tmp_path):
    swarm = cpso.Swarm([(-5, 5)] * 3, max_evals=first, rng=1)
    for _ in range(batches):
        swarm.tell(bumpy(swarm.ask()))
    out = swarm.ask() if asked else None
    swarm.save(tmp_path / "run")
    resumed = cpso.Swarm.load(tmp_path / "run", max_evals=second)
    assert resumed.result().nfev == swarm.result().nfev
    assert not asked or np.array_equal(resumed.ask(), out)
    resumed.save(tmp_path / "run")
    twin = cpso.Swarm.load(tmp_path / "run")
    for run in resumed, twin:
        while not run.done:
            run.tell(bumpy(run.ask()))
    assert (resumed.result().nfev, twin.result().fun) == (second, resumed.result().fun)
    assert resumed.result().fun < -2
    assert ("scheduler.models.taken" in resumed._engine.solver.state()) == (second == 600)
