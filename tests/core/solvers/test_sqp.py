"""SQP, as the default method runs it on problems with constraints."""

import contextlib
import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import cpso
from cpso import Constraint

WEIGHTS = np.arange(1.0, 7)
BOX = [(-2, 2)] * 6
LEAST = -np.linalg.norm(WEIGHTS)  # of `tilt` on the unit ball


def tilt(x):
    return np.sum(WEIGHTS * x)


def radius(x):
    return np.sum(x**2)


def outputs(x):
    return {"cost": tilt(x), "radius": radius(x)}


def solved(fun, bounds, best, calls, error=1e-9, **options):
    """Return a run that comes within `error` of `best` in that many calls. Its budget rules out models."""
    stop = cpso.stop.Target(best + error * abs(best))
    options["callback"] = lambda result: result.nfev > calls
    result = cpso.minimize(fun, bounds, max_evals=10**6, stop=stop, **{"rng": 1} | options)
    assert result.fun == pytest.approx(best, rel=max(error, 1e-7))
    assert result.fun <= best + error * abs(best)
    return result


@pytest.mark.parametrize("lower", [None, 1])
@pytest.mark.parametrize(
    ("fun", "rule", "options", "calls"),
    [
        (tilt, radius, {}, 200),
        (tilt, radius, {"jac": lambda x: WEIGHTS}, 30),
        (cpso.formula(tilt), cpso.formula(radius), {}, 30),
        (outputs, "radius", {"objective": "cost"}, 300),
        (cpso.formula(outputs), "radius", {"objective": "cost"}, 60),
    ],
)
def test_each_kind_of_constraint_and_derivative_is_followed(fun, rule, options, calls, lower):
    result = solved(fun, BOX, LEAST, calls, constraints=Constraint(rule, lower, 1, tol=1e-8), **options)
    assert result.calls_by_solver == {"sqp": result.nfev}


def test_maximizing_turns_the_derivatives():
    result = cpso.maximize(cpso.formula(tilt), BOX, constraints="sum(x**2) <= 1", max_evals=40, rng=1)
    assert result.fun == pytest.approx(-LEAST, rel=1e-10)


def test_the_objective_sees_only_valid_points_and_the_constraints_only_points_of_the_space():
    space = cpso.Space({"a": (0, 2), "b": (0, "a"), "c": ("b ** 2", 3), "e": cpso.Real(1e-3, 9, log=True)})
    seen, asked = [], []

    def rules(x):
        asked.append(x)
        return [x @ x, x[0] * x[3]]

    def fun(x):
        seen.append(x)
        return x[2] - 4 * x[1] - x[0] + 0.1 * x[3]

    constraint = Constraint(rules, [4, 0.5], [4, None])
    result = cpso.minimize(fun, space, constraints=constraint, max_evals=1500, rng=1)
    called, checked = np.array(seen), np.array(asked)
    assert np.abs((called**2).sum(axis=1) - 4).max() <= 1e-8
    assert (called[:, 0] * called[:, 3]).min() >= 0.5
    assert ((checked[:, 1] <= checked[:, 0]) & (checked[:, 1] ** 2 <= checked[:, 2])).all()
    rows = [
        {"type": "eq", "fun": lambda x: x @ x - 4},
        {"type": "ineq", "fun": lambda x: [x[0] * x[3] - 0.5, x[0] - x[1], x[2] - x[1] ** 2]},
    ]
    peer = optimize.minimize(fun, [1, 1, 1, 1], method="SLSQP", constraints=rows, tol=1e-12)
    assert result.fun == pytest.approx(peer.fun, rel=1e-7)


def test_fifty_weights_reach_their_least_variance():
    rng = np.random.default_rng(0)
    factors, returns = rng.normal(size=(50, 5)), rng.uniform(0.02, 0.15, 50)
    covariance = 0.01 * factors @ factors.T + np.diag(rng.uniform(0.01, 0.09, 50))
    matrix, levels = np.array([np.ones(50), returns]), np.array([1, 0.1])
    spread = np.linalg.solve(covariance, matrix.T)
    best = levels @ np.linalg.solve(matrix @ spread, levels)
    constraint = Constraint(lambda w: matrix @ w, levels, levels)
    solved(lambda w: w @ covariance @ w, [(-1, 1)] * 50, best, 2500, 1e-6, constraints=constraint)


