"""Variables with a `when`, and limits with an `if`."""

import copy
import json
import pickle
from dataclasses import make_dataclass
from typing import Any, NamedTuple

import numpy as np
import pytest

import cpso
from cpso import Choice, Integer, Real, Space
from cpso.methods.names import PRESETS

BEAM = {
    "material": Choice(["steel", "aluminium"]),
    "width": (2, "20 if material == 'steel' else 35"),
    "ribs": Integer(0, 6, step=2),
    "height": Real(1, "3 * width", when="ribs > 0"),
    "holes": Real(0.1, 2, log=True, shape=2, when="height > 10"),
}


def cost(material, width, ribs, height=0.0, holes=None):
    drilled = 3 if holes is None else ((holes - 0.5) ** 2).sum(axis=-1)
    return (width - 30) ** 2 / 10 + (material == "steel") + abs(ribs - 4) + abs(height - 40) / 10 + drilled


@pytest.mark.parametrize("method", PRESETS)
def test_the_best_branch_is_found(method):
    result = cpso.minimize(cost, BEAM, keywords=True, vectorized=True, method=method, max_evals=8000, rng=1)
    assert result.x == pytest.approx([1, 30, 4, 40, 0.5, 0.5], rel=0.1)
    assert cost(**result.params) == result.fun


def test_an_inactive_variable_is_absent_and_rests_at_the_value_nearest_to_zero():
    space = Space(
        {
            "on": Choice([False, True]),
            "a": Real(-2, 5, when="on"),
            "b": Real(3, 9, log=True, when="on"),
            "c": Integer(-9, 9, step=4, when="on"),
            "d": Choice([-4, -1, 2], when="on"),
            "e": Choice(["x", "y"], when="on"),
        }
    )
    result = cpso.minimize(lambda **given: len(given), space, keywords=True, max_evals=50, rng=1)
    assert (result.params, result.x.tolist()) == ({"on": False}, [0, 0, 3, -1, -1, 0])
    assert space.limits(result.x)[1:].tolist() == [[value] * 2 for value in result.x[1:]]
    assert not space.contains([0, 1, 3, -1, -1, 0])


@pytest.mark.parametrize(
    ("when", "active"),
    [
        ("b < 1", {(1, 0)}),
        ("not b > 0", {(1, 0)}),
        ("b != 1", {(1, 0), (1, 2)}),
        ("b in (0, 2)", {(1, 0), (1, 2)}),
        ("a == 0 or b == 2", {(0, 0), (1, 2)}),
        ("not (a == 1 and b == 2)", {(0, 0), (1, 0), (1, 1)}),
        ("b == 1 if a else True", {(0, 0), (1, 1)}),
        ("False", set()),
    ],
)
def test_a_comparison_with_an_inactive_variable_never_switches_another_on(when, active):
    space = Space({"c": Real(0, 1, when=when), "a": Integer(0, 1), "b": Integer(0, 2, when="a == 1")})
    assert {tuple(x[1:]) for x in space.sample(200, rng=1) if "c" in space.params(x)} == active


def test_deep_nesting_stays_small():
    chain = {f"v{k}": Integer(0, 3, when=f"v{k - 1} == 1 or v{k - 1} == 2") for k in range(1, 60)}
    assert len(Space({"v0": Integer(0, 3), **chain}).params(np.ones(60))) == 60


