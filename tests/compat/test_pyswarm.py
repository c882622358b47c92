"""The stand-in for pyswarm, against the original."""

import inspect
import pickle

import numpy as np
import pytest

from cpso.compat.pyswarm import pso

LB, UB = [-3, -1], [2, 6]


@pytest.fixture
def original():
    return pytest.importorskip("pyswarm").pso


def banana(x, lift=5, *, tilt=2):
    return x[0] ** 4 - 2 * x[1] * x[0] ** 2 + x[1] ** 2 + x[0] ** 2 - tilt * x[0] + lift


def parabola(x, *args, **kwargs):
    return [-((x[0] + 0.25) ** 2) + 0.75 * x[1]]


def test_same_arguments_and_defaults(original):
    theirs, ours = (
        [(p.name, p.default) for p in inspect.signature(f).parameters.values()] for f in (original, pso)
    )
    assert ours == [*theirs, ("processes", 1)]


@pytest.mark.parametrize(
    "options",
    [
        {"maxiter": 12},
        {"minfunc": 1e9},
        {"minfunc": -1, "minstep": 1e9},
        {"patience": 3},
        {"maxiter": 6, "intvar": [1]},
        {"maxiter": 6, "args": (1,), "kwargs": {"tilt": 3}, "bounds": [(0, 1), (0, 3)]},
        {"maxiter": 6, "init": np.linspace([-9, 0], [9, 3], 20)},
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_same_run_when_nothing_but_inertia_moves_the_particles(original, options, seed):
    options = {"swarmsize": 20, "omega": -0.7, "phip": 0, "phig": 0, "particle_output": True} | options
    theirs, ours = (solve(banana, LB, UB, seed=seed, **options) for solve in (original, pso))
    if theirs.nit < options.get("maxiter", 100):  # it leaves out the iteration in which it stops
        theirs.update(nit=theirs.nit + 1, nfev=theirs.nfev + 20)
    assert set(ours.keys()) == set(theirs)
    for name, value in theirs.items():
        assert ours[name] == pytest.approx(value), name


@pytest.mark.parametrize("limits", [{"f_ieqcons": parabola}, {"ieqcons": [lambda x, lift: parabola(x)[0]]}])
def test_constraints_hold_at_or_above_zero(limits):
    x, f = pso(banana, LB, UB, args=(5,), seed=1, **limits)
    assert parabola(x)[0] >= 0
    assert f == banana(x) == pytest.approx(4.5, abs=1e-4)  # As in pyswarm, no point is moved onto the limit.


def test_the_result_unpacks_and_has_fields():
    result = pickle.loads(pickle.dumps(pso(banana, LB, UB, seed=1, particle_output=True)))
    x, f, particles, values = result
    assert x is result.x is result["x"] is result[0]
    assert f == dict(result)["fun"] == result.get("fun") == values.min()
    assert values.tolist() == [banana(point) for point in particles]
    assert "nit" in result
    assert "nfev=" in repr(result)
    assert not hasattr(result, "jac")


def test_repeatable_after_the_global_seed_and_with_processes():
    runs = []
    for processes in (1, 2):
        np.random.seed(4)  # noqa: NPY002
        runs.append(pso(banana, LB, UB, args=(1,), maxiter=3, processes=processes).x.tolist())
    assert runs[0] == runs[1] != pso(banana, LB, UB, args=(1,), maxiter=3).x.tolist()


def test_nothing_feasible():
    result = pso(pytest.fail, LB, UB, ieqcons=[lambda x: x[0] - 9], maxiter=3, seed=1)
    assert (result.success, result.fun, result.x[0], result.nfev) == (False, np.inf, 2, 0)


def test_only_debug_prints(capsys):
    pso(banana, LB, UB, maxiter=2, seed=1)
    assert capsys.readouterr() == ("", "")
    pso(banana, LB, UB, maxiter=2, seed=1, debug=True)
    assert capsys.readouterr().out.count("Iteration") == 3


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"ub": None}, ValueError),
        ({"intvar": [2]}, ValueError),
        ({"intvar": [0.5]}, TypeError),
        ({"init": np.zeros((3, 2))}, ValueError),
        ({"swarmsize": 0}, ValueError),
        ({"swarmsize": 10**12}, MemoryError),
        ({"ieqcons": parabola}, TypeError),
        ({"omega": "a"}, TypeError),
        ({"pool": None}, TypeError),
    ],
)
def test_a_bad_argument_is_named(options, error):
    with pytest.raises(error, match=next(iter(options))):
        pso(pytest.fail, **{"lb": LB, "ub": UB} | options)


@pytest.mark.parametrize("processes", [1, 2])
def test_the_objective_follows_the_constraints_at_each_point_which_may_give_any_number_of_values(processes):
    stored = {}

    def simulate(x):
        if x[0] < 0:
            return [-1]
        stored["cost"] = x @ x
        return [x[0] - 1, x[1] - 1]

    result = pso(
        lambda x: stored.pop("cost"),
        [-5, -5],
        [5, 5],
        f_ieqcons=simulate,
        seed=1,
        swarmsize=40,
        processes=processes,
    )
    assert result.fun == result.x @ result.x == pytest.approx(2, abs=0.01)
