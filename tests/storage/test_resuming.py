import copy
import itertools
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cpso
from cpso import methods, stop
from cpso.methods.names import PRESETS
from cpso.run import checkpointer

BOX = [(-5, 5)] * 4
MIXED = {"a": (0, 9), "b": ("a", "12 - a"), "n": cpso.Integer("a", 9), "c": cpso.Choice([0.5, 2, 8])}
METHODS = {
    **{name: preset() for name, preset in PRESETS.items()},
    "in turns": methods.inertia(synchronous=False, particles=7, topology="growing_ring", w=methods.Naka()),
    "several tiles": methods.inertia(particles=70, start="latin_hypercube", w=methods.Venter(), vmax=[1] * 4),
    "drawn": methods.inertia(w=methods.Peng(), c1=methods.Gaussian(), c2=methods.Clerc(), boundary="wrap"),
}


def wavy(x):
    return np.sum((x - 1) * (x - 1) - 3 * np.cos(5 * x), axis=-1)


def bits(result):
    history = result.history and repr(result.history.records())
    return result.x.tobytes(), result.fun, result.nfev, result.nit, result.message, history


def finish(swarm):
    while not swarm.done:
        swarm.tell(wavy(swarm.ask()))
    return swarm.result()


class Counted:
    """The objective, which raises at one of its calls."""

    def __init__(self, fails_at=None, error=RuntimeError):
        self.calls, self.fails_at, self.error = 0, fails_at, error

    def __call__(self, x):
        self.calls += 1
        if self.calls == self.fails_at:
            raise self.error
        return wavy(x)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.cpso"


@pytest.mark.parametrize("bounds", [BOX, MIXED], ids=["box", "mixed"])
@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_swarm_copied_at_every_step_gives_the_bits_of_minimize(method, bounds):
    options = {"method": method, "max_evals": 300 if method.particles == 7 else 2001, "rng": 3}
    swarm = cpso.Swarm(bounds, **options)
    while not (swarm := copy.copy(swarm)).done:
        values = wavy(swarm.ask())
        swarm = copy.copy(swarm)
        swarm.tell(values)
    assert bits(swarm.result()) == bits(cpso.minimize(wavy, bounds, **options))


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_swarm_saved_before_or_after_ask_gives_the_bits_of_minimize(method, path):
    rules = stop.Target(-99) | stop.Stall(500) & stop.Radius()
    options = {"method": method, "max_evals": 600, "rng": 3, "history": "positions", "stop": rules}
    options["x0"] = [1, 2, 3, 8]
    swarm = cpso.Swarm(MIXED, **options, maximize=True)
    for step in itertools.count():
        if step in (0, 5):
            swarm.save(path)
            swarm = cpso.Swarm.load(path)
        if swarm.done:
            break
        values = -wavy(swarm.ask())
        if step == 9:
            swarm.save(path)
            swarm = cpso.Swarm.load(path)
        swarm.tell(values)
    assert swarm.method == method
    assert bits(swarm.result()) == bits(cpso.maximize(lambda x: -wavy(x), MIXED, **options))


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda swarm: pickle.loads(pickle.dumps(swarm))])
def test_a_copy_is_a_run_of_its_own(clone):
    swarm = cpso.Swarm(MIXED, max_evals=500, history=True)
    swarm.tell(wavy(swarm.ask()))
    twin = clone(swarm)
    first = finish(swarm)
    assert not twin.done
    assert bits(finish(twin)) == bits(first) == bits(clone(swarm).result())


def test_a_misused_tell_leaves_the_swarm_unharmed(path):
    swarm = cpso.Swarm(BOX, max_evals=200, rng=1)
    assert not swarm.done
    swarm.save(path)
    swarm = cpso.Swarm.load(path)
    with pytest.raises(RuntimeError, match="call ask"):
        swarm.tell([1.0] * 40)
    values = wavy(swarm.ask())
    with pytest.raises(ValueError, match="one value for each point"):
        swarm.tell(values[:-1])
    swarm.tell(values)
    with pytest.raises(RuntimeError, match="call ask"):
        swarm.tell(values)
    assert bits(finish(swarm)) == bits(cpso.minimize(wavy, BOX, max_evals=200, rng=1))


@pytest.mark.parametrize("method", ["auto", "species"])
def test_a_tracker_is_saved_like_a_swarm(method, path):
    tracker = cpso.Tracker(BOX, method=method, max_evals=3000, rng=1)
    for _ in range(8):
        tracker.tell(wavy(tracker.ask()))
    tracker.save(path)
    assert bits(finish(cpso.Tracker.load(path))) == bits(finish(tracker))
    with pytest.raises(ValueError, match=r"open it with cpso\.Tracker\.load"):
        cpso.Swarm.load(path)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("method", PRESETS)
def test_an_exception_loses_only_the_call_that_raised(method, error, path):
    options = {"method": method, "max_evals": 900, "rng": 1, "history": True}
    with pytest.raises(error):
        cpso.minimize(Counted(517, error), BOX, checkpoint=path, **options)
    fun = Counted()
    assert bits(cpso.minimize(fun, BOX, checkpoint=path, **options)) == bits(
        cpso.minimize(wavy, BOX, **options)
    )
    assert fun.calls == 900 - 516


