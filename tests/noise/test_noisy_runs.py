"""`noisy=True`: the best mean, and an honest value for it."""

import math
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cpso
from cpso.cli.main import main

BOX = [(-5, 5)] * 3
METHODS = ["auto", "spso2011", "constriction"]


def bowl(x):
    return np.sum((x - 1.3) ** 2, axis=-1)


def with_noise(fun, size=1.0, seed=0):
    random = np.random.default_rng(seed)
    return lambda x: fun(x) + size * random.standard_normal(np.shape(x)[:-1])


def seeded(x, seed):
    """The best point for one seed lies about 1 from the best for their mean."""
    shift, level = np.random.default_rng(seed).standard_normal((2, 3))
    return bowl(x + shift) + 30 * level[0]


def run(fun, bounds=BOX, **options):
    return cpso.minimize(fun, bounds, **{"noisy": True, "max_evals": 1000, "rng": 1} | options)


def test_fifty_calls_place_a_parabola_and_the_value_is_honest():
    parabola = lambda x: (x[0] - 3.6) ** 2  # noqa: E731
    results = [run(with_noise(parabola, seed=k), [(0, 10)], max_evals=50, rng=k) for k in range(60)]
    errors = np.array([(result.fun - parabola(result.x)) / result.fun_stderr for result in results])
    assert sum(abs(result.x[0] - 3.6) > 0.25 for result in results) <= 3
    assert (
        np.mean(np.abs(errors) < 2) > 0.82 and abs(errors.mean()) < 0.45
    )  # three of its own standard errors


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("maximize", [False, True])
def test_fun_is_the_mean_of_the_last_calls_which_are_all_at_x(method, maximize):
    calls, noisy, sign = [], with_noise(bowl), -1 if maximize else 1

    def fun(x):
        calls.append((x.copy(), sign * noisy(x)))
        return calls[-1][1]

    result = (cpso.maximize if maximize else cpso.minimize)(
        fun, BOX, noisy=True, method=method, max_evals=2000, rng=1
    )
    points, values = map(np.array, zip(*calls[-result.calls_by_solver["measurement"] :], strict=True))
    assert (points == result.x).all() and len(calls) == result.nfev == 2000 and result.success
    assert result.fun == pytest.approx(values.mean())
    assert result.fun_stderr == pytest.approx(values.std(ddof=1) / math.sqrt(len(values)))
    assert bowl(result.x) < (0.01 if method == "auto" else 0.3)


@pytest.mark.parametrize(
    ("noise", "regret"),
    [
        (lambda value, random: value, 1e-12),
        (lambda value, random: value + 1e-6 * random.standard_normal(len(value)), 1e-7),
        (lambda value, random: value + 30 * random.standard_normal(len(value)), 0.5),
        (lambda value, random: value * np.exp(random.standard_normal(len(value))), 1e-4),
        (lambda value, random: value + random.standard_cauchy(len(value)), 0.02),
        (lambda value, random: np.where(random.random(len(value)) < 0.2, np.nan, value), 1e-6),
    ],
    ids=["none", "tiny", "huge", "proportional", "heavy-tailed", "failures"],
)
def test_each_kind_of_noise(noise, regret):
    random = np.random.default_rng(0)
    assert bowl(run(lambda x: noise(bowl(x), random), vectorized=True, max_evals=2000).x) < regret


def test_without_noise_it_follows_a_curved_valley():
    result = run(cpso.functions.rosenbrock, max_evals=4000)
    assert result.fun < 1e-10 and result.fun_stderr == 0


def test_a_large_population_is_not_misled_by_the_limits_of_a_narrow_valley():
    random, targets = np.random.default_rng(0), np.cumsum(np.linspace(1, 2, 5))

    def misses(x):
        return np.sum((np.cumsum(x, axis=-1) - targets) ** 2, axis=-1)

    for seed in range(2):
        noisy = lambda x: misses(x * random.normal(1, 0.02, x.shape))  # noqa: E731
        assert misses(run(noisy, [(0, 8)] * 5, vectorized=True, max_evals=20_000, rng=seed).x) < 0.01


def test_rare_losses_count_toward_the_mean():
    """The median is least at 0.7, and the mean at 3."""
    random = np.random.default_rng(0)
    result = run(lambda x: x[0] + 20 * (random.random() < np.exp(-x[0])), [(0, 10)], max_evals=4000)
    assert result.x[0] + 20 * np.exp(-result.x[0]) < 4.4


@pytest.mark.parametrize("method", METHODS)
def test_dependent_bounds_and_constraints_hold_at_every_call(method):
    seen, noisy = [], with_noise(lambda x: (x[0] - 7) ** 2 + (x[1] - 3) ** 2)
    bounds = {"a": (0, 10), "b": ("a", 10)}
    result = run(lambda x: noisy(seen.append(x.copy()) or x), bounds, constraints="a + b <= 9", method=method)
    assert all(a <= b and a + b <= 9 for a, b in seen)
    assert result.x == pytest.approx([4.5, 4.5], abs=0.3)


