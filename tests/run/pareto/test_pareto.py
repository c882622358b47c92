"""`pareto`, against fronts that are known in closed form, and with the other features."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpso

BOX = [(0, 1)] * 4
WEDGE = {"a": (0, 10), "b": ("a", 10)}


def zdt1(x):
    g = 1 + 3 * ((x[..., 1] - 0.3) * (x[..., 1] - 0.3) + np.abs(x[..., 2] - 0.6) + x[..., 3])
    return np.stack([x[..., 0], g - np.sqrt(x[..., 0] * g)], axis=-1)


def named(x):
    cost, loss = zdt1(x).T
    return {"cost": cost, "gain": -loss, "note": "fine"}


def sphere(x, k):
    """DTLZ2, whose front is the unit sphere."""
    angles, radius = np.pi / 2 * x[:, : k - 1], 1 + ((x[:, k - 1 :] - 0.4) ** 2).sum(axis=1, keepdims=True)
    ones = np.ones((len(x), 1))
    return radius * np.hstack([ones, np.cos(angles).cumprod(axis=1)]) * np.hstack([np.sin(angles), ones])


def dominated(values, others):
    return ((others[None] <= values[:, None]).all(2) & (others[None] < values[:, None]).any(2)).any(1)


def run(fun=zdt1, bounds=BOX, **options):
    return cpso.pareto(fun, bounds, **{"max_evals": 1000, "rng": 1, **options})


def bits(front):
    return front.x.tobytes(), np.abs(front.fun).tobytes(), front.nfev


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("method", ["auto", "smpso"])
def test_it_finds_an_even_front_with_its_ends(method, asynchronous):
    front = run(max_evals=20_000, method=method, vectorized=True, asynchronous=asynchronous)
    assert front.fun.shape == (100, 2)
    assert np.array_equal(front.fun, zdt1(front.x))
    assert front.hypervolume([1, 1]) > 0.65  # 2/3 for the whole curve
    assert front.fun[[0, -1]] == pytest.approx(np.array([[0, 1], [1, 0]]), abs=0.02)
    assert np.linalg.norm(np.diff(front.fun, axis=0), axis=1).max() < 0.08


@pytest.mark.parametrize("k", [3, 5, 10])
def test_many_objectives_converge_and_spread(k):
    front = run(sphere, [(0, 1)] * (k + 4), args=(k,), vectorized=True, max_evals=20_000)
    assert np.median(np.linalg.norm(front.fun, axis=1)) < 1.05  # A random point has 1.47.
    assert front.fun.max(axis=0).min() > 0.9


@given(st.integers(2, 6), st.integers(1, 150), st.integers(0, 2**32), st.booleans())
def test_no_point_is_dominated_by_any_that_was_seen_and_the_ends_are_kept(k, size, seed, coarse):
    seen, noise = [], np.random.default_rng(seed)

    def fun(x):
        values = noise.dirichlet(np.ones(k), len(x)) + 0.02 * noise.random((len(x), k))
        seen.append(values.round(1) if coarse else values)
        return seen[-1]

    front, seen = run(fun, vectorized=True, size=size, max_evals=600), np.vstack(seen)
    assert 1 <= len(front) == len(np.unique(front.fun, axis=0)) <= size
    assert not dominated(front.fun, seen).any()
    assert size < k or np.array_equal(front.fun.min(axis=0), seen.min(axis=0))


def test_the_objectives_units_do_not_matter():
    scaled = run(lambda x: zdt1(x) * [2.0**-40, 2.0**30], max_evals=3000)
    assert np.array_equal(scaled.x, run(max_evals=3000).x)


@pytest.mark.parametrize(
    "options",
    [
        {"vectorized": True},
        {"fun": lambda x: tuple(zdt1(x).tolist())},
        {"fun": lambda x: dict(zip("pq", zdt1(x), strict=True))},
        {"fun": cpso.formula(zdt1), "workers": 2},
        {"fun": cpso.formula(named), "objectives": {"cost": "min", "gain": "max"}},
        {"fun": named, "objectives": ["cost", "-gain"], "vectorized": True},
        {"fun": lambda x: zdt1(x) * [1, -1], "objectives": ["min", "max"]},
        {"fun": lambda x0, x1, x2, x3: zdt1(np.array([x0, x1, x2, x3])), "keywords": True},
        {"workers": 2},
        {"workers": ThreadPoolExecutor(2), "vectorized": True},
        {"progress": True, "callback": len, "stop": cpso.stop.Time(600)},
    ],
)
def test_every_way_to_call_gives_the_same_bits(options):
    assert bits(run(**options)) == bits(run())


@pytest.mark.parametrize("objectives", [2, {"cost": "min", "gain": "max"}])
def test_a_swarm_steps_the_same_search_through_files_and_pickles(objectives, tmp_path):
    swarm = cpso.Swarm(BOX, objectives=objectives, max_evals=1000, rng=1)
    while not swarm.done:
        points = swarm.ask()
        swarm.save(tmp_path / "run.cpso")
        swarm = pickle.loads(pickle.dumps(cpso.Swarm.load(tmp_path / "run.cpso")))
        swarm.tell(zdt1(points) if objectives == 2 else named(points))
    front = copy.copy(swarm).result()
    assert bits(front) == bits(run())
    assert objectives == 2 or [each["gain"] for each in front.outputs] == front.fun[:, 1].tolist()


def test_suggest_and_report_survive_a_file(tmp_path):
    swarm = cpso.Swarm(BOX, objectives=2, max_evals=2000, rng=1)
    for _ in range(200):
        swarm.suggest()
    swarm.save(tmp_path / "run.cpso")
    swarm = cpso.Swarm.load(tmp_path / "run.cpso")
    out = swarm.pending
    while out:
        swarm.report(out[0], zdt1(out.pop(0).x))
        out += filter(None, [swarm.suggest()])
    assert swarm.result().nfev == 2000
    assert swarm.result().hypervolume([1, 1]) > 0.6


@pytest.mark.parametrize(("simulated", "budget"), [(False, 200), (True, 40)])
@pytest.mark.parametrize("share", [0.005, 0.05, 0.75])
def test_a_run_that_raised_resumes_with_the_same_bits(share, simulated, budget, tmp_path):
    calls, fails_at = [], max(round(share * budget), 1)

    def fun(x):
        calls.append(x)
        return zdt1(x) if len(calls) != fails_at else 1 / 0

    wrap, path = cpso.Simulation if simulated else lambda fun: fun, tmp_path / "run.cpso"
    with pytest.raises(ZeroDivisionError) as caught:
        run(wrap(fun), max_evals=budget, checkpoint=path)
    assert isinstance(caught.value.result, cpso.Front)
    assert bits(run(wrap(fun), max_evals=budget, checkpoint=path)) == bits(run(wrap(zdt1), max_evals=budget))
    assert len(calls) == budget + 1
    assert cpso.Swarm.load(path).result().nfev == budget
    with pytest.raises(ValueError, match="another problem"):
        cpso.minimize(sum, BOX, checkpoint=path)


@pytest.mark.parametrize("rule", ["a + b <= 12", "total <= 12", cpso.Constraint(sum, upper=12)])
def test_it_keeps_to_dependent_bounds_and_both_kinds_of_constraint(rule):
    def fun(x):
        assert x[0] <= x[1]
        return {"left": x[0], "right": x[1], "total": x[0] + x[1]}

    front = run(fun, WEDGE, objectives={"left": "max", "right": "max"}, constraints=rule, max_evals=5000)
    assert (front.x.sum(axis=1) <= 12).all()
    assert np.median(front.x.sum(axis=1)) > 11.9
    assert front.x[[0, -1]] == pytest.approx(np.array([[6, 6], [2, 10]]), abs=0.2)


def test_it_takes_every_kind_of_variable():
    space = {
        "kind": cpso.Choice(["plain", "ribbed", "foam"]),
        "ribs": cpso.Integer(1, 9, step=2, when="kind == 'ribbed'"),
        "rate": cpso.Real(1e-9, 1e3, log=True),
        "w": cpso.Real(None, None, shape=2),
    }

    def fun(kind, rate, w, ribs=0):
        waste = np.log10(rate / 1e-6) ** 2 + np.sum((w - 30) ** 2) + (kind == "foam")
        return ribs + waste, 9 - ribs + waste

    front = run(fun, space, x0={"kind": "foam", "rate": 1, "w": [1, 1]}, keywords=True, max_evals=10_000)
    assert [point.get("ribs", 0) for point in front.params] == [0, 1, 3, 5, 7, 9]
    assert front.fun.sum(axis=1) == pytest.approx(9, abs=0.05)


def test_a_finite_space_gives_its_exact_front_and_ends():
    model = cpso.Simulation(lambda i, j: (i + j, (5 - i) ** 2 + j))
    front = cpso.pareto(model, {"i": cpso.Integer(0, 7), "j": cpso.Integer(0, 3)}, keywords=True, rng=1)
    assert (front.nfev, front.x.tolist()) == (32, [[i, 0] for i in range(6)])


def test_with_no_budget_it_ends_by_itself():
    front = run(max_evals=None, vectorized=True)
    assert "converged" in front.message
    assert front.hypervolume([1, 1]) > 0.655


@pytest.mark.parametrize("form", ["log", "frame", "pair"])
@pytest.mark.parametrize(
    "options", [{"fun": zdt1}, {"fun": named, "objectives": {"cost": "min", "gain": "max"}}]
)
def test_known_points_are_part_of_the_front(form, options, tmp_path):
    first = run(**options | {"fun": cpso.Simulation(options["fun"], log=tmp_path / "log.csv")}, max_evals=30)
    known = {"log": tmp_path / "log.csv", "frame": first.to_frame(), "pair": (first.x, first.fun)}[form]
    second = run(**options, known=known, max_evals=1, rng=2)
    reference = [2, 9 if options["fun"] is zdt1 else -9]
    assert second.hypervolume(reference) >= first.hypervolume(reference) > 0


def test_a_simulation_that_fails_in_places_runs_on_workers_that_never_wait():
    model = cpso.Simulation(lambda x: zdt1(x) if x[0] < 0.5 else 1 / 0, catch=ZeroDivisionError)
    front = run(model, workers=2, asynchronous=True, max_evals=300)
    assert (front.nfev, front.nfailed > 0, front.x[:, 0].max() < 0.5) == (300, True, True)


@pytest.mark.parametrize("bad", [(np.nan, 0.0), (-1.0, np.inf), np.nan, None])
def test_a_point_without_finite_values_is_left_out(bad):
    front = run(lambda x: bad if x[0] < 0.5 else zdt1(x))
    assert front.success
    assert front.x[:, 0].min() >= 0.5


def test_a_constant_objective_leaves_the_front_of_the_others():
    front = run(lambda x: [*zdt1(x), 7.0], max_evals=5000)
    assert front.hypervolume([1, 1, 8]) > 0.65
    assert front.pick().fun[0] == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize("second", [lambda value: 2 * value, lambda value: 0.0])
def test_objectives_that_do_not_conflict_give_one_point(second):
    front = run(lambda x: (value := np.sum((x - 0.3) ** 2), second(value)), max_evals=5000)
    assert front.x == pytest.approx(np.full((1, 4), 0.3), abs=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fun": lambda x: (np.nan, 1.0)}, "NaN"),
        ({"fun": lambda x: (1.0, np.inf)}, "infinite"),
        (
            {"fun": named, "objectives": ["cost", "gain"], "constraints": "cost <= -1"},
            "violated a constraint",
        ),
    ],
)
def test_with_nothing_valid_the_front_is_empty_and_says_why(options, words):
    front = run(**options, max_evals=100)
    assert (front.success, front.x.shape, front.fun.shape, front.params) == (False, (0, 4), (0, 2), [])
    assert front.hypervolume([1, 1]) == len(front.to_frame()) == 0
    with pytest.raises(ValueError, match=words):
        front.pick()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"fun": lambda x: x[: 2 + (x[0] > 0.9)].tolist(), "x0": [0.5] * 4},
            "the run has 2, and this call has 3",
        ),
        ({"fun": lambda x: {"a": 1, "bc"[int(x[0] > 0.9)]: 2}}, "the objectives were"),
        ({"fun": sum}, "use minimize"),
        ({"fun": lambda x: x[:, 0], "vectorized": True}, "use minimize"),
        ({"fun": lambda x: zdt1(x).T, "vectorized": True}, "for each of 32 points"),
        ({"objectives": ["min"] * 3}, "the run has 3, and this call has 2"),
        ({"fun": named, "objectives": {"cost": "min", "gian": "max"}}, "Did you mean 'gain'"),
        ({"objectives": {"cost": "min", "gain": "most"}}, "the sense of 'gain'"),
        ({"objectives": "cost"}, "objectives must say"),
        ({"size": 0}, "size"),
        ({"size": 10**9}, "at most 10,000"),
        ({"method": "spso2011"}, "with several objectives, method"),
        ({"history": "positions"}, "about one objective"),
        ({"stop": cpso.stop.Time(1) | cpso.stop.Target(0)}, "use Time"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        run(**options)
