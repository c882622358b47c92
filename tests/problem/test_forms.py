"""How constraints are declared and called."""

import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, sparse

import cpso
from cpso import Constraint

BOX = {"a": (-5, 5), "b": (-5, 5)}


def sphere(x):
    return x[..., 0] * x[..., 0] + x[..., 1] * x[..., 1]


def total(x):
    return x[..., 0] + x[..., 1]


def solve(constraints, fun=sphere, bounds=BOX, **options):
    options = {"max_evals": 1200, "rng": 1, "method": "constriction"} | options
    return cpso.minimize(fun, bounds, constraints=constraints, **options)


@pytest.mark.parametrize(
    "form",
    [
        Constraint(total, lower=1),
        [Constraint(lambda x: -total(x), upper=-1)],
        (Constraint(lambda x: [x[0], x[1]], lower=0.5),),
        Constraint(lambda x: np.array([total(x), x[0]]), lower=[1, None], upper=[None, 3]),
        Constraint(lambda x, least: total(x) - least, lower=0, args=1),
        optimize.LinearConstraint([1, 1], 1, 1),
        optimize.LinearConstraint(sparse.csr_array([[1.0, 1], [1, -1]]), [1, -9]),
        optimize.NonlinearConstraint(lambda x: x[0] + x[1], 1, np.inf),
        optimize.Bounds([0.5, 0.5], np.inf),
        {"type": "ineq", "fun": lambda x: x[0] + x[1] - 1, "jac": None},
        [{"type": "EQ", "fun": lambda x, a, b: x[a] + x[b] - 1, "args": [0, 1]}, optimize.Bounds(-9, 9)],
    ],
)
def test_every_form_gives_the_same_answer(form):
    assert solve(form).x == pytest.approx([0.5, 0.5], abs=1e-2)


@pytest.mark.parametrize(
    "nothing", [None, [], Constraint(lambda x: [], upper=0), Constraint(total, upper=99)]
)
def test_constraints_that_never_bind_leave_the_run_alone(nothing):
    assert solve(nothing).x.tolist() == solve(()).x.tolist()


def by_name(a, b):
    return a * a + b * b


@pytest.mark.parametrize(
    ("constraint", "options"),
    [
        (Constraint(lambda p: p[:, 0] + p[:, 1], 1, 1), {"vectorized": True}),
        (Constraint(lambda p: p[:, :1] + p[:, 1:], 1, 1, vectorized=True), {}),
        (Constraint(lambda x: x[0] + x[1], 1, 1, vectorized=False), {"vectorized": True}),
        (optimize.NonlinearConstraint(lambda x: x[0] + x[1], 1, 1), {"vectorized": True}),
        (Constraint(lambda b, a: a + b, 1, 1), {"fun": by_name, "keywords": True}),
        (Constraint(lambda a, b: [a + b], 1, 1), {"fun": by_name, "keywords": True, "vectorized": True}),
        (Constraint(lambda x: x[0] + x[1], 1, 1), {"fun": by_name, "keywords": True}),
        (Constraint(lambda a, b: a + b, 1, 1, keywords=True), {}),
        (Constraint(total, 1, 1), {"fun": lambda x, zero: sphere(x) + zero, "args": (0,)}),
    ],
)
def test_every_way_of_calling_gives_the_same_bits(constraint, options):
    assert solve(constraint, **options).x.tolist() == solve(Constraint(total, 1, 1)).x.tolist()


@pytest.mark.parametrize(
    "constraint",
    [
        optimize.LinearConstraint([1, 1], 1, 1),
        optimize.NonlinearConstraint(total, 1, 1, jac=lambda x: sparse.csr_array([[1.0, 1.0]])),
        Constraint(total, 1, 1, jac=lambda x: [1, 1]),
        Constraint(lambda x: (total(x), np.ones((1, 2))), 1, 1, jac=True),
        Constraint(lambda p: p.sum(axis=1), 1, 1, jac=np.ones_like, vectorized=True),
        Constraint(lambda a, b: a + b, 1, 1, jac=lambda a, b: {"b": 1, "a": 1}, keywords=True),
        Constraint(lambda x, k: k * total(x), 1, 1, jac=lambda x, k: [k, k], args=(1,)),
    ],
)
def test_every_way_of_giving_derivatives_gives_the_bits_of_exact_ones(constraint):
    assert solve(constraint).x.tolist() == solve("a + b == 1").x.tolist()


def test_ask_and_tell_give_the_same_bits_through_pickling():
    line = Constraint(total, 1, 1)
    swarm = cpso.Swarm(BOX, constraints=line, max_evals=1200, rng=1, method="constriction")
    while not (swarm := pickle.loads(pickle.dumps(swarm))).done:
        swarm.tell(sphere(swarm.ask()))
    assert (swarm.result().x.tolist(), swarm.result().maxcv) == (solve(line).x.tolist(), solve(line).maxcv)


def test_a_swarm_shows_named_options_by_name():
    space = {"metal": cpso.Choice(["tin", "iron"]), "x": (0, 1)}
    swarm = cpso.Swarm(space, constraints=Constraint(lambda metal, x: len(metal), lower=4), rng=1)
    assert set(swarm.ask()[:, 0]) == {1}


