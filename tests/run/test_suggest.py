import copy
import math
import pickle
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpso
from cpso.methods.names import PRESETS

BOX = [(-5, 5)] * 4
WEDGE = {"a": (0, 10), "b": ("a", 10), "n": cpso.Integer(0, "b")}


def sphere(x):
    return float(((x - 1) ** 2).sum())


def work(swarm, fun, out, order, reports=math.inf):
    """Keep `out` trials away, and report them in a random order. Return the new points."""
    trials, seen = swarm.pending, []
    while reports > 0:
        while len(trials) < out and (trial := swarm.suggest()) is not None:
            trials.append(trial)
            seen.append(trial.x)
        if not trials:
            break
        trial = trials.pop(order.integers(len(trials)))
        swarm.report(trial, fun(trial.x))
        reports -= 1
    return np.array(seen)


def run(bounds, fun, out, **options):
    swarm = cpso.Swarm(bounds, rng=1, **options)
    seen = work(swarm, fun, out, np.random.default_rng(1))
    assert swarm.done and not swarm.pending
    return swarm.result(), seen


@pytest.mark.parametrize("out", [1, 7, 150])
@pytest.mark.parametrize("method", PRESETS)
def test_every_method_spends_its_budget_inside_the_space(method, out):
    result, seen = run(WEDGE, sphere, out, method=method, max_evals=1500)
    assert result.nfev == len(seen) == 1500
    assert all(map(cpso.Space(WEDGE).contains, seen))
    assert result.fun == sphere(result.x) == min(map(sphere, seen))
    assert result.fun < 0.1 * np.median([sphere(x) for x in seen[:40]])


@pytest.mark.parametrize("out", [1, 8, 32, 128])
@pytest.mark.parametrize("method", ["auto", "spso2011", "constriction"])
def test_it_converges_however_many_are_out(method, out):
    assert run(BOX, sphere, out, method=method, max_evals=8000 + 50 * out)[0].fun < 1e-8


def test_with_one_trial_out_auto_visits_the_points_of_a_plain_run():
    seen = []
    cpso.minimize(lambda x: seen.append(x.copy()) or sphere(x), BOX, max_evals=60, rng=1)
    stepped = run(BOX, sphere, 1, max_evals=60)[1]
    assert np.array_equal(stepped[:9], seen[:9])
    assert min(map(sphere, stepped)) < 1e-10


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_all_of_a_budget_can_be_out_at_once(method):
    swarm = cpso.Swarm(BOX, method=method, max_evals=500, rng=1)
    trials = list(iter(swarm.suggest, None))
    assert [trial.id for trial in trials] == list(range(500))
    assert len({trial.x.tobytes() for trial in trials}) == 500
    assert swarm.pending == trials and not swarm.done
    for trial in reversed(trials):
        swarm.report(trial.id, sphere(trial.x))
    assert swarm.done and swarm.suggest() is None and swarm.result().nfev == 500


@pytest.mark.parametrize("out", [1, 100])
def test_an_iteration_is_as_many_results_as_there_are_particles(out):
    result, _ = run(BOX, sphere, out, method="spso2011", max_iter=10, history=True)
    assert (result.nfev, result.nit) == (440, 10)
    assert len(result.history) == 11


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_a_run_with_no_budget_converges(method):
    result, _ = run(BOX, sphere, 16, method=method)
    assert "converged" in result.message and result.fun < 1e-12


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_the_search_goes_on_without_trials_that_never_come_back(method):
    swarm, chance = cpso.Swarm(BOX, method=method, max_evals=10_000, rng=1), np.random.default_rng(1)
    for trial in iter(swarm.suggest, None):
        if trial.id > 0 and chance.random() > 0.1:
            swarm.report(trial, sphere(trial.x))
    assert swarm.result().fun < 1e-8
    assert swarm.result().nfev + len(swarm.pending) == 10_000