@pytest.mark.parametrize("resumed", [{}, {"vectorized": True}, {"workers": map}])
def test_a_run_on_workers_resumes_in_any_other_way(resumed, path):
    options = {"max_evals": 300, "rng": 1}
    with ThreadPoolExecutor(1) as pool, pytest.raises(RuntimeError):
        cpso.minimize(Counted(130), BOX, checkpoint=path, workers=pool, **options)
    fun = Counted()
    result = cpso.minimize(fun, BOX, checkpoint=path, **options, **resumed)
    assert bits(result) == bits(cpso.minimize(wavy, BOX, **options))
    assert fun.calls <= 300 - 129


@pytest.mark.parametrize("fun", [wavy, cpso.functions.rastrigin])
@pytest.mark.parametrize("raises", [False, True])
def test_a_run_ended_in_its_callback_goes_on(fun, raises, path):
    options, seen = {"max_iter": 20, "rng": 1}, []
    if raises:
        with pytest.raises(ZeroDivisionError):
            cpso.minimize(fun, BOX, checkpoint=path, callback=lambda now: 1 / (now.nit - 9), **options)
    else:
        cpso.minimize(fun, BOX, checkpoint=path, callback=lambda now: now.nit == 9, **options)
    result = cpso.minimize(fun, BOX, checkpoint=path, callback=lambda now: seen.append(now.nit), **options)
    assert seen == list(range(10, 21))
    assert bits(result) == bits(cpso.minimize(fun, BOX, **options))


@pytest.mark.parametrize("options", [{"max_evals": 101}, {}, {"stop": stop.Stall(3)}], ids=str)
def test_a_finished_run_gives_its_result_without_a_call(options, path):
    first = cpso.minimize(wavy, BOX[:1], checkpoint=path, **options)
    saved, fun = path.read_bytes(), Counted()
    assert bits(cpso.minimize(fun, BOX[:1], checkpoint=path, **options)) == bits(first)
    assert bits(cpso.Swarm.load(path).result()) == bits(first)
    assert (fun.calls, path.read_bytes(), os.listdir(path.parent)) == (0, saved, [path.name])


@pytest.mark.parametrize("first", [7, 101])
@pytest.mark.parametrize("method", PRESETS)
def test_a_larger_budget_goes_on_and_a_spent_one_is_refused(method, first, path):
    options, fun = {"method": method, "checkpoint": path, "rng": 1}, Counted()
    short = cpso.minimize(fun, BOX, max_evals=first, **options)
    long = cpso.minimize(fun, BOX, max_evals=1000, **options)
    assert fun.calls == long.nfev == 1000
    assert wavy(long.x) == long.fun < short.fun
    with pytest.raises(ValueError, match=r"taken 1,000 evaluations.*max_evals=500"):
        cpso.minimize(fun, BOX, max_evals=500, **options)
    assert finish(cpso.Swarm.load(path, max_evals=1100)).nfev == 1100


def test_new_stop_rules_start_afresh(path):
    options = {"method": "constriction", "max_iter": 5000, "rng": 1, "checkpoint": path}
    first = cpso.minimize(cpso.functions.sphere, BOX, stop=stop.Target(0.1), **options)
    second = cpso.minimize(cpso.functions.sphere, BOX, stop=stop.Radius(1e-3), **options)
    assert "Radius" in second.message
    assert first.nit < second.nit < 500


@pytest.mark.parametrize("workers", [1, map])
@pytest.mark.parametrize(("seconds", "saved"), [(60, set(range(9))), (1e-6, {0, 8})])
def test_slow_calls_are_each_saved_and_fast_ones_are_not(seconds, saved, workers, path, monkeypatch):
    fun, written = Counted(), set()
    monkeypatch.setattr(checkpointer, "monotonic", lambda: fun.calls * seconds)
    monkeypatch.setattr(checkpointer, "save", lambda *_: written.add(fun.calls))
    cpso.minimize(lambda x: time.sleep(0.02) or fun(x), BOX, max_evals=8, checkpoint=path, workers=workers)
    assert written == saved


def test_slow_saves_are_made_early_on_and_then_take_little_of_the_time(path, monkeypatch):
    fun, written = Counted(), []
    monkeypatch.setattr(checkpointer, "monotonic", lambda: fun.calls + len(written))  # each takes a second
    monkeypatch.setattr(checkpointer, "save", lambda *_: written.append(fun.calls))
    cpso.minimize(fun, BOX, max_evals=3000, checkpoint=path, workers=map)
    assert written[:3] == [0, 1, 4]
    assert len(written) < 0.04 * 3000


def test_the_objective_may_change_directory(tmp_path, monkeypatch):
    (tmp_path / "case").mkdir()
    monkeypatch.chdir(tmp_path)
    cpso.minimize(lambda x: os.chdir(tmp_path / "case") or 0, BOX, max_evals=5, checkpoint="run.cpso")
    assert cpso.Swarm.load(tmp_path / "run.cpso").result().nfev == 5