def test_instruction_sets_give_the_same_bits(tmp_path):
    script = (
        "import cpso\n"
        "ring = cpso.Constraint(lambda x: [sum(x * x), sum(x)], [4, 1], [4, None])\n"
        "space = cpso.ordered(list('abcd'), -3, 3)\n"
        "result = cpso.minimize(max, space, constraints=ring, method='spso2011', max_evals=400, rng=1)\n"
        "print(result.x.tolist())"
    )
    native = {name: value for name, value in os.environ.items() if name != "CPSO_ISA"}
    native["PYTHONPATH"] = os.path.dirname(os.path.dirname(cpso.__file__))
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=env, cwd=tmp_path)
        for env in (native, native | {"CPSO_ISA": "baseline"})
    )
    assert first == second


def test_a_constraint_may_overwrite_its_point_and_reuse_its_array():
    out = np.empty(1)

    def careless(x):
        out[0] = total(x)
        x[:] = np.nan
        return out

    line = Constraint(total, 1, 1)
    assert solve([Constraint(careless, 1, 1), line]).x.tolist() == solve([line, line]).x.tolist()


@pytest.mark.parametrize("undefined", [math.nan, math.inf, np.ma.masked])
def test_no_value_is_a_violation(undefined):
    result = solve(Constraint(lambda x: undefined if x[0] < 1 else 0.0, upper=1), max_evals=2000)
    assert 1 <= result.x[0] < 1.02


def test_nan_everywhere():
    result = solve(Constraint(lambda x: math.nan, lower=0), max_iter=5)
    assert (result.success, result.nfev, result.maxcv) == (False, 0, math.inf)


def test_infinity_meets_an_open_limit():
    assert solve(Constraint(lambda x: math.inf, lower=0)).fun < 1e-3


def test_tol_sets_how_exactly_an_equality_holds():
    result = solve(Constraint(total, 1, 1, tol=0.1), max_evals=3000)
    assert result.x.sum() == pytest.approx(0.9, abs=1e-3)
    assert result.maxcv == 1 - result.x.sum() <= 0.1


@pytest.mark.parametrize(
    "line",
    [Constraint(lambda x: 1e-9 * total(x), 1e-9, 1e-9), Constraint(lambda x: 1e-9 * (total(x) - 1), 0, 0)],
)
def test_the_default_tolerance_shrinks_for_tiny_values(line):
    assert solve(line).x.sum() == pytest.approx(1, abs=1e-5)


def test_an_equality_that_the_space_already_keeps():
    result = solve(Constraint(lambda x: 0.3 * (x.sum() - 1), 0, 0), bounds=cpso.simplex(list("abcdef")))
    assert (result.nfev, result.nit) == (1200, 29)


def test_maxcv_follows_the_best_point_without_further_calls():
    seen = []
    solve(Constraint(total, 1, 1, tol=0.1), callback=seen.append)
    assert [result.maxcv for result in seen] == [abs(total(result.x) - 1) for result in seen]


@pytest.mark.parametrize("call", [1, 500])
def test_an_exception_reaches_the_caller_with_the_point_and_the_result(call):
    points = []

    def failing(x):
        points.append(x.copy())
        return 1 / (call - len(points)) * 0 + total(x)

    with pytest.raises(ZeroDivisionError) as caught:
        solve([Constraint(total, upper=9), Constraint(failing, lower=1)])
    assert f"constraints[1] was called at the point a={float(points[-1][0])!r}" in caught.value.__notes__[0]
    assert caught.value.result.success == (call > 1)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: total, TypeError, "bare function.*lower=0.*upper=0"),
        (lambda: [Constraint(total, 0), total], TypeError, r"constraints\[1\] is a bare function"),
        (lambda: Constraint(total), ValueError, "lower=0.*upper=0"),
        (lambda: "a < b", TypeError, "must be a cpso.Constraint.*'a < b'"),
        (lambda: Constraint(3, 0), TypeError, "must be a function; got 3"),
        (lambda: Constraint(total, 2, 1), ValueError, "lower=2.0, upper=1.0"),
        (lambda: Constraint(total, math.nan), ValueError, "lower limit.*got nan"),
        (lambda: Constraint(total, upper=-math.inf), ValueError, "upper limit.*got -inf"),
        (lambda: Constraint(total, "a"), TypeError, "lower limit.*got 'a'"),
        (lambda: Constraint(total, [0, 0], [1, 1, 1]), ValueError, "as many lower limits"),
        (lambda: Constraint(total, 0, tol=-1), ValueError, "tol.*-1"),
        (lambda: Constraint(total, [0, 0]), ValueError, "2 limits, but returned 1"),
        (lambda: Constraint(lambda x: None, 0), TypeError, "real numbers; got NoneType"),
        (lambda: Constraint(lambda x: 1j, 0), TypeError, "real numbers; got complex"),
        (lambda: Constraint(lambda x: x[x > 0], 0), ValueError, "as many values"),
        (lambda: Constraint(lambda x: x[0] > 1, 0), TypeError, "True or False"),
        (lambda: Constraint(lambda x: x[0] + x[1], 0, vectorized=True), ValueError, r"\(40,\).*\(2,\)"),
        (lambda: {"type": "le", "fun": total}, ValueError, "'eq', 'ineq'; got 'le'"),
        (lambda: {"type": "eq", "func": total}, ValueError, "Did you mean 'fun'"),
        (lambda: {"fun": total}, ValueError, "needs the keys"),
        (lambda: optimize.LinearConstraint([1, 1, 1], 0), ValueError, r"2 variables; got shape \(1, 3\)"),
    ],
)
def test_a_bad_constraint_is_refused_before_the_first_evaluation(make, error, words):
    with pytest.raises(error, match=words):
        solve(make(), fun=pytest.fail)