def test_a_bad_report_is_refused_and_changes_nothing():
    swarm = cpso.Swarm(BOX, max_evals=300, rng=1)
    with pytest.raises(ValueError, match="trial 0 is not pending"):
        swarm.report(0, 1.0)
    first, second = swarm.suggest(), swarm.suggest()
    swarm.report(first, 3.0)
    twin = copy.copy(swarm)
    for trial, value, error in [
        (first, 1.0, "trial 0 is not pending"),
        (10**30, 1.0, "is not pending"),
        ("1", 1.0, "Trial"),
        (second, [1.0, 2.0], "one number"),
        (second, "cheap", "real number"),
        (second, {"mass": 1.0}, "objective="),
    ]:
        with pytest.raises((TypeError, ValueError), match=error):
            swarm.report(trial, value)
    after, untouched = (work(each, sphere, 5, np.random.default_rng(1)) for each in (swarm, twin))
    assert np.array_equal(after, untouched)


def test_the_user_may_overwrite_a_trials_point():
    swarm = cpso.Swarm(WEDGE, rng=1)
    trial = swarm.suggest()
    x = trial.x.copy()
    assert trial.params == {"a": x[0], "b": x[1], "n": int(x[2])}
    trial.x[:] = swarm.pending[0].x[:] = -1
    swarm.report(trial, 2.0)
    assert np.array_equal(swarm.result().x, x)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.sampled_from(["auto", "spso2011", "clpso"]),
    st.integers(1, 60),
    st.integers(0, 400),
    st.sampled_from([500, 3000]),
    st.booleans(),
)
def test_a_saved_run_goes_on_with_the_same_bits(tmp_path_factory, method, out, reports, budget, constrained):
    rules = {"constraints": cpso.Constraint("a + b", lower=3)} if constrained else {}
    swarm = cpso.Swarm(WEDGE, method=method, max_evals=budget, rng=1, history=True, **rules)
    work(swarm, sphere, out, np.random.default_rng(2), reports)
    assert not swarm.done
    swarm.save(path := tmp_path_factory.mktemp("saved") / "run.cpso")
    copies = cpso.Swarm.load(path, **rules), pickle.loads(pickle.dumps(swarm))
    assert all(each.pending == swarm.pending for each in copies)
    expected = work(swarm, sphere, out, np.random.default_rng(3), 600)
    for each in copies:
        assert np.array_equal(work(each, sphere, out, np.random.default_rng(3), 600), expected)
        assert each.result().fun == swarm.result().fun


def test_a_budget_too_small_for_the_pending_trials_is_refused(tmp_path):
    swarm = cpso.Swarm(BOX, max_evals=100, rng=1)
    work(swarm, sphere, 30, np.random.default_rng(1), 10)
    swarm.save(tmp_path / "run.cpso")
    with pytest.raises(ValueError, match="has taken 39 evaluations"):
        cpso.Swarm.load(tmp_path / "run.cpso", max_evals=20)


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_reading_done_changes_nothing(method):
    seen = []
    for reads in (False, True):
        swarm = cpso.Swarm(WEDGE, method=method, constraints=cpso.Constraint("a * b", lower=2), rng=1)
        seen.append([])
        for _ in range(200):
            assert not (reads and swarm.done)
            trial = swarm.suggest()
            seen[-1].append(trial.x)
            swarm.report(trial, sphere(trial.x))
    assert np.array_equal(*seen)


@pytest.mark.parametrize("out", [1, 8, 100])
def test_no_point_of_a_small_space_goes_out_twice(out):
    result, seen = run([cpso.Integer(0, 2), cpso.Integer(0, 3), cpso.Integer(0, 4)], sphere, out)
    assert len(np.unique(seen, axis=0)) == len(seen) == result.nfev == 60
    assert result.fun == 0


def test_constraints_on_outputs_are_met_and_the_outputs_kept():
    def model(x):
        return {"mass": x.sum(), "stress": 1 / x[0] + 4 / x[1]}

    rule = cpso.Constraint("stress", upper=1)
    result, _ = run([(0.1, 20)] * 2, model, 8, objective="mass", constraints=rule, max_evals=400)
    assert result.fun == pytest.approx(9, rel=1e-4)  # (1 + 2)², by Cauchy-Schwarz
    assert result.outputs == model(result.x) and result.maxcv == 0


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_constraints_are_met_before_a_point_goes_out(method):
    rule = cpso.Constraint(lambda x: (x**2).sum(), upper=0.25)
    result, seen = run(BOX, sphere, 20, method=method, constraints=rule, max_evals=4000)
    assert (seen**2).sum(axis=1).max() <= 0.25
    assert result.fun == pytest.approx(2.25, rel=1e-3) and result.maxcv == 0