@pytest.mark.parametrize("rule", ["load <= 2", "load == 2"])
def test_a_constraint_on_a_noisy_output_applies_to_its_mean(rule):
    cost, load = with_noise(bowl, 0.5), with_noise(np.sum, 0.5, seed=1)
    result = run(
        lambda x: {"cost": cost(x), "load": load(x), "note": "text"},
        objective="cost",
        constraints=rule,
        max_evals=3000,
    )
    assert result.success and result.x == pytest.approx([2 / 3] * 3, abs=0.15)
    assert result.outputs["load"] == pytest.approx(result.x.sum(), abs=0.15)
    assert result.outputs["cost"] == pytest.approx(result.fun) and result.outputs["note"] == "text"
    assert result.active == [rule]


def test_a_mean_that_violates_a_constraint_is_no_success():
    load = with_noise(lambda x: 3 + bowl(x))
    result = run(lambda x: {"cost": x[0], "load": load(x)}, objective="cost", constraints="load <= 2")
    assert not result.success and result.maxcv > 0.5


@pytest.mark.parametrize(
    ("bounds", "ending"), [(BOX, {"max_evals": 1}), ([cpso.Integer(0, 7)], {"callback": lambda result: True})]
)
def test_an_unmeasured_point_that_violates_a_constraint_is_no_success(bounds, ending):
    result = run(
        lambda x: {"cost": x[0], "load": 9.0}, bounds, objective="cost", constraints="load <= 2", **ending
    )
    assert not result.success and math.isnan(result.fun) and "constraint" in result.message


def test_repeats_go_to_the_closest_rivals():
    means, random, calls = [3, 2, 0.3, 4, 0, 5, 2, 3], np.random.default_rng(0), []
    result = run(
        lambda x: means[calls.append(int(x[0])) or calls[-1]] + random.normal(), [cpso.Integer(0, 7)]
    )
    counts = np.bincount(calls)
    assert result.x[0] == 4 and counts[2] > 3 * counts[5]


def test_reals_integers_and_choices_together():
    random, offsets = np.random.default_rng(0), {"p": 2, "q": 1, "r": 3, "s": 0}

    def fun(a, n, kind):
        return (a - 1) ** 2 + (n - 4) ** 2 + offsets[kind] + random.normal()

    bounds = {"a": (-5, 5), "n": cpso.Integer(0, 9), "kind": cpso.Choice(list(offsets))}
    assert run(fun, bounds, keywords=True).params == {"a": pytest.approx(1, abs=0.3), "n": 4, "kind": "s"}


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_a_target_is_not_met_by_luck(method, asynchronous):
    options = {"method": method, "asynchronous": asynchronous, "max_evals": 3000}
    assert run(with_noise(bowl), stop=cpso.stop.Target(-0.5), **options).nfev == 3000
    result = run(with_noise(bowl), stop=cpso.stop.Target(3), **options)
    assert result.nfev < 3000 and bowl(result.x) < 3 and result.fun_stderr > 0 and "Target" in result.message


@pytest.mark.parametrize("budget", [{"max_iter": 5}, {"max_iter": 0}, {"max_evals": 1}, {"max_evals": 5}, {}])
@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_any_budget_ends_with_a_point(method, budget):
    result = run(with_noise(bowl), [(0, 3)], method=method, **{"max_evals": None} | budget)
    assert result.success and 0 <= result.x[0] <= 3 and sum(result.calls_by_solver.values()) == result.nfev
    assert (result.fun_stderr > 0) == (result.nfev > 1) == ("too good" not in result.message)


def test_a_run_whose_calls_all_fail_says_so():
    result = run(lambda x: np.nan, max_evals=100)
    assert not result.success and result.nfailed == 100 and "NaN" in result.message


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_common_random_numbers_give_the_same_bits_for_any_workers(method):
    options = {"seed_keyword": "seed", "method": method, "max_evals": 300}
    with ThreadPoolExecutor(3) as pool:
        forms = [{}, {"workers": pool}, {"workers": 2}, {"vectorized": True}]
        assert len({run(seeded, **options, **form).x.tobytes() for form in forms}) == 1