def test_a_schedule_of_your_own_is_passed_again(path):
    swarm = cpso.Swarm(BOX, method=methods.inertia(w=lambda t: 0.9 - t / 2), max_evals=400)
    swarm.tell(wavy(swarm.ask()))
    swarm.save(path)
    with pytest.raises(ValueError, match=r"a function in its method.*load\(path, method=\.\.\.\)"):
        cpso.Swarm.load(path)
    with pytest.raises(ValueError, match="another problem"):
        cpso.Swarm.load(path, method="inertia")
    assert bits(finish(cpso.Swarm.load(path, method=swarm.method))) == bits(finish(swarm))


@pytest.mark.parametrize("method", PRESETS)
def test_constraints_are_passed_again(method, path):
    ball, plane = cpso.Constraint(lambda x: x @ x, upper=2), cpso.Constraint(np.sum, 1, 1)
    options = {"method": method, "max_evals": 400, "rng": 1, "constraints": [ball, plane]}
    with pytest.raises(RuntimeError):
        cpso.minimize(Counted(250), BOX, checkpoint=path, **options)
    with pytest.raises(ValueError, match=r"functions in its constraints.*load\(path, constraints=\.\.\.\)"):
        cpso.Swarm.load(path)
    with pytest.raises(ValueError, match="the length of constraints was 2 and is now 1"):
        cpso.Swarm.load(path, constraints=ball)
    with pytest.raises(ValueError, match=r"constraints\[0\]\.lower was"):
        cpso.Swarm.load(path, constraints=[plane, ball])
    swarm, alone = cpso.Swarm.load(path, constraints=[ball, plane]), cpso.minimize(wavy, BOX, **options)
    result = finish(copy.copy(swarm))
    assert (bits(result), result.maxcv) == (bits(alone), alone.maxcv)
    assert bits(cpso.minimize(wavy, BOX, checkpoint=path, **options)) == bits(alone)


def test_options_that_are_not_plain_data_are_passed_again(path):
    swarm = cpso.Swarm(
        {"f": cpso.Choice([min, max]), "s": cpso.Choice(["u", None])}, x0={"f": max, "s": None}
    )
    swarm.save(path)
    with pytest.raises(ValueError, match=r"choices=\{'f'"):
        cpso.Swarm.load(path)
    loaded = cpso.Swarm.load(path, choices={"f": [min, max]})
    assert loaded.space == swarm.space
    assert loaded.ask().tolist() == swarm.ask().tolist()


# One interpreter forks each life of the run, which spares 20 imports. It saves as often as it can, so
# that kills land inside saves too.
KILLED = """
import os, random, signal, sys, time
import cpso
from cpso.run import checkpointer
checkpointer._SHORTEST_WAIT = checkpointer._WORK_PER_SAVE = checkpointer._SHARE_AT_RISK = 0
path, method, seed = sys.argv[1:]
space = {"a": (0, 9), "b": ("a", 9), "n": cpso.Integer(0, "b")}
def run(hook=lambda: 0, **options):
    fun = lambda x: hook() or abs(x - 3.3).sum()
    return cpso.minimize(fun, space, method=method, max_evals=600, rng=1, history=True, **options)
def bits(result):
    return result.x.tobytes(), result.nfev, result.nit, result.history.mean.tobytes()
draw, alone = random.Random(seed), bits(run())
for life in range(20):
    ready, signaller = os.pipe()
    calls, delay = iter(range(draw.randint(1, 20), -1, -1)), draw.uniform(0, 0.004)
    def hook():
        time.sleep(0.002)
        left = next(calls, None)
        if left == 0:
            os.write(signaller, b"!")
        elif left is None and draw.random() < 0.3:
            signal.pause()
    if not (child := os.fork()):
        run(hook, checkpoint=path)
        os._exit(0)
    os.close(signaller)
    os.read(ready, 1)
    time.sleep(delay)
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
assert 0 < cpso.Swarm.load(path).result().nfev < 600
checkpointer._SHORTEST_WAIT = 1
assert bits(run(checkpoint=path)) == alone
assert os.listdir(os.path.dirname(path)) == [os.path.basename(path)]
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="forks and kills")
@pytest.mark.parametrize("method", ["auto", "clpso"])
def test_a_run_killed_20_times_ends_with_the_same_bits(method, path):
    subprocess.run([sys.executable, "-P", "-c", KILLED, path, method, "1"], check=True)


def test_a_checkpoint_can_be_read_while_the_run_replaces_it(tmp_path):
    path, seen = tmp_path / "run.cpso", []
    options = {"max_evals": 150, "method": "spso2011", "checkpoint": path}
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(cpso.minimize, cpso.Simulation(sum), [(0, 1)] * 9, **options)
        while not run.done():
            if path.exists():
                seen.append(cpso.Swarm.load(path).result().nfev)
    assert run.result().nfev == 150
    assert seen == sorted(seen) != []