def test_a_thin_space_and_a_barren_one():
    result, _ = run({"a": (0, 1), "b": ("a", "a + 1e-9"), "c": ("b", 1e-6)}, sphere, 20, max_evals=300)
    assert result.success and result.nfev == 300
    result, seen = run(BOX, sphere, 20, constraints=cpso.Constraint(lambda x: x[0], lower=6))
    assert not result.success and not len(seen)


def test_a_constraint_that_raises_harms_nothing():
    calls = iter(range(10**6))

    def flaky(x):
        if next(calls) in (100, 200):
            raise OSError
        return x[0]

    swarm, errors = cpso.Swarm(BOX, constraints=cpso.Constraint(flaky, upper=4), max_evals=600, rng=1), 0
    while not swarm.done:
        try:
            work(swarm, sphere, 5, np.random.default_rng(1))
        except OSError:
            errors += 1
            swarm.report(trial := swarm.pending[0], sphere(trial.x))
    assert (errors, swarm.result().nfev) == (2, 600)


def test_a_target_ends_the_run_at_once_and_late_results_still_count():
    swarm = cpso.Swarm(BOX, stop=cpso.stop.Target(0), rng=1)
    first, second, third = (swarm.suggest() for _ in range(3))
    swarm.report(second, -1.0)
    assert swarm.done and swarm.suggest() is None
    swarm.report(third, -2.0)
    result = swarm.result()
    assert (result.fun, result.nfev, swarm.pending) == (-2, 2, [first])
    assert "Target" in result.message


def test_maximizing_with_failures_a_start_and_known_points():
    def hill(x):
        return math.nan if x[0] < -1 else -sphere(x)

    known = np.array([[2.0] * 4]), [-4.0]
    result, seen = run(BOX, hill, 12, maximize=True, x0=[0.5] * 4, known=known, max_evals=1500)
    assert -1e-8 < result.fun <= 0
    assert np.array_equal(seen[0], [0.5] * 4) and not (seen == 2).all(axis=1).any()


def test_suggest_may_follow_tell_but_not_the_reverse():
    swarm = cpso.Swarm(BOX, max_evals=3000, rng=1)
    points = swarm.ask()
    with pytest.raises(RuntimeError, match=r"call tell\(\) before suggest"):
        swarm.suggest()
    swarm.tell(list(map(sphere, points)))
    assert len(work(swarm, sphere, 9, np.random.default_rng(1))) == 3000 - len(points)
    with pytest.raises(RuntimeError, match="has used suggest"):
        swarm.ask()


def test_a_tracker_refuses():
    with pytest.raises(TypeError, match="cannot be asynchronous"):
        cpso.Tracker(BOX).suggest()


def test_threads_may_suggest_and_report_at_once():
    swarm, values = cpso.Swarm(WEDGE, max_evals=4000, rng=1), []

    def worker():
        for trial in iter(swarm.suggest, None):
            values.append(value := sphere(trial.x))
            swarm.report(trial, value)

    threads = [threading.Thread(target=worker) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert swarm.done and (swarm.result().nfev, swarm.result().fun) == (len(values), min(values))
    assert len(values) == 4000


def test_a_thousand_workers_need_fewer_rounds_than_a_few():
    def rounds(out):
        scales = 10.0 ** np.arange(6)
        swarm = cpso.Swarm([(-5, 5)] * 6, max_evals=200_000, rng=1)
        trials, late, best = [swarm.suggest() for _ in range(out)], np.random.default_rng(1), np.inf
        while best > 1e-3 and trials:
            trial = trials.pop(late.integers(len(trials)))
            best = min(best, value := float(scales @ np.abs(np.cumsum(trial.x - 1)) ** 1.5))
            swarm.report(trial, value)
            trials += filter(None, [swarm.suggest()])
        return swarm.result().nfev / out

    assert rounds(1000) < rounds(16) / 2