def test_a_battery_lands_on_the_vertex():
    prices = 50 + 30 * np.sin(np.arange(24) / 2) + np.random.default_rng(0).uniform(0, 9, 24)
    sums = np.tril(np.ones((24, 24)))
    peer = optimize.linprog(prices, np.vstack([sums, -sums]), [8] * 24 + [2] * 24, bounds=(-3, 3))
    constraint = Constraint(np.cumsum, -2, 8)
    solved(lambda power: prices @ power, [(-3, 3)] * 24, peer.fun, 200, constraints=constraint)


def test_a_formula_under_148_equalities_takes_few_calls():
    def links(x):
        return x[2:] - 0.5 * (x[1:-1] + x[:-2]) - 0.01 * np.sin(x[1:-1])

    path = [0.1, 0.2]
    for _ in range(148):
        path.append(0.5 * (path[-1] + path[-2]) + 0.01 * np.sin(path[-1]))
    fun = cpso.formula(lambda x: 1 + np.sum((x - np.array(path)) ** 2))
    solved(fun, [(-2, 2)] * 150, 1, 30, constraints=Constraint(cpso.formula(links), 0, 0))


def test_a_hanging_chain_is_untangled():
    def lengths(x):
        return (
            np.diff(np.concatenate(([0], x[:29], [1]))) ** 2
            + np.diff(np.concatenate(([0], x[29:], [0]))) ** 2
        )

    places = np.arange(30) - 14.5  # Each joint bears the same weight, so the slopes rise in equal steps.
    step = optimize.brentq(lambda s: 0.05 * np.cos(np.arctan(s * places)).sum() - 1, 0, 10, xtol=1e-15)
    best = np.cumsum(0.05 * np.sin(np.arctan(step * places)))[:-1].sum()
    constraint = Constraint(cpso.formula(lengths), 0.05**2, 0.05**2)
    fun = cpso.formula(lambda x: np.sum(x[29:]))
    solved(fun, [(0, 1)] * 29 + [(-1, 0)] * 29, best, 300, 1e-6, constraints=constraint)


WRONG = [
    lambda x: np.full(6, np.nan),
    lambda x: np.full(6, np.inf),
    lambda x: np.zeros(6),
    lambda x: -2 * x,
    lambda x: 2 * x[::-1],
    lambda x: 2.1 * x + 0.1,
]


@pytest.mark.parametrize("jac", WRONG)
def test_wrong_derivatives_cost_calls_but_not_the_answer(jac):
    solved(tilt, BOX, LEAST, 200, constraints=Constraint(radius, 1, 1, jac=jac))
    solved(tilt, BOX, LEAST, 1000, jac=jac, constraints=Constraint(radius, upper=1))


def test_given_derivatives_spare_calls_of_the_constraint():
    def calls(jac):
        asked = []
        constraint = Constraint(lambda x: asked.append(x) or radius(x), 1, 1, jac=jac)
        solved(np.sum, [(-2, 2)] * 100, -10, 100, jac=np.ones_like, constraints=constraint)
        return len(asked)

    assert calls(lambda x: 2 * x) < calls(None) / 4


def test_a_jac_of_the_wrong_shape_is_refused():
    constraint = Constraint(lambda x: x[:2], 1, 1, jac=lambda x: np.eye(6, 2))
    with pytest.raises(ValueError, match=r"jac of the constraint .* shape \(2, 6\); got \(6, 2\)"):
        cpso.minimize(tilt, BOX, constraints=constraint, rng=1)
    with pytest.raises(TypeError, match="leave out jac"):
        Constraint("x0 <= 1", jac=np.ones_like)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("fun", "rule", "lower", "upper", "best"),
    [
        (tilt, lambda x: np.sum(np.abs(x)), None, 1, -6),  # kinks that meet at the optimum
        (lambda x: 1 + np.max(np.abs(x)), tilt, 21, 21, 2),
        (lambda x: 1 + np.sum(np.sqrt(x + 2)), lambda x: x[0] + x[1], -3, None, 2),  # infinite slopes
        (tilt, lambda x: [radius(x), 2 * radius(x) - 1, radius(x) ** 2], 1, 1, LEAST),  # one rule three times
        (tilt, lambda x: [radius(x), 2 - radius(x)], None, 1 + 1e-12, LEAST),  # no room between them
        (tilt, lambda x: [radius(x), 0 * x[0]], None, 1, LEAST),
        (tilt, lambda x: np.sqrt(1 - radius(x) / 9), np.sqrt(8 / 9), None, LEAST),  # NaN farther out
    ],
)
def test_awkward_problems_are_solved(fun, rule, lower, upper, best, exact):
    form = cpso.formula if exact else lambda function: function
    with np.errstate(invalid="ignore"):
        solved(form(fun), BOX, best, 20_000, 1e-6, constraints=Constraint(form(rule), lower, upper))


