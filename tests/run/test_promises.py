"""What every method promises."""

import _thread
import subprocess
import sys
import threading

import numpy as np
import pytest

import cpso
from cpso.functions import rastrigin, sphere
from cpso.methods.names import PRESETS

BOX = [(-5, 5)] * 3
WEDGE = {"a": (0, 1), "b": (0, 1), "c": (0, "a - b")}

every_method = pytest.mark.parametrize("method", PRESETS)


class Counted:
    def __init__(self, fun=sphere):
        self.fun, self.points = fun, []

    def __call__(self, x):
        self.points.append(x)
        return self.fun(x)


@every_method
@pytest.mark.parametrize("space", [BOX, WEDGE])
@pytest.mark.parametrize("budget", [1, 7, 101, 1234])
def test_the_budget_is_exact(method, space, budget):
    fun = Counted()
    result = cpso.minimize(fun, space, method=method, max_evals=budget, rng=1)
    assert len(fun.points) == result.nfev == budget
    assert sphere(result.x) == result.fun == sphere(fun.points).min()  # so the kept arrays have not changed
    assert cpso.Space(space).contains(fun.points).all()


@every_method
@pytest.mark.parametrize("iterations", [0, 1, 12])
def test_iteration_0_evaluates_the_first_positions(method, iterations):
    seen = []
    result = cpso.minimize(sphere, BOX, method=method, max_iter=iterations, callback=seen.append)
    assert [step.nit for step in seen] == list(range(iterations + 1))
    assert (result.nit, result.nfev) == (iterations, seen[-1].nfev)
    assert method == "auto" or result.nfev == 40 * (iterations + 1)


@every_method
@pytest.mark.parametrize("space", [BOX, WEDGE])
def test_every_way_of_calling_gives_the_same_bits(method, space):
    def overwriting(x):
        values = rastrigin(x)
        x[...] = np.nan
        return values

    settings = {"method": method, "max_evals": 1501, "rng": 3}
    swarm = cpso.Swarm(space, **settings)
    while not swarm.done:
        swarm.tell(overwriting(swarm.ask()))
    results = [
        cpso.minimize(rastrigin, space, **settings),
        cpso.minimize(overwriting, space, **settings),
        cpso.minimize(overwriting, space, vectorized=True, **settings),
        cpso.minimize(lambda **x: rastrigin([*x.values()]), space, keywords=True, **settings),
        cpso.minimize(lambda x, k: k * rastrigin(x), space, args=(1,), callback=lambda _: None, **settings),
        cpso.maximize(lambda x: -rastrigin(x), space, **settings),
    ]
    expected = swarm.result()
    for result in results:
        assert (result.x.tobytes(), result.nit) == (expected.x.tobytes(), expected.nit)
    assert [result.fun for result in results] == [expected.fun] * 5 + [-expected.fun]


@every_method
def test_nan_ranks_below_every_number(method):
    def half(x):
        return np.nan if x[0] < 0 else (x[0] - 2) ** 2 + x[1] ** 2

    result = cpso.minimize(half, BOX[:2], method=method, x0=[-1, 0], max_evals=4000, rng=1)
    assert result.success
    assert result.x == pytest.approx([2, 0], abs=0.1)


@every_method
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "inf")])
def test_an_objective_with_no_usable_value_fails_politely(method, value, word):
    result = cpso.minimize(lambda x: value, BOX, method=method, max_evals=500, rng=1)
    assert (result.success, result.nfev) == (False, 500)
    assert word in result.message
    assert cpso.Space(BOX).contains(result.x)


@every_method
def test_an_exception_arrives_with_the_point_and_the_best_result(method):
    raised = KeyError("no mesh")

    def failing(x):
        if len(fun.points) == 500:
            raise raised
        return sphere(x)

    fun = Counted(failing)
    with pytest.raises(KeyError) as caught:
        cpso.minimize(fun, BOX, method=method, max_evals=2000, rng=1)
    assert caught.value is raised
    assert repr(float(fun.points[-1][2])) in raised.__notes__[0]
    assert (raised.result.nfev, raised.result.fun) == (500, sphere(fun.points[:-1]).min())


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_ctrl_c_stops_a_compiled_run(method):
    """The budget would take days."""
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        cpso.minimize(rastrigin, rastrigin.bounds(30), method=method, max_evals=10**13)
    timer.join()
    assert caught.value.result.fun == rastrigin(caught.value.result.x)


@every_method
def test_the_result_is_no_worse_than_x0(method):
    result = cpso.minimize(rastrigin, BOX, method=method, x0=[[1, 1, 1], [0, 0, 0]], max_evals=60, rng=1)
    assert result.fun == 0


@every_method
def test_without_a_budget_the_run_ends_by_itself(method):
    result = cpso.minimize(sphere, BOX, method=method, rng=1)
    assert result.success
    assert result.fun < 0.01
    assert result.nfev <= 100_000


@every_method
def test_units_do_not_matter(method):
    """Powers of two change no rounding. By its definition, spso2011 needs one unit for all variables."""
    unit = np.full(3, 2.0**-30) if method == "spso2011" else 2.0 ** np.array([-30, 0, 20])
    plain = cpso.minimize(lambda x: rastrigin(x - 1), BOX, method=method, max_evals=3000, rng=2)
    scaled = cpso.minimize(
        lambda x: rastrigin(x / unit - 1) * 2.0**-40,
        BOX * unit[:, None],
        method=method,
        max_evals=3000,
        rng=2,
    )
    assert scaled.x / unit == pytest.approx(plain.x, abs=1e-6)


def test_importing_and_running_leave_no_trace(tmp_path):
    script = """
import logging, random, sys, threading, warnings
import numpy as np
def state():
    return repr((np.random.get_state()[1].tolist(), random.getstate(), np.geterr(), np.get_printoptions(),
                 logging.root.handlers, logging.root.level, warnings.filters, threading.active_count()))
before = state()
import cpso
cpso.minimize(lambda x: x @ x, {"a": (0, 1), "b": ("a", 1)}, max_evals=500)
assert state() == before
assert not {"scipy", "matplotlib", "tqdm", "multiprocessing"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert not list(tmp_path.iterdir())


def reshape(x):
    x.shape = (1, 3)


def retype(x):
    x.dtype = np.int64


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("alter", [reshape, retype, lambda x: x.setflags(write=False)])
def test_an_array_that_was_altered_is_not_handed_over_again(alter):
    def fun(x):
        assert (x.shape, x.dtype, x.flags.writeable) == ((3,), np.float64, True)
        value = sphere(x)
        alter(x)
        return value

    assert cpso.minimize(fun, BOX, max_evals=100).nfev == 100


@pytest.mark.parametrize("keep", [lambda x: x[1:], lambda x: x[None].T, memoryview, np.frombuffer])
def test_views_of_a_point_may_be_kept(keep):
    kept = []
    cpso.minimize(lambda x: kept.append((keep(x), np.array(keep(x)))) or 0, BOX, max_evals=100)
    assert all(np.array_equal(view, copy) for view, copy in kept)
