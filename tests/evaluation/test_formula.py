"""Formulas and texts in a run: as objectives and constraints, and together with the other features."""

import pickle
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cpso
from cpso import Choice, Constraint, Integer

BOX = [(-5, 5)] * 6
PAIR = {"a": (0, 10), "b": ("a", 10)}
MIXED = {"kind": Choice(["steel", "wood"]), "size": Choice([0.5, 2, 8]), "n": Integer(1, 9), "w": (0, 3)}
T = np.linspace(0, 4, 3000)


@cpso.formula
def rastrigin(x):
    return 10 * len(x) + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))


@cpso.formula
def misfit(x, t, y):
    return np.mean((x[0] * np.exp(-x[1] * t) - y) ** 2)


@cpso.formula
def mass(kind, size, n, w):
    return np.exp(np.where(kind == "steel", 0.7, 0.3)) * (size - 3) ** 2 + (n // 2 - 3) ** 2 + np.sin(w) ** n


def same(first, second):
    return (first.fun, first.x.tolist(), first.nfev) == (second.fun, second.x.tolist(), second.nfev)


@pytest.mark.parametrize(("method", "traits"), [("auto", {"expensive": True}), ("spso2011", {})])
def test_a_run_has_the_bits_of_one_that_calls_the_formula_from_python(method, traits):
    options = {"method": method, "max_evals": 600, "rng": 1} | traits  # so `auto` has one search at a time
    result = cpso.minimize(rastrigin, BOX, **options)
    assert rastrigin(result.x) == result.fun
    assert same(result, cpso.minimize(lambda x: rastrigin(x), BOX, jac=rastrigin.jacobian, **options))
    if method != "auto":
        assert same(result, cpso.minimize(lambda x: rastrigin(x), BOX, vectorized=True, **options))
    assert same(result, cpso.minimize(rastrigin, BOX, vectorized=True, **options))


def test_the_function_runs_once_for_a_run_and_sees_the_data_of_that_run():
    centre, calls = np.zeros(2), []

    @cpso.formula(check=False)
    def bowl(x):
        calls.append(1)
        return np.sum((x - centre) ** 2)

    for target in (1, 3):
        centre[:], calls[:] = target, []
        result = cpso.minimize(bowl, BOX[:2], max_evals=1000, rng=1)
        assert len(calls) == 1
        assert result.x == pytest.approx(centre, abs=1e-5)
        assert bowl(centre) == 0


@pytest.mark.parametrize("workers", [2, map, "executor"])
def test_workers_do_not_change_a_fit(workers):
    options = {"args": (T, 2 * np.exp(-0.7 * T)), "max_evals": 500, "rng": 1}
    with ThreadPoolExecutor(2) as executor:
        shared = cpso.minimize(
            misfit, BOX[:2], workers=executor if workers == "executor" else workers, **options
        )
    assert same(shared, cpso.minimize(misfit, BOX[:2], **options))
    assert shared.x == pytest.approx([2, 0.7], abs=1e-3)
    assert misfit(shared.x, *options["args"]) == shared.fun


def test_keywords_may_be_integers_and_choices():
    result = cpso.minimize(mass, MIXED, keywords=True, max_evals=3000, rng=1)
    assert (result.params["kind"], result.params["size"], result.params["n"] // 2) == ("wood", 2, 3)
    assert mass(**result.params) == mass(*result.params.values()) == result.fun
    assert mass("steel", 8, 3, 1.5) == pytest.approx(mass.fun("steel", 8, 3, 1.5), rel=1e-14)


def test_truths_add_up_as_in_the_function_itself():
    by_name, by_position = (
        cpso.formula(lambda a, b: (a > 0) + (b > 0)),
        cpso.formula(lambda x: (x[0] > 0) + (x[1] > 0)),
    )
    assert by_name(a=1.0, b=1.0) == 2
    assert by_position([1.0, 1.0]) == 1


def test_code_for_a_batch_works_with_vectorized():
    rows = cpso.formula(lambda points: np.sum((points[:, 1:] - 1) ** 2, axis=1) + points[:, 0] ** 2)
    rule = Constraint(cpso.formula(lambda points: [points[:, 0], points[:, 1]]), lower=[1, 2])
    result = cpso.minimize(rows, BOX[:3], vectorized=True, constraints=rule, max_evals=3000, rng=1)
    assert result.x == pytest.approx([1, 2, 1], abs=1e-4)
    assert rows(result.x[None])[0] == result.fun


@pytest.mark.parametrize(
    ("text", "bounds", "expected"),
    [
        ("(a - 7)**2 + (b - 3)**2", PAIR, [5, 5]),
        ("sum((x - 1)**2) + x[0] + x1", BOX[:3], [0.5, 0.5, 1]),
        ("(1 if kind == 'wood' else 2) + abs(size - 3) + abs(n - 4) + (w - 1)**2", MIXED, [1, 2, 4, 1]),
    ],
)
def test_a_text_is_a_formula(text, bounds, expected):
    assert cpso.minimize(text, bounds, max_evals=4000, rng=1).x == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "rules",
    [
        Constraint("a * b", upper=4),
        "a * b <= 4",
        ["4 / a ≥ b"],
        Constraint(cpso.formula(lambda x, k: [x[0] * x[1] * k, x[0]]), upper=[8, 9], args=2),
        Constraint(cpso.formula(lambda a, b: a * b), upper=4, keywords=True),
        [Constraint(lambda x: x[0], lower=0.1), Constraint("a * b", upper=4), Constraint("b", upper=9)],
    ],
)
def test_compiled_constraints_hold(rules):
    result = cpso.minimize("(a - 3)**2 + (b - 3)**2", PAIR, constraints=rules, max_evals=3000, rng=1)
    assert result.x == pytest.approx([2, 2], abs=1e-3)
    assert result.x.prod() <= 4 + 1e-15


def test_compiled_constraints_give_the_run_of_python_ones_and_call_no_python():
    bounds = {"size": Choice([0.5, 2, 8]), "w": (0, 3)}
    options = {"method": "spso2011", "rng": 1, "max_evals": 4000}
    slow = cpso.minimize(
        "-size * w", bounds, constraints=Constraint(lambda x: x[0] + x[1], upper=4), **options
    )
    calls = []
    sys.setprofile(lambda frame, event, arg: calls.append(frame.f_code.co_name))
    try:
        fast = cpso.minimize("-size * w", bounds, constraints=Constraint("size + w", upper=4), **options)
    finally:
        sys.setprofile(None)
    assert same(fast, slow)
    assert 0 < calls.count("measure") < 20


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fun": "a + c"}, "the objective uses 'c', which is not a variable"),
        ({"fun": "a^2"}, r"Did you mean 'a\*\*2'"),
        ({"fun": "a", "args": 1}, "takes no args"),
        ({"fun": cpso.formula(lambda x: x)}, r"one number.*shape \(2,\)"),
        ({"fun": cpso.formula(lambda x: None)}, "must return real numbers; got None"),
        ({"constraints": Constraint("a *", upper=1)}, "the constraint is not a well-formed"),
        ({"constraints": Constraint("a > b", lower=0)}, "True or False"),
        ({"constraints": Constraint("x", upper=[1, 2, 3])}, "3 limits, but returned 2"),
        ({"constraints": "a < b"}, "<=, >= or =="),
        ({"constraints": "a * b"}, "a text that compares"),
    ],
)
def test_a_bad_formula_is_refused_before_the_run(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        cpso.minimize(**{"fun": "a", "bounds": PAIR} | options)


def test_a_large_fit_needs_no_memory_for_each_particle():
    t = np.linspace(0, 1, 100_000)
    spread = cpso.formula(lambda x: np.std(np.cumsum(x[0] * t + x[1])[::-1] - t))
    tracemalloc.start()
    result = cpso.minimize(spread, BOX[:2], method=cpso.methods.spso2011(particles=200), max_evals=200, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * t.nbytes
    assert result.fun == pytest.approx(spread.fun(result.x), rel=1e-12)


def test_formulas_pickle_and_serve_as_methods():
    class Model:
        shift = 2

        @cpso.formula
        def cost(self, x):
            return np.sum((x - self.shift) ** 2)

    assert pickle.loads(pickle.dumps(rastrigin)) is rastrigin
    assert pickle.loads(pickle.dumps(Model().cost))([3, 4]) == 5


def test_a_swarm_with_compiled_constraints_is_saved_and_goes_on(tmp_path):
    rules = [Constraint(cpso.formula(lambda x: x @ x), upper=9), "x0 >= 1"]
    swarm = cpso.Swarm(BOX, constraints=rules, max_evals=900, rng=1)
    swarm.tell(rastrigin(swarm.ask()))
    swarm.save(tmp_path / "run.cpso")
    # A swarm is told no derivatives, so its twin is a run on a plain function.
    whole = cpso.minimize(lambda x: rastrigin(x), BOX, constraints=rules, max_evals=900, rng=1)
    for copy in (
        pickle.loads(pickle.dumps(swarm)),
        cpso.Swarm.load(tmp_path / "run.cpso", constraints=rules),
    ):
        while not copy.done:
            copy.tell(rastrigin(copy.ask()))
        assert same(copy.result(), whole)


def test_a_tracker_follows_data_that_changes():
    centre = np.zeros(2)

    def move(result):
        centre[:] = 2 if result.nfev > 600 else 0

    moving = cpso.formula(lambda x: np.sum((x - centre) ** 2))
    assert cpso.track(moving, BOX[:2], callback=move, max_evals=1500, rng=1).x == pytest.approx(
        [2, 2], abs=0.05
    )


def test_a_weighted_sum_compiles_as_one_formula():
    rule = Constraint(lambda x: [x[0] + x[1], x[2]], upper=[1, 0])
    total = cpso.WeightedSum(
        [rastrigin, lambda x: max(x[0], x[1])], [(0, 50), (3, -3)], penalties=[(7, rule)]
    )
    points = np.random.default_rng(1).uniform(-3, 3, (9, 3))
    assert cpso.formula(total)(points) == pytest.approx([total(x) for x in points], rel=1e-13)


def test_a_run_of_a_formula_resumes_from_its_checkpoint(tmp_path):
    def interrupt(result):
        if result.nfev > 300:
            raise KeyboardInterrupt

    options = {"max_evals": 900, "rng": 1, "constraints": "x0 + x1 >= 1"}
    with pytest.raises(KeyboardInterrupt):
        cpso.minimize(rastrigin, BOX, checkpoint=tmp_path / "run.cpso", callback=interrupt, **options)
    resumed = cpso.minimize(rastrigin, BOX, checkpoint=tmp_path / "run.cpso", **options)
    assert same(resumed, cpso.minimize(rastrigin, BOX, **options))


@pytest.mark.parametrize("fun", [rastrigin, "sum(x**2)"])
def test_a_study_takes_formulas_and_texts(fun):
    table = cpso.study("spso2011", [cpso.study.Problem(fun, BOX)], runs=2, max_evals=200)
    assert all(0 < run.result.fun < 200 for cell in table.cells for run in cell.runs)