def test_compared_points_share_a_seed_and_the_result_is_not_tuned_to_one():
    seeds = []
    result = run(lambda x, seed: seeded(x, seeds.append(seed) or seed), seed_keyword="seed", max_evals=3000)
    measured = result.calls_by_solver["measurement"]
    assert 100 < len(set(seeds[:-measured])) < 1000 and len(set(seeds[-measured:])) == measured
    assert bowl(result.x) < 0.1 and all(type(seed) is int and 0 <= seed < 2**31 for seed in seeds)


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_trials_have_seeds_and_may_come_back_in_any_order(method):
    swarm, out = cpso.Swarm(BOX, noisy=True, seed_keyword="seed", method=method, max_evals=1500, rng=1), []
    with pytest.raises(RuntimeError, match="suggest"):
        swarm.ask()
    while not swarm.done:
        while len(out) < 6 and (trial := swarm.suggest()) is not None:
            out.append(trial)
        trial = out.pop(len(out) // 2 if trial is None or trial.id % 3 else 0)
        swarm.report(trial, seeded(trial.x, trial.seed))
        if trial.id % 400 == 0:
            swarm = pickle.loads(pickle.dumps(swarm))
            assert [each.seed for each in swarm.pending] == [each.seed for each in out]
    assert bowl(swarm.result().x) < (0.3 if method == "auto" else 6) and swarm.result().fun_stderr > 0


@pytest.mark.parametrize("method", ["auto", "spso2011"])
@pytest.mark.parametrize("crash", [70, 270, 295])
def test_a_resumed_run_gives_the_same_bits(method, crash, tmp_path):
    calls = []

    def fun(x, seed):
        calls.append(x)
        if len(calls) == crash:
            raise ConnectionError
        return {"cost": seeded(x, seed), "sizes": x}

    options = {"seed_keyword": "seed", "objective": "cost", "method": method, "max_evals": 300}
    with pytest.raises(ConnectionError):
        run(fun, checkpoint=tmp_path / "run", **options)
    resumed, whole = run(fun, checkpoint=tmp_path / "run", **options), run(fun, **options)
    assert (resumed.x.tolist(), resumed.fun) == (whole.x.tolist(), whole.fun)
    assert resumed.outputs["sizes"] == pytest.approx(whole.x)
    assert cpso.Swarm.load(tmp_path / "run").result().fun == whole.fun
    longer = run(fun, checkpoint=tmp_path / "run", **options | {"max_evals": 500})
    assert longer.nfev == 500 and longer.x.tolist() != whole.x.tolist()
    with pytest.raises(ValueError, match="noisy"):
        cpso.minimize(lambda x: 0, BOX, checkpoint=tmp_path / "run", objective="cost", method=method)


def test_known_rows_all_count_and_none_is_taken_for_the_result():
    points = np.repeat(np.random.default_rng(0).uniform(-2, 4, (60, 3)), 5, axis=0)
    values = with_noise(bowl)(points)
    values[0] = -8
    result = run(with_noise(bowl, seed=1), known=(points, values), max_evals=20)
    assert bowl(result.x) < 0.05 and result.fun > -3


def test_a_problem_file_gives_its_program_a_seed(tmp_path, capsys):
    (tmp_path / "model.py").write_text(
        "import random, sys\nrandom.seed(int(sys.argv[2]))\n"
        "print((float(sys.argv[1]) - 2)**2 + random.random())"
    )
    (tmp_path / "run.toml").write_text(
        f"[variables]\na = [0, 5]\n[program]\n"
        f"command = ['{sys.executable}', '-S', 'model.py', '{{a}}', '{{luck}}']\n"
        "[run]\nnoisy = true\nseed_keyword = 'luck'\nmax_evals = 30\nseed = 1\n"
    )
    assert main(["run", str(tmp_path / "run.toml")]) == 0
    printed = capsys.readouterr().out
    assert "standard error: 0." in printed and float(printed.split("a = ")[1].split()[0]) == pytest.approx(2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cpso.pareto(lambda x: x, BOX, noisy=True), "front of noisy values"),
        (lambda: cpso.track(bowl, BOX, noisy=True, max_evals=9), "leave out noisy"),
        (lambda: cpso.least_squares(lambda x: x, BOX, noisy=True), "same values each time"),
        (lambda: run(bowl, jac=bowl), "leave out jac"),
        (lambda: run(bowl, seed_keyword="seed"), "no such parameter"),
        (lambda: run("sum(x)", seed_keyword="seed"), "function in Python"),
        (lambda: run(seeded, seed_keyword="seed", noisy=False), "noisy=True"),
        (lambda: run(seeded, {"seed": (0, 1)}, seed_keyword="seed"), "name of a variable"),
        (lambda: run(seeded, seed_keyword=3), "name of a parameter"),
    ],
)
def test_what_does_not_go_together_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


def test_without_the_keyword_a_long_run_warns_once():
    with pytest.warns(RuntimeWarning, match="noisy=True") as caught:
        result = run(with_noise(bowl), noisy=False, max_evals=3000)
    assert len(caught) == result.calls_by_solver["repeat"] == 1 and caught[0].filename == __file__


def test_rounding_gets_no_warning_and_some_runs_repeat_nothing():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "repeat" in run(with_noise(bowl, 1e-14), noisy=False, max_evals=3000).calls_by_solver
        for options in {"expensive": True}, {"known": ([[0, 0, 0]], [5.0])}, {"integrality": [1, 1, 1]}:
            assert (
                "repeat" not in run(with_noise(bowl), noisy=False, max_evals=700, **options).calls_by_solver
            )
