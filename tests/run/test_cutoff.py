"""Stop rules that end a batch of slow calls."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import cpso
from cpso.stop import Stall, Target, Time

BOX = [(-5, 5)] * 2


def slow(x):
    time.sleep(0.004)
    return x @ x


@pytest.fixture
def pools():
    with ThreadPoolExecutor(3) as threads:
        yield [1, 2, map, threads, threads.map]


@pytest.mark.parametrize("rule", [Time(0.3), Time(0.3) | Stall(), Time(0.3) & Target(99)])
def test_no_call_starts_after_the_time_is_up(rule, pools):
    for workers in pools:
        result = cpso.minimize(
            lambda x: time.sleep(0.1) or x @ x, BOX, method="spso2011", stop=rule, workers=workers
        )
        assert 1 <= result.nfev <= (4 if workers in (1, map) else 12)
        assert "time is up" in result.message


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_a_target_ends_a_batch_at_the_same_point_whatever_the_workers(method, pools):
    values = []
    options = {"method": method, "stop": Target(4), "rng": 3}
    alone = cpso.minimize(lambda x: values.append(slow(x)) or values[-1], BOX, **options)
    assert min(values[:-1], default=9) > 4 >= values[-1] == alone.fun
    for workers in pools:
        assert cpso.minimize(slow, BOX, workers=workers, **options).x.tolist() == alone.x.tolist()


def test_a_target_waits_for_a_point_whose_outputs_are_valid():
    seen = []
    model = cpso.Simulation(lambda x: seen.append(x[0]) or {"side": x[0]})
    options = {"objective": "side", "constraints": "side >= 3", "method": "spso2011", "rng": 1}
    result = cpso.minimize(model, BOX, stop=Target(4), **options)
    assert [side for side in seen if 3 <= side <= 4] == [seen[-1]] == [result.fun]


def test_quick_calls_finish_their_batch_as_a_vectorized_function_does():
    assert cpso.minimize(lambda x: x @ x, BOX, method="spso2011", stop=Target(4), rng=3).nfev == 40
