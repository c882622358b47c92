"""Functions that return outputs by name, and expressions over those."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

import cpso
from cpso import Choice, Constraint, Integer, Real

BOX = {"w": (0.1, 5), "h": (0.1, 5)}
STRESS = Constraint("stress", upper=1)
# The least w + 2 h with w h >= 2 is 4, at (2, 1).
PROBLEM = {"objective": "mass", "constraints": STRESS, "keywords": True, "rng": 1}
METHODS = ["auto", "spso2011", "constriction", "clpso"]


def beam(w, h):
    return {"mass": w + 2 * h, "stress": 2 / (w * h), "solver": "direct"}


@dataclass(frozen=True, slots=True)
class Frozen:
    mass: float
    stress: float
    solver: str


class Named(NamedTuple):
    mass: float
    stress: float
    solver: str


def same(one, other):
    return (one.x.tolist(), one.fun, one.nfev) == (other.x.tolist(), other.fun, other.nfev)


@pytest.mark.parametrize("method", METHODS)
def test_a_constraint_on_an_output_holds_and_costs_no_further_call(method):
    calls = []
    result = cpso.minimize(
        lambda w, h: calls.append(w) or beam(w, h), BOX, **PROBLEM, method=method, max_evals=3000
    )
    assert result.fun == pytest.approx(4, rel=0.02)
    assert result.outputs == beam(**result.params)
    assert result.outputs["stress"] <= 1
    assert (result.nfev, result.maxcv, result.nfailed) == (len(calls), 0, 0)


@pytest.mark.parametrize("kind", [dict, Frozen, Named])
@pytest.mark.parametrize("how", [{}, {"vectorized": True}, {"workers": 2}, {"workers": map}])
def test_every_form_of_outputs_gives_the_same_run(kind, how):
    result = cpso.minimize(lambda w, h: kind(**beam(w, h)), BOX, **PROBLEM, max_evals=150, **how)
    assert same(result, cpso.minimize(beam, BOX, **PROBLEM, max_evals=150))
    assert result.outputs == kind(**beam(**result.params))


@pytest.mark.parametrize("columns", [False, True])
def test_a_swarm_is_told_outputs_and_survives_pickles_and_files(columns, tmp_path):
    options = {"objective": "mass", "constraints": STRESS, "rng": 1, "max_evals": 150}
    swarm = cpso.Swarm(BOX, **options)
    while not swarm.done:
        points = swarm.ask()
        with pytest.raises(ValueError, match="neither an output"):
            swarm.tell([{"mass": 1.0}] * len(points))
        swarm = pickle.loads(pickle.dumps(swarm))
        swarm.tell(beam(*points.T) if columns else [beam(*x) for x in points])
        swarm.save(tmp_path / "run")
        swarm = cpso.Swarm.load(tmp_path / "run", constraints=STRESS)
    result = swarm.result()
    assert same(result, cpso.minimize(beam, BOX, **options, keywords=True))
    assert result.outputs == beam(**result.params)


def test_maximize_an_expression_over_outputs_and_variables():
    result = cpso.maximize(beam, BOX, **PROBLEM | {"objective": "h - mass"}, max_evals=2000)
    assert result.fun == pytest.approx(-2 * math.sqrt(2), rel=1e-3)


def test_a_text_over_variables_is_checked_before_the_call():
    def fun(w, h):
        assert w <= 1
        return beam(w, h)

    result = cpso.minimize(fun, BOX, **PROBLEM | {"constraints": ["w <= 1", "stress <= 1"]}, max_evals=2000)
    assert result.fun == pytest.approx(5, rel=1e-3)


def test_an_array_has_a_limit_for_each_entry_and_may_be_reduced_whatever_its_length():
    def fun(x):
        return {"mass": x.sum(), "stress": 1 / x, "mesh": np.linspace(0, 1 / x[0], 3 + int(x[1]))}

    rules = [Constraint("stress", upper=[1, 2, 4]), Constraint("max(mesh)", upper=0.5)]
    result = cpso.minimize(fun, [(0.1, 5)] * 3, objective="mass", constraints=rules, max_evals=3000, rng=1)
    assert result.x == pytest.approx([2, 0.5, 0.25], rel=1e-2)
    with pytest.raises(ValueError, match="length varies"):
        cpso.minimize(fun, [(0.1, 5)] * 3, objective="mass", constraints="mesh <= 1", rng=1)


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_an_equality_is_met_within_its_tolerance(method):
    rule = Constraint("stress", 1, 1, tol=1e-3)
    result = cpso.minimize(beam, BOX, **PROBLEM | {"constraints": rule}, method=method, max_evals=5000)
    assert result.success
    assert result.maxcv == abs(result.outputs["stress"] - 1) <= 1e-3


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_neither_failures_nor_spared_points_hide_a_small_valid_region(method):
    def fun(x):
        return math.nan if x[0] < 0 else {"cost": x[1], "gap": np.sum((x - 3) ** 2)}

    rules = [Constraint("gap", upper=1e-4), Constraint(lambda x: np.floor(x[2]), lower=-3)]
    result = cpso.minimize(
        fun, [(-5, 5)] * 3, objective="cost", constraints=rules, method=method, max_evals=4000, rng=1
    )
    assert result.fun == pytest.approx(3, abs=0.011)


def test_with_nothing_valid_the_nearest_miss_is_shown():
    result = cpso.minimize(beam, BOX, **PROBLEM | {"constraints": "stress <= 0"}, max_evals=1000)
    assert (result.success, result.params) == (False, pytest.approx({"w": 5, "h": 5}))
    assert math.isnan(result.fun)
    assert result.maxcv == result.outputs["stress"]


def test_a_swarm_takes_the_same_path_whatever_the_units_of_the_outputs():
    def run(unit):
        def fun(w, h):
            return {"mass": w + h, "a": unit / w, "b": 1 / h}

        rules = [Constraint("a", upper=unit / 4.9), Constraint("b", upper=1 / 4.9)]
        return cpso.minimize(fun, BOX, **PROBLEM | {"constraints": rules}, method="spso2011", max_evals=400)

    assert same(run(1.0), run(2.0**40))


def test_all_kinds_of_variable_appear_in_expressions():
    bounds = {
        "kind": Choice(["steel", "wood"]),
        "n": Integer(0, 3),
        "rib": Real(1, 9, when="n > 0"),
        "t": Real(1e-3, 1, log=True, shape=2),
    }

    def fun(kind, n, t, rib=0.0):
        return {"strength": n * rib, "e": t}

    text = "(1 if kind == 'wood' else 2) + n + strength + sum(t)"
    rules = ["strength >= 2", Constraint("e", lower=0.01)]
    result = cpso.minimize(
        fun, bounds, objective=text, constraints=rules, keywords=True, max_evals=3000, rng=1
    )
    assert result.fun == pytest.approx(4.02, abs=0.02)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_formula_may_return_outputs(vectorized):
    model = cpso.formula(beam)
    result = cpso.minimize(model, BOX, **PROBLEM, max_evals=1500, vectorized=vectorized)
    assert result.fun == pytest.approx(4, rel=1e-2)
    assert result.outputs == model(**result.params)


def test_outputs_are_kept_as_they_were_though_the_function_reuses_them():
    shared = {"field": np.zeros(2)}

    def fun(x):
        shared["field"][:] = x
        shared["cost"] = x @ x
        return shared

    result = cpso.minimize(fun, [(-1, 1)] * 2, objective="cost", method="spso2011", max_evals=100, rng=1)
    assert (result.outputs["field"].tolist(), result.outputs["cost"]) == (result.x.tolist(), result.fun)


def test_an_output_that_cannot_leave_its_worker_is_described():
    result = cpso.minimize(
        lambda x: {"y": x[0], "steps": (n for n in x)}, [(0, 1)], objective="y", workers=2, max_evals=4
    )
    assert "generator" in result.outputs["steps"]


@pytest.mark.parametrize(
    ("returned", "options", "words"),
    [
        ({"mass": 1.0, "load": 1}, {"objective": "mas"}, "Did you mean 'mass'.*outputs are 'mass', 'load'"),
        ({"mass": 1.0}, {"constraints": STRESS}, "constraint uses 'stress'.*outputs are 'mass'"),
        ({"mass": 1.0, "w": 2}, {}, "'w' has the name of a variable.*outputs are 'mass', 'w'"),
        ({"mass": "heavy"}, {}, "'mass', which must be a real number"),
        ({"mass": [1, 2]}, {}, "one number"),
        (1.5, {}, "outputs by name"),
        ({"mass": 1.0}, {"objective": None}, "objective='mass'"),
    ],
)
def test_outputs_that_do_not_fit_are_an_error_at_the_first_call(returned, options, words):
    with ThreadPoolExecutor(1) as pool:
        for workers in (1, pool) if options.get("objective", "") is not None else (1,):
            with pytest.raises((TypeError, ValueError), match=words) as caught:
                cpso.minimize(lambda x: returned, BOX, **{"objective": "mass"} | options, workers=workers)
            assert caught.value.cpso_result.nfev == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objective": "mass +"}, "objective is not a well-formed"),
        ({"objective": len}, "objective must be a text"),
        ({"objective": "mass", "constraints": Constraint("stress *", upper=1)}, "well-formed"),
        ({"constraints": STRESS}, "(?s)'stress', which is not a variable.*pass objective="),
    ],
)
def test_a_bad_expression_is_refused_before_any_call(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        cpso.minimize(lambda x: pytest.fail("called"), BOX, **options)


def test_a_tracker_refuses_what_assumes_a_fixed_function():
    for fun, options in [
        (beam, {"objective": "mass"}),
        (cpso.Simulation(sum), {}),
        (sum, {"known": ([], [])}),
    ]:
        with pytest.raises(TypeError, match="tracker follows one number"):
            cpso.track(fun, BOX, max_evals=10, **options)