def test_each_level_of_a_chain_is_drawn_evenly():
    chain = {f"v{k}": Real(0, 1, when=f"v{k - 1} > 0.1") for k in range(1, 10)}
    space = Space({"v0": (0, 1), **chain})
    depths = [len(space.params(x)) for x in space.sample(2000, rng=1)]
    assert np.mean(np.equal(depths, 10)) == pytest.approx(0.9**9, abs=0.04)


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        (Real(0, "12 / n", when="n > 0"), [0, 12]),
        (Real(0, "12 / n", when="n and size > 1"), [0, 12]),
        (Real("n", "2 * n", when="n == 2 or n == 3"), [2, 6]),
        (Real("n", 9, log=True, when="not n < 1"), [1, 9]),
        (Real(0, "8 / size", when="size != 0"), [0, 16]),
        ((0, "12 / n if n > 0 else 1"), [0, 12]),
        ((0, "n if n <= 2 else 5 - n"), [0, 2]),
        (Real(0, "n", when="n > 9"), [0, 5]),
    ],
)
def test_the_maximal_box_knows_what_conditions_say(variable, expected):
    space = Space({"v": variable, "n": Integer(0, 5), "size": Choice([0, 0.5, 4])})
    assert space.maximal()[0].tolist() == expected


def test_a_branch_keeps_its_share_of_samples_though_most_of_its_draws_are_empty():
    space = Space({"kind": Choice([*"abc"]), "u": (0, 1), "v": Real("u", 0.02, when="kind == 'a'")})
    points = space.sample(3000, rng=1)
    assert space.contains(points).all()
    assert np.bincount(points[:, 0].astype(int)) == pytest.approx(1000, rel=0.1)


def test_a_branch_without_points_is_left_out():
    space = Space({"kind": Choice([*"ab"]), "u": (1, 2), "v": Real("u", 0.5, when="kind == 'a'")})
    assert space.sample(100, rng=1)[:, 0].tolist() == [1] * 100


def test_x0_may_leave_out_an_inactive_variable_or_give_it_anything():
    start = {"material": "steel", "width": 5, "ribs": 0}
    swarm = cpso.Swarm(BEAM, x0=[start, start | {"height": 99, "holes": None}], method="inertia")
    assert swarm.ask()[:2].tolist() == [[0, 5, 0, 1, 0.1, 0.1]] * 2
    with pytest.raises(ValueError, match="every active variable; it lacks 'height'"):
        cpso.Swarm(BEAM, x0=start | {"ribs": 2})


def test_vectorized_keywords_and_workers_give_the_same_run():
    rule = cpso.Constraint(lambda width, height=0.0, **_: [width + height, width - height], upper=[60, 25])
    runs = [
        cpso.minimize(cost, BEAM, keywords=True, constraints=rule, max_evals=300, rng=1, **options).x.tolist()
        for options in ({}, {"vectorized": True}, {"workers": 2})
    ]
    assert runs[0] == runs[1] == runs[2]


def test_the_declaration_survives_pickle_json_and_its_own_repr():
    space = Space(BEAM | {"k": Choice(["a", None], when="ribs"), "open": Real([0, None], [None, "width"])})
    copies = [
        pickle.loads(pickle.dumps(space)),
        Space.from_description(json.loads(json.dumps(space.describe(), allow_nan=False))),
        eval(repr(space), dict(vars(cpso))),
    ]
    assert copies == [space] * 3
    assert Space(BEAM) != Space(BEAM | {"height": Real(1, "3 * width", when="ribs > 2")})


def test_a_condition_given_as_a_function_is_saved_as_text():
    space = Space({"n": Integer(0, 3), "k": Choice(["a", "b"], when=lambda n: n > 1)})
    assert Space.from_description(json.loads(json.dumps(space.describe()))) == pickle.loads(
        pickle.dumps(space)
    )
    assert [list(space.params(x)) for x in ([1, 0], [2, 0])] == [["n"], ["n", "k"]]