def test_values_with_few_digits_still_give_a_gradient():
    constraint = Constraint(radius, 1, 1)
    result = solved(lambda x: round(tilt(x), 5), BOX, round(LEAST, 4), 500, 1e-4, constraints=constraint)
    assert result.calls_by_solver == {"sqp": result.nfev}


def test_ranges_may_be_far_too_wide():
    solved(tilt, [(-1e6, 1e6)] * 6, LEAST, 1000, constraints=Constraint(radius, upper=1))


@pytest.mark.parametrize(
    ("fun", "options"),
    [
        (tilt, {"constraints": ["sum(x**2) <= 1", "x0 >= 1.5"]}),
        (tilt, {"constraints": ["sum(x) == 1", "sum(x) == 2"], "max_evals": 2000}),
        (outputs, {"objective": "cost", "constraints": ["radius <= 1", "radius >= 2"], "max_evals": 2000}),
    ],
)
def test_constraints_that_contradict_each_other_end_without_success(fun, options):
    result = cpso.minimize(fun, BOX, rng=1, **options)
    assert not result.success
    assert 0.2 < result.maxcv < 1.3


FORMS = [
    (tilt, {"constraints": Constraint(radius, 1, 1, tol=1e-8)}),
    (outputs, {"objective": "cost", "constraints": ["radius <= 1", "x0 + x1 >= -0.1"]}),
]


@pytest.mark.parametrize(("fun", "options"), FORMS)
def test_a_search_goes_on_with_the_same_bits_from_any_batch(fun, options):
    def run(saved):
        swarm = cpso.Swarm(BOX, max_evals=10**5, rng=1, **options)
        for _ in range(60):
            points = swarm.ask()
            swarm = pickle.loads(pickle.dumps(swarm)) if saved else swarm
            swarm.tell([fun(x) for x in points])
            swarm = pickle.loads(pickle.dumps(swarm)) if saved else swarm
        return points.tolist(), swarm.result().x.tolist()

    assert run(True) == run(False)


def test_a_constraint_that_raises_at_any_call_changes_nothing():
    def run(period):
        calls = itertools.count(1)

        def rule(x):
            if next(calls) % period == 0:
                raise KeyError
            return radius(x)

        swarm, batches = cpso.Swarm(BOX, constraints=Constraint(rule, 1, 1), max_evals=10**5, rng=1), []
        for _ in range(1000):
            with contextlib.suppress(KeyError):
                batches.append(swarm.ask())
                swarm.tell([tilt(x) for x in batches[-1]])
            if len(batches) == 20:
                return np.concatenate(batches).tolist()
        return None

    assert run(53) == run(59) == run(10**9)


@pytest.mark.parametrize("exact", [False, True])
def test_dependent_limits_alone_are_followed_too(exact):
    targets = np.linspace(0, 1, 25) + np.random.default_rng(0).normal(0, 0.2, 25)
    best = np.sum((optimize.isotonic_regression(targets).x.clip(0, 1) - targets) ** 2)

    def misfit(x):
        return np.sum((x - targets) ** 2)

    bounds = cpso.ordered([f"x{j}" for j in range(25)], 0, 1)
    solved(cpso.formula(misfit) if exact else misfit, bounds, best, 10 if exact else 150)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize(("fun", "options"), FORMS)
def test_workers_reach_the_same_answer(fun, options, asynchronous):
    options = options | {"max_evals": 1500, "rng": 1}
    with ThreadPoolExecutor(2) as pool:
        result = cpso.minimize(fun, BOX, workers=pool, asynchronous=asynchronous, **options)
    assert result.fun == pytest.approx(cpso.minimize(fun, BOX, **options).fun, rel=1e-7)
    assert result.calls_by_solver["sqp"] > 100
