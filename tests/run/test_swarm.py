"""A Swarm comes to no harm from other threads, or from a user's function that raises inside `ask`."""

import copy
import itertools
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

import cpso
from cpso import methods

BOX = [(-5, 5)] * 4
DEPENDENT = {"a": (0, 9), "b": ("a", "12 - a"), "n": cpso.Integer("a", 9)}


def bowl(x):
    return ((x - 1.5) ** 2).sum(axis=-1)


def bits(swarm):
    result = swarm.result()
    return result.x.tobytes(), result.fun, result.nfev, result.nit


def finish(swarm, between=lambda: None):
    """Ask again whenever a user's function raises."""
    while True:
        try:
            between()
            if swarm.done:
                return bits(swarm)
            points = swarm.ask()
        except ZeroDivisionError:
            continue
        assert swarm.space.contains(points).all()
        swarm.tell(bowl(points))


@pytest.fixture
def _restless_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.usefixtures("_restless_threads")
@pytest.mark.parametrize("bounds", [BOX, DEPENDENT], ids=["box", "dependent"])
@pytest.mark.parametrize(
    ("kind", "method"), [(cpso.Swarm, "auto"), (cpso.Swarm, "fips"), (cpso.Tracker, "auto")]
)
def test_other_threads_may_read_all_the_time(kind, method, bounds):
    def start():
        return kind(bounds, method=method, max_evals=3000, rng=1, history=True)

    def read(look):
        while not over.is_set():
            look()

    swarm, over, copies = start(), Event(), []
    looks = [lambda: swarm.done, swarm.result, lambda: copies.append(pickle.dumps(swarm))]
    with ThreadPoolExecutor(3) as pool:
        readers = [pool.submit(read, look) for look in looks]
        try:
            ended = finish(swarm)
        finally:
            over.set()
    assert [reader.exception() for reader in readers] == [None] * 3
    assert ended == finish(start()) == finish(pickle.loads(copies[len(copies) // 2]))


def test_reading_changes_no_byte_of_a_run_in_a_box():
    swarm = cpso.Swarm(BOX, rng=1)
    swarm.tell(bowl(swarm.ask()))
    before = pickle.dumps(swarm)
    assert not swarm.done and swarm.result().success
    assert pickle.dumps(swarm) == before


@pytest.mark.parametrize("bounds", [BOX, DEPENDENT], ids=["box", "dependent"])
def test_reading_done_before_announcing_a_change_makes_no_difference(bounds):
    one, other = (cpso.Tracker(bounds, max_evals=900, rng=1) for _ in range(2))
    assert finish(one, one.announce_change) == finish(other, lambda: other.done or other.announce_change())


def failing_at(fun, *calls):
    count = itertools.count()
    return lambda x: 1 / 0 if next(count) in calls else fun(x)


@pytest.mark.parametrize("method", ["auto", "spso2011", methods.inertia(synchronous=False)])
@pytest.mark.parametrize("calls", [[0], [17], [41, 43], [44], [60, 200], [333, 700, 701]], ids=str)
@pytest.mark.parametrize("bounds", [BOX, DEPENDENT], ids=["box", "dependent"])
def test_a_constraint_that_raises_leaves_the_same_bits(method, calls, bounds):
    def run(*calls):
        ring = cpso.Constraint(failing_at(lambda x: x @ x, *calls), 20, 21)
        return finish(cpso.Swarm(bounds, method=method, constraints=ring, max_evals=400, rng=1))

    assert run(*calls) == run()


def test_so_does_one_that_raises_before_a_copy_is_made():
    def start(*calls):
        return cpso.Swarm(
            BOX, constraints=cpso.Constraint(failing_at(sum, *calls), 1, 1), max_evals=3000, rng=1
        )

    swarm = start(50)
    with pytest.raises(ZeroDivisionError):
        while True:
            swarm.tell(bowl(swarm.ask()))
    assert finish(copy.copy(swarm)) == finish(start())


@pytest.mark.parametrize("preset", [methods.clpso, methods.spso2011])
def test_a_schedule_that_raises_leaves_the_same_bits(preset):
    def run(*calls):
        method = preset(w=methods.Peng(), c=failing_at(lambda share: 1.5 - share, *calls))
        return finish(cpso.Swarm(BOX, method=method, max_evals=900, rng=1))

    assert run(2, 5, 6, 13) == run()


def test_a_constraint_cannot_step_its_own_run():
    swarm = cpso.Swarm(BOX, constraints=cpso.Constraint(lambda x: np.sum(swarm.ask()), upper=0))
    with pytest.raises(RuntimeError, match="cannot step the run that is calling it"):
        swarm.ask()
