"""The trust region, as `auto` uses it: with a small budget, and with constraints on outputs."""

import numpy as np
import pytest

import cpso
from cpso import Constraint

LOADS = np.array([61, 37, 19, 7, 1])
LIGHTEST = 0.0624 * (LOADS**0.25).sum() ** (4 / 3)  # by Lagrange's conditions
STIFF = {"objective": "mass", "constraints": Constraint("deflection", upper=1)}
SEEDS = pytest.mark.parametrize("seed", range(4))


def cantilever(x):
    return {"mass": 0.0624 * x.sum(), "deflection": LOADS @ x**-3.0}


def bowl(x):
    return ((x - 1) ** 2).sum()


@SEEDS
def test_a_rotated_quadratic_takes_few_calls(seed):
    matrix = np.random.default_rng(seed).normal(size=(4, 4))
    result = cpso.minimize(lambda x: ((matrix @ (x - 1)) ** 2).sum(), [(-5, 5)] * 4, max_evals=70, rng=seed)
    assert result.fun < 1e-10


@SEEDS
def test_a_design_ends_on_its_curved_limit_and_inside_it(seed):
    result = cpso.minimize(cantilever, [(1, 10)] * 5, **STIFF, max_evals=120, rng=seed)
    assert result.outputs["deflection"] <= 1
    assert result.fun == pytest.approx(LIGHTEST, rel=1e-5)


@SEEDS
def test_it_meets_an_equality_from_a_start_where_nothing_is_valid(seed):
    result = cpso.maximize(
        lambda x: {"total": x.sum(), "square": x @ x},
        [(-3, 5)] * 4,
        objective="total",
        constraints=Constraint("square", 1, 1),
        max_evals=80,
        rng=seed,
    )
    assert result.success
    assert result.x == pytest.approx(0.5, abs=1e-4)


@SEEDS
def test_a_design_in_wide_ranges_is_not_drawn_into_its_poles(seed):
    result = cpso.minimize(cantilever, [(0.01, 100)] * 5, **STIFF, max_evals=150, rng=seed)
    assert result.fun == pytest.approx(LIGHTEST, rel=1e-4)


def test_units_change_nothing():
    units = 2.0 ** np.array([-30, 0, 12, 40, -3])

    def scaled(x):
        outputs = cantilever(x / units)
        return {"mass": 2.0**-40 * outputs["mass"], "deflection": 2.0**50 * outputs["deflection"]}

    plain = cpso.minimize(cantilever, [(1, 10)] * 5, **STIFF, max_evals=40, rng=1)
    options = STIFF | {"constraints": Constraint("deflection", upper=2.0**50)}
    other = cpso.minimize(scaled, np.outer(units, [1, 10]), **options, max_evals=40, rng=1)
    assert (other.x / units).tolist() == plain.x.tolist()


@SEEDS
def test_it_finds_the_optimum_of_the_half_that_does_not_fail(seed):
    def fragile(x):
        return cantilever(x) if x[0] + x[1] > 11 else {"mass": np.nan, "deflection": np.nan}

    result = cpso.minimize(fragile, [(1, 10)] * 5, **STIFF, max_evals=200, rng=seed)
    assert result.fun == pytest.approx(LIGHTEST, rel=1e-4)


@SEEDS
def test_it_follows_the_edge_where_calls_begin_to_fail(seed):
    fragile = cpso.Simulation(lambda x: bowl(x) if x.sum() < 0 else np.nan)
    result = cpso.minimize(fragile, [(-5, 5)] * 3, max_evals=300, rng=seed)
    assert result.fun == pytest.approx(3, rel=1e-3)


@SEEDS
def test_it_follows_dependent_limits(seed):
    target = np.array([0.1, 0.4, 0.2, 0.5, 0.9, 0.7])
    result = cpso.minimize(
        lambda x: ((x - target) ** 2).sum(), cpso.ordered("abcdef", 0, 1), max_evals=80, rng=seed
    )
    assert result.x == pytest.approx([0.1, 0.3, 0.3, 0.5, 0.8, 0.8], abs=1e-5)


@SEEDS
@pytest.mark.parametrize(
    ("rule", "least"),
    [
        (Constraint(np.sum, upper=0), 4),
        (Constraint(np.sum, 0, 0), 4),
    ],
)
def test_it_follows_a_constraint_that_repairs_its_points(rule, least, seed):
    result = cpso.minimize(
        bowl, [(-2, 5), (-5, 3), (-9, 9), (-2, 2)], constraints=rule, max_evals=100, rng=seed
    )
    assert result.fun == pytest.approx(least, rel=1e-6)


@SEEDS
def test_it_reaches_the_optimum_on_a_curved_one(seed):
    ball = Constraint(lambda x: x @ x, upper=1)
    result = cpso.minimize(
        bowl, [(-2, 5), (-5, 3), (-9, 9), (-2, 2)], constraints=ball, max_evals=100, rng=seed
    )
    assert result.fun == pytest.approx(1, rel=1e-9)


