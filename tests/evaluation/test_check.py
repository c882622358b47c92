"""A run compares each formula with its plain function."""

import pickle

import numpy as np
import pytest

import cpso

BOX = [(-1, 2)] * 2
SHORT = {"max_evals": 400, "rng": 1}
DIFFERS = "as a formula, but .* as a plain function"
T = np.linspace(0, 5, 50)


def traced(value):
    """No tracer can hide this, so it stands for any difference that nobody has thought of."""
    return "Symbol" in object.__repr__(value)


def two_faced(x, gap=1.0):
    return np.sum(x**2) + (gap if traced(x) else 0)


@pytest.mark.parametrize("gap", [1.0, 1e-8, np.nan, np.inf])
def test_a_difference_is_an_error_before_the_run_begins(gap):
    with pytest.raises(ValueError, match=DIFFERS):
        cpso.minimize(cpso.formula(two_faced), BOX, args=(gap,), callback=pytest.fail, **SHORT)


def test_the_error_shows_both_values_and_the_point():
    fun = cpso.formula(lambda a: 0 * a + (11.5 if traced(a) else 1.25))
    with pytest.raises(
        ValueError, match=r"gives 11.5 as a formula, but 1.25 as a plain function, at \{'a': 1\."
    ):
        cpso.minimize(fun, {"a": (1, 2)}, keywords=True)


def test_check_false_leaves_it_out_and_survives_pickling():
    for fun in (
        cpso.formula(two_faced, check=False),
        cpso.formula(check=False)(two_faced),
        cpso.formula(cpso.formula(two_faced), check=False),
        pickle.loads(pickle.dumps(cpso.formula(two_faced, check=False))),
    ):
        assert cpso.minimize(fun, BOX, **SHORT).fun == pytest.approx(1)


@pytest.mark.parametrize(
    "run",
    [
        lambda f: cpso.minimize("sum(x)", BOX, constraints=cpso.Constraint(f, upper=3), **SHORT),
        lambda f: cpso.Swarm(BOX, constraints=["sum(x) <= 3", cpso.Constraint(f, upper=3)]),
        lambda f: cpso.minimize(cpso.formula(lambda x: {"a": x[0], "b": f(x)}), BOX, objective="a", **SHORT),
        lambda f: cpso.pareto(cpso.formula(lambda x: [x[0], f(x)]), BOX, **SHORT),
        lambda f: cpso.pareto(
            cpso.formula(lambda x: {"a": x[0], "b": f(x)}), BOX, objectives=["a", "b"], **SHORT
        ),
        lambda f: cpso.minimize(cpso.formula(cpso.WeightedSum([f.fun], [(0, 1)])), BOX, **SHORT),
        lambda f: cpso.maximize(f, BOX, vectorized=True, workers=2, **SHORT),
        lambda f: cpso.minimize(
            cpso.formula(lambda x: np.array([f(row) for row in x[:, :]])), BOX, vectorized=True, **SHORT
        ),
        lambda f: cpso.track(f, BOX, **SHORT),
    ],
)
def test_every_use_of_a_formula_is_checked(run):
    run(cpso.formula(lambda x: two_faced(x, 0.0)))
    with pytest.raises(ValueError, match=DIFFERS):
        run(cpso.formula(two_faced))


def test_an_output_that_does_not_vary_is_compared_too():
    fun = cpso.formula(lambda x: {"cost": x[0], "mode": "a" if traced(x) else "b"})
    with pytest.raises(ValueError, match="'a' for 'mode'"):
        cpso.minimize(fun, BOX, objective="cost", **SHORT)


@pytest.mark.parametrize("options", [list("abcdefghijklmnopqrst"), [k / 4 for k in range(20)]])
def test_each_option_is_tried(options):
    for odd in options:
        fun = cpso.formula(lambda a, m, odd=odd: a + (m == odd) * (5 if traced(a) else 4))
        with pytest.raises(ValueError, match=DIFFERS):
            cpso.minimize(fun, {"a": (0, 1), "m": cpso.Choice(options)}, keywords=True, callback=pytest.fail)