@pytest.mark.parametrize("cls", [cpso.Swarm, cpso.Tracker])
def test_a_saved_or_copied_run_goes_on_with_the_same_bits(cls, tmp_path):
    start = {"material": "steel", "width": 5, "ribs": 2, "height": 11, "holes": [0.3, 0.7], "far": 3e4}
    swarm = cls(BEAM | {"far": (0, None)}, x0=start, max_evals=600, rng=1)

    def advance(run, batches):
        for _ in range(batches):
            if not run.done:
                run.tell(np.cos(run.ask()).sum(axis=1))
        return run.result().x.tolist()

    advance(swarm, 2)
    swarm.save(tmp_path / "run")
    twins = cls.load(tmp_path / "run"), copy.deepcopy(swarm), pickle.loads(pickle.dumps(swarm))
    assert [advance(twin, 600) for twin in twins] == [advance(swarm, 600)] * 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Real(0, 1, when=True), "when must be an expression"),
        (lambda: Space({"a": Real(0, 1, when="a > 0")}), "'a' uses that variable itself"),
        (lambda: Space({"a": Real(0, 1, when="b"), "b": Real(0, 1, when="a")}), "'a', 'b' use each other"),
        (lambda: Space(BEAM | {"b": Real(0, 1, when="rib > 0")}), "`when` of 'b'.* Did you mean 'ribs'"),
        (lambda: Space(BEAM | {"b": Real(0, 1, when="material == 'wood'")}), "not one of"),
        (lambda: cpso.minimize(lambda height, **_: 0, BEAM, keywords=True), "as in height=0"),
    ],
)
def test_a_bad_condition_is_explained(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def weight(width, w, n, shift, height=0.25, finish=None):
    coat = np.where(finish == "oil", 0.1, np.where(finish == "wax", 0.3, 0.2))
    return np.log(width / 3) ** 2 + np.sum((w - shift) ** 2) + np.sum(n) + np.exp(height) + coat


PANEL = {
    "width": Real(0.1, 100, log=True),
    "w": Real(None, None, shape=2),
    "n": Integer(1, 9, step=2, shape=2),
    "height": Real(1, "width", when="width > 2"),
    "finish": Choice(["oil", "wax"], when="height > 1.5"),
}


@pytest.mark.parametrize("width", [1, 5])
def test_a_formula_takes_defaults_as_the_plain_function_does(width):
    compiled = cpso.formula(weight)
    start = {"width": width, "w": [1, 2], "n": [3, 5], "height": 2, "finish": "wax"}
    for budget in (1, 10_000):
        result = cpso.minimize(compiled, PANEL, x0=start, args=(4,), keywords=True, max_evals=budget, rng=1)
        assert compiled(shift=4, **result.params) == result.fun
        assert weight(shift=4, **result.params) == pytest.approx(result.fun)
    assert result.x[:5] == pytest.approx([2, 4, 4, 1, 1], rel=1e-3)
    optional = cpso.formula(lambda height=None, **_: -1 if height is None else height)
    result = cpso.minimize(optional, PANEL, x0=start, keywords=True, max_evals=1, rng=1)
    assert result.fun == result.params.get("height", -1)


def test_texts_see_values_and_the_resting_value_of_an_inactive_variable():
    result = cpso.minimize(
        "log(width / 1.5)**2 + sum((w - 40)**2) + sum(n) + height + (finish == 'wax')",
        PANEL,
        x0={"width": 1, "w": 1, "n": 3},
        constraints=["w[0] + height <= 31", "sum(n) >= 4"],
        max_evals=20_000,
        rng=1,
    )
    assert result.x[:3] == pytest.approx([1.5, 30, 40], rel=1e-2)
    assert result.fun == pytest.approx(105, rel=1e-4)


class Outputs(NamedTuple):
    mass: Any
    stress: Any


@pytest.mark.parametrize("form", [Outputs, dict, make_dataclass("Record", Outputs._fields)])
def test_the_outputs_of_a_split_batch_come_back_in_order(form):
    def model(width, w, n, height=0.0, finish=None):
        return form(mass=width + height + (w * w).sum(axis=-1), stress=9 / (width + height))

    single, batched = (
        cpso.minimize(
            model,
            PANEL,
            x0={"width": 3, "w": 1, "n": 1, "height": 1},
            objective="mass + sum(n)",
            constraints=cpso.Constraint("stress", upper=2),
            keywords=True,
            vectorized=flag,
            max_evals=300,
            rng=1,
        )
        for flag in (False, True)
    )
    assert single.x.tolist() == batched.x.tolist()
    assert batched.maxcv == 0
