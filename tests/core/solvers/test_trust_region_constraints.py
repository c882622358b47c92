"""The trust region follows a constraint equally well wherever it comes from."""

import numpy as np
import pytest

import cpso
from cpso import Constraint

SEEDS = pytest.mark.parametrize("seed", range(5))


def guarded(fun, rule, lower=-np.inf, upper=np.inf):
    """The function, which must never see a point that breaks the rule."""

    def checked(x):
        assert np.all(
            (lower - 1e-6 * (lower == upper) <= rule(x)) & (rule(x) <= upper + 1e-6 * (lower == upper))
        )
        return fun(x)

    return checked


@SEEDS
@pytest.mark.parametrize("form", ["function", "text", "output"])
@pytest.mark.parametrize(("d", "calls", "longest"), [(6, 120, 3), (5, 100, 0.5)])
def test_a_linear_objective_on_an_ellipsoid_is_exact(d, calls, longest, form, seed):
    random = np.random.default_rng(seed)
    costs, centre, axes = random.normal(size=d), random.uniform(-1, 1, d), np.linspace(0.5, longest, d)

    def rule(x):
        return sum(((x - centre) / axes) ** 2)

    fun, options = guarded(costs.dot, rule, upper=1 + 1e-15), {"constraints": Constraint(rule, upper=1)}
    if form == "text":
        terms = [f"((x{j} - {centre[j]:.17g}) / {axes[j]:.17g}) ** 2" for j in range(d)]
        options = {"constraints": " + ".join(terms) + " <= 1"}
    elif form == "output":
        fun = lambda x: {"cost": costs @ x, "size": rule(x)}  # noqa: E731
        options = {"objective": "cost", "constraints": "size <= 1"}
    result = cpso.minimize(fun, [(-5, 5)] * d, max_evals=calls, rng=seed, **options)
    assert result.fun == pytest.approx(costs @ centre - np.linalg.norm(costs * axes), abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_it_gets_into_a_thin_tilted_ellipsoid_that_defeats_most_repairs(seed):
    random = np.random.default_rng(seed)
    costs, axes = random.normal(size=6), np.geomspace(0.1, 3, 6)
    turn = np.linalg.qr(random.normal(size=(6, 6)))[0]
    inside = Constraint(lambda x: ((turn @ (x - 0.5) / axes) ** 2).sum(), upper=1)
    result = cpso.minimize(costs.dot, [(-5, 5)] * 6, constraints=inside, max_evals=120, rng=seed)
    assert result.fun == pytest.approx(costs.sum() / 2 - np.linalg.norm(turn @ costs * axes), abs=1e-8)


@SEEDS
def test_it_follows_curved_equalities_that_no_call_ever_leaves(seed):
    def circles(x):
        return np.array([x[:2] @ x[:2], x[2:] @ x[2:]])

    fun, rule = guarded(np.sum, circles, 1, 1), Constraint(circles, 1, 1)
    result = cpso.minimize(fun, [(-3, 4)] * 4, constraints=rule, max_evals=100, rng=seed)
    assert result.x == pytest.approx(-np.sqrt(0.5), abs=1e-6)


@SEEDS
def test_it_finds_a_corner_of_a_constraint_with_kinks(seed):
    target, cube = np.array([2, -1.5, 0.2, 1]), Constraint(lambda x: abs(x).max(), upper=0.5)
    result = cpso.minimize(
        lambda x: ((x - target) ** 2).sum(), [(-3, 4)] * 4, constraints=cube, max_evals=150, rng=seed
    )
    assert result.x == pytest.approx(target.clip(-0.5, 0.5), abs=1e-3)


@SEEDS
def test_a_constraint_before_the_call_and_one_on_an_output_bind_together(seed):
    rules = [Constraint(lambda x: x @ x, upper=1), "height <= 0.28"]
    fun = guarded(lambda x: {"total": x.sum(), "height": x[0]}, lambda x: x @ x, upper=1)
    result = cpso.maximize(fun, [(-2, 3)] * 5, objective="total", constraints=rules, max_evals=100, rng=seed)
    assert result.fun == pytest.approx(0.28 + 4 * 0.48, abs=1e-8)


@SEEDS
def test_a_constraint_may_be_met_by_an_infinite_margin(seed):
    def volume(x):
        with np.errstate(divide="ignore"):
            return np.log(x).sum()

    target, small = np.array([-1, 2, 3]), Constraint(volume, upper=0)
    result = cpso.minimize(
        lambda x: ((x - target) ** 2).sum(), [(0, 4)] * 3, constraints=small, max_evals=60, rng=seed
    )
    assert result.x == pytest.approx([0, 2, 3], abs=1e-6)


@pytest.mark.parametrize("interrupted", [1, 2, 3, 30, 61, 97, 140, 200, 251, 320])
def test_a_run_that_is_interrupted_in_its_constraint_keeps_its_bits(interrupted, tmp_path):
    def run(stop_at):
        seen, checks, interrupts = [], [], 0

        def rule(x):
            checks.append(x)
            if len(checks) == stop_at:
                raise KeyboardInterrupt
            return x @ x

        ball = Constraint(rule, upper=1)
        swarm = cpso.Swarm([(-2, 3)] * 4, constraints=ball, max_evals=80, rng=1)
        while len(seen) < 80:
            try:
                points = swarm.ask()
            except KeyboardInterrupt:
                swarm.save(tmp_path / "run")
                swarm, interrupts = cpso.Swarm.load(tmp_path / "run", constraints=ball), interrupts + 1
                continue
            seen += points.tolist()
            swarm.tell(points.sum(axis=1))
        return seen, interrupts

    assert run(interrupted) == (run(None)[0], 1)


def test_constraints_that_are_too_many_to_model_leave_the_run_to_other_solvers():
    def simulate(x):
        return {"cost": ((x - 0.3) ** 2).sum(), "loads": np.full(3000, x[0])}

    options = {"objective": "cost", "constraints": "loads <= 2", "max_evals": 400, "rng": 1}
    result = cpso.minimize(simulate, [(0, 1)] * 40, **options)
    assert result.calls_by_solver["trust_region"] == 1
    assert result.fun < 1e-8