def test_an_error_at_the_result_carries_the_result():
    def fun(x):
        bowl = np.sum(x**2)
        return bowl - (bowl < 1e-6) * (1 if traced(x) else 0)

    with pytest.raises(ValueError, match=DIFFERS) as caught:
        cpso.minimize(cpso.formula(fun), BOX, **SHORT)
    unchecked = cpso.minimize(cpso.formula(fun, check=False), BOX, **SHORT)
    assert (caught.value.result.fun, caught.value.result.nfev) == (unchecked.fun, unchecked.nfev)


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.sum(np.cos(T * np.exp(60 + x[0]))),
        lambda x: np.sum((x[0] * np.exp(-x[1] * T) - 2 * np.exp(-0.7 * T)) ** 2),
        lambda x: np.sum(np.exp(x[0] * T) ** 2) - np.sum(np.exp(2 * x[0] * T)[::-1]),
        lambda x: (np.exp(1e-12 * x[0]) - 1 - 1e-12 * x[0]) * 1e24,
        lambda x: np.sum(np.floor(np.log(np.exp(np.rint(T + 9 * x[0]))))),
        lambda x: np.where(np.sum(np.exp(x[0] * T / 9)) < 60, 1e6, x[0]),
        lambda x: np.sum(np.sqrt(np.cosh(x) ** 2 - np.sinh(x) ** 2 - 1)),
        lambda x: np.sum(np.cos(np.cumsum(np.outer(T, [1e15, 3e15]) @ x))),
        lambda x: np.sum((x[0].item() * T.astype(np.float32) - 1) ** 2),
    ],
)
def test_rounding_raises_no_false_alarm(fun):
    for seed in range(3):
        cpso.minimize(cpso.formula(fun), BOX, max_evals=3000, rng=seed)


def test_a_long_loop_does_not_excuse_a_difference():
    def fun(x):
        a, b = x
        for _ in range(300):
            a, b = 0.8 * a - 0.6 * b, 0.6 * a + 0.8 * b
        return a + (1e-7 if traced(x) else 0)

    with pytest.raises(ValueError, match=DIFFERS):
        cpso.minimize(cpso.formula(fun), BOX, **SHORT)


def test_points_where_the_plain_function_raises_are_skipped():
    fun = cpso.formula(lambda a, n: a + 1 / (n - n) ** 2 * 0 if not traced(a) else a)
    assert cpso.minimize(fun, {"a": (1, 2), "n": cpso.Integer(0, 3)}, keywords=True, **SHORT).fun == 1


@pytest.mark.parametrize("limits", [{"upper": 0.5}, {"lower": 0.5, "upper": 0.5}])
def test_the_plain_function_gets_only_valid_points_and_the_run_is_undisturbed(limits):
    seen = []

    def fun(x):
        if not traced(x):
            seen.append(x.copy())
        return np.sum((x - 1) ** 2)

    space, rule = cpso.Space({"a": (0, 1), "b": (0, "a")}), cpso.Constraint(lambda x: x[0] + x[1], **limits)
    generators = np.random.default_rng(1), np.random.default_rng(1)
    checked, unchecked = (
        cpso.minimize(cpso.formula(fun, check=check), space, constraints=rule, max_evals=500, rng=rng)
        for check, rng in zip((True, False), generators, strict=True)
    )
    assert (checked.x.tolist(), checked.nfev) == (unchecked.x.tolist(), unchecked.nfev)
    assert generators[0].random() == generators[1].random()
    assert len(seen) >= 2
    assert space.contains(seen).all()
    assert all(limits.get("lower", 0) - 1e-8 <= sum(x) <= 0.5 + 1e-8 for x in seen)


def test_under_an_equality_the_first_valid_point_is_compared():
    with pytest.raises(ValueError, match=DIFFERS) as caught:
        cpso.minimize(cpso.formula(two_faced), BOX, constraints="sum(x) == 1", max_evals=5000, rng=1)
    assert caught.value.result.nfev < 200
