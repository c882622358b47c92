"""The traced code sees the user's real objects, and leaves them as a plain call would."""

import copy
import enum
import io
import math
import pdb
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

import cpso
from cpso import Choice

SENTINEL, WEIGHTS, LATEST = object(), np.array([1.0, 2.0]), None


class Norm(enum.Enum):
    L1 = 1
    L2 = 2


class Order(enum.IntEnum):
    FIRST = 1
    SECOND = 2


@dataclass(frozen=True)
class Material:
    density: float

    def cost(self, a):
        return self.density * a if a > 1.5 else 0


@pytest.mark.parametrize(
    ("options", "fun"),
    [
        (["l2", None], lambda m, a: a if m is None else a + 10),
        (["l2", None], lambda m, a: a + len(m) if m is not None else a),
        (["l2", None, ""], lambda m, a: a if m else -a),
        (list(Norm), lambda m, a: a * m.value if m is Norm.L2 else a - len(m.name)),
        (list(Order), lambda m, a: a * m if m is Order.SECOND else isinstance(m, Order) + len(m.name)),
        ([True, False], lambda m, a: a if m is True else -a),
        ([1, 2.5, 3], lambda m, a: a * m if isinstance(m, int) else -a),
        ([1, 2.5, 3], lambda m, a: a * m if type(m) is float else {1: 5, 3: 6}[m]),
        ([Fraction(1, 2), 2], lambda m, a: a + m.denominator),
        (
            ["a", 2, (3, 4)],
            lambda m, a: a * m[1] if isinstance(m, tuple) else a if isinstance(m, str) else m * a,
        ),
        (["oak", "ash"], lambda m, a: {"oak": 1, "ash": 2}[m] * a + m.startswith("o") + (m in ("ash",))),
        ([np.tanh, math.log, lambda v: v if v > 1.5 else 0], lambda m, a: m(a) + (m is np.tanh)),
        ([Material(2), Material(3)], lambda m, a: m.cost(a) + m.density),
        ([[1, 2], [3, 4, 5]], lambda m, a: sum(a**k for k in m) + np.mean(m)),
    ],
)
def test_a_choice_is_the_option_itself(options, fun):
    space = cpso.Space({"m": Choice(options), "a": (1, 2)})
    seen = []
    result = cpso.minimize(
        cpso.formula(fun, check=False),
        space,
        keywords=True,
        method=cpso.methods.spso2011(particles=40),
        max_evals=40,
        rng=1,
    )
    compiled = cpso.formula(fun)
    cpso.minimize(compiled, space, keywords=True, max_evals=5, rng=1)
    assert result.fun == pytest.approx(fun(**result.params))
    for point in space.sample(20, rng=1):
        params = space.params(point)
        seen.append(params["m"])
        assert compiled(**params) == pytest.approx(fun(**params))
    assert all(any(option is each for each in seen) for option in options)


def test_is_changes_nothing_else_in_the_function():
    def fun(x, scale=SENTINEL, function=np.tanh):
        out = np.zeros(2)
        if (
            scale is SENTINEL
            and function is np.tanh
            and np is sys.modules["numpy"]
            and isinstance(x, np.ndarray)
        ):
            out[0] = x[0]
        return out[0] + (x is x[:]) + (WEIGHTS is globals()["WEIGHTS"])

    assert cpso.formula(fun)([5.0]) == fun(np.array([5.0])) == 6


class Model:
    calls = 0

    def __init__(self):
        self.weights, self.scratch, self.history, self.best, self.notes = None, np.ones(2), [], math.inf, {}

    def __call__(self, x):
        global LATEST
        Model.calls += 1
        if self.weights is None:
            self.weights = np.ones(2)
            self.weights[1] = 3
        self.notes["size"], self.notes["point"], LATEST = len(x), x, [x[0]]
        self.scratch[:] = x * self.weights
        self.history.append({"x": x[0]})
        if x[0] > 0:
            self.positive = True
        self.best = min(self.best, x[0])
        return self.finish(self.scratch.sum())

    def finish(self, value):
        return value


def test_a_finished_trace_keeps_what_is_constant_and_leaves_no_symbol():
    model, calls = Model(), Model.calls
    assert cpso.formula(model)([1, 2]) == 7
    assert type(model.weights) is np.ndarray and model.weights.tolist() == [1, 3]
    assert (model.notes, model.history, model.best, LATEST) == ({"size": 2}, [], math.inf, None)
    assert model.scratch.tolist() == [1, 1] and not hasattr(model, "positive")
    assert Model.calls == calls + 1
    assert cpso.formula(model)([2, 2]) == 8


@pytest.mark.parametrize(
    "ending", [lambda value: float(str(value)), lambda value: {}[1], lambda value: "text"]
)
def test_a_failed_trace_leaves_everything_as_it_was(ending):
    model, calls, errors = Model(), Model.calls, np.geterr()

    def finish(value):
        model.scratch[0] = WEIGHTS[0] = 9
        with np.errstate(over="call"):
            return ending(value)

    model.finish = finish
    before = copy.deepcopy(vars(model))
    with pytest.raises((TypeError, KeyError)):
        cpso.formula(model)([1, 2])
    np.testing.assert_equal(vars(model), before)
    assert (Model.calls, LATEST, WEIGHTS.tolist(), np.geterr()) == (calls, None, [1, 2], errors)


def test_eval_and_exec_see_the_globals_and_the_variables():
    def fun(x, scale=2):
        names = {"x": x}
        exec("y = 0\nfor v in x:\n    if v > 1:\n        y += v", names)
        return eval("scale * np.sum(WEIGHTS * x)") + locals()["scale"] + names["y"]

    assert cpso.formula(fun)([1, 2]) == fun(np.array([1, 2])) == 14


def test_a_debugger_sees_the_globals_and_the_variables():
    shown, tracer = io.StringIO(), sys.gettrace()
    debugger = pdb.Pdb(
        stdin=io.StringIO("p WEIGHTS.sum() + scale, np.shape(x)\ncontinue\n"), stdout=shown, nosigint=True
    )

    def fun(x, scale=2):
        debugger.set_trace()
        return x[0] if x[0] > 0 else 0

    try:
        assert cpso.formula(fun)([1, 2]) == 1
    finally:
        sys.settrace(tracer)
    assert "5.0" in shown.getvalue() and "(2,)" in shown.getvalue()


def test_code_without_a_source_compiles():
    code = (
        "import cpso\nfrom math import sqrt\n"
        "class Bowl:\n    def __call__(self, x):\n        return sqrt(x[0]) if x[0] > 1 else 2 - x[0]\n"
        "print(round(cpso.minimize(cpso.formula(Bowl()), [(-3, 3)], max_evals=500, rng=1).fun, 3))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "1.0\n"


def test_a_generator_that_the_function_seeds_is_no_noise():
    def fun(x):
        return x[0] * np.random.default_rng(3).normal() + np.random.RandomState(seed=1).rand()

    assert cpso.formula(fun)([2.0]) == fun([2.0])