@SEEDS
def test_reals_make_up_for_the_rounding_of_integers(seed):
    pairs = np.mgrid[1:11, 1:11].reshape(2, -1).T.astype(float)
    spare = 1 - pairs**-3 @ LOADS[:2]
    masses = pairs[spare > 0].sum(axis=1) + (LOADS[2:] ** 0.25).sum() ** (4 / 3) / np.cbrt(spare[spare > 0])
    bounds = [cpso.Integer(1, 10)] * 2 + [(1, 10)] * 3
    result = cpso.minimize(cantilever, bounds, **STIFF, max_evals=300, rng=seed)
    assert result.fun == pytest.approx(0.0624 * masses.min(), rel=1e-5)


@pytest.mark.parametrize("calls", [1, 4, 9, 23, 57, 110])
def test_a_resumed_run_keeps_its_bits(tmp_path, calls):
    def run(stop_at=None, **options):
        seen = []

        def fragile(x):
            if len(seen) == stop_at:
                raise KeyboardInterrupt
            seen.append(x.tolist())
            return cantilever(x) if x[0] < 6.1 else {"mass": np.nan, "deflection": np.nan}

        bounds = [(1, 10)] * 4 + [cpso.Integer(1, 10)]
        rules = [STIFF["constraints"], Constraint("x1 + x2 <= 9.5")]
        cpso.minimize(fragile, bounds, objective="mass", constraints=rules, max_evals=150, rng=3, **options)
        return seen

    with pytest.raises(KeyboardInterrupt):
        run(calls, checkpoint=tmp_path / "run")
    rest = run(checkpoint=tmp_path / "run")
    assert len(rest) < 150 or calls < 9
    assert rest == run()[-len(rest) :]


@SEEDS
def test_it_keeps_off_a_bound_on_which_calls_fail(seed):
    costs = np.array([0, 1, 3, 5])

    def energy(x):
        return {"energy": x @ (costs + np.log(x)) if x.all() else np.nan, "total": x.sum()}

    whole = Constraint("total", 1, 1)
    result = cpso.minimize(
        energy, [(0, 5)] * 4, objective="energy", constraints=whole, max_evals=250, rng=seed
    )
    assert result.fun == pytest.approx(-np.log(np.exp(-costs).sum()), abs=1e-5)


def test_a_simulation_opens_with_models_whatever_its_budget():
    result = cpso.minimize(cpso.Simulation(bowl), [(-5, 5)] * 4, stop=cpso.stop.Target(1e-8), rng=1)
    assert result.fun <= 1e-8
    assert result.nfev < 40


def test_a_long_run_of_a_plain_function_keeps_no_models():
    swarm = cpso.Swarm([(-5, 5)] * 3, max_evals=5000, rng=1)
    while not swarm.done:
        swarm.tell([bowl(x) for x in swarm.ask()])
    assert not [
        name for name in swarm._engine.state() if "trust_region" in name or name.startswith("archive.")
    ]


WEIGHTS = cpso.simplex([f"w{i}" for i in range(12)])


def distance_from(target):
    """Smooth and convex, but far from a quadratic, and 0 at the target."""
    return cpso.Simulation(lambda w: np.sqrt(1e-3 + ((w - target) ** 2).sum()) - np.sqrt(1e-3))


def test_no_run_on_a_simplex_stalls_with_a_weight_at_0():
    for seed in range(100):
        target = np.random.default_rng(seed).dirichlet(np.ones(12))
        result = cpso.minimize(distance_from(target), WEIGHTS, max_evals=300, rng=seed)
        assert result.x == pytest.approx(target, abs=1e-4), seed


@pytest.mark.parametrize("left_over", [0, 1e-15, 1e-9])
def test_the_last_weight_grows_from_what_the_others_have_left_over(left_over):
    start = np.append(np.full(11, (1 - left_over) / 11), left_over)
    start[-1] = max(np.subtract.reduce([1, *start[:-1]]), 0)
    start[-2] = min(start[-2], np.subtract.reduce([1, *start[:-2]]))
    target = np.arange(1, 13) / 78
    result = cpso.minimize(distance_from(target), WEIGHTS, x0=start, max_evals=180, rng=1)
    assert result.x == pytest.approx(target, abs=1e-3)


@SEEDS
def test_it_wastes_no_calls_on_steps_that_a_simplex_turns_back(seed):
    seen, loss = [], distance_from(np.random.default_rng(seed).dirichlet(np.ones(12))).fun
    cpso.minimize(lambda w: seen.append(w.round(5)) or loss(w), WEIGHTS, max_evals=60, rng=seed)
    assert len(np.unique(seen, axis=0)) == 60
