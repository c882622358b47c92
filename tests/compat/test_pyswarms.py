"""The stand-ins for pyswarms, against the original."""
# ruff: noqa: NPY002

import contextlib
import inspect
import logging
import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cpso.compat import pyswarms as ours

OPTIONS = {"c1": 0.5, "c2": 0.3, "w": 0.9, "k": 3, "p": 2}
COASTING = OPTIONS | {"c1": 0, "c2": 0}  # nothing random is left but the first swarm
BOUNDS = (np.array([-1.0, -2, 0]), np.array([1.0, 0.5, 3]))
HISTORIES = ["cost_history", "mean_pbest_history", "mean_neighbor_history", "pos_history", "velocity_history"]


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    """pyswarms takes over the root logger, and writes report.log into the working folder."""
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    with contextlib.chdir(tmp_path_factory.mktemp("pyswarms")):
        yield pytest.importorskip("pyswarms")
    for handler in set(root.handlers) - set(handlers):
        handler.close()
    root.handlers[:] = handlers
    root.setLevel(level)


def spheres(x, shift=0.0):
    return ((x - shift) ** 2).sum(axis=1)


def find(library, name):
    return getattr(library.discrete if name == "BinaryPSO" else library.single, name)


def run(library, name="GlobalBestPSO", options=OPTIONS, iters=(15,), seed=1, size=(70, 3), **arguments):
    optimizer = find(library, name)(*size, options, **arguments)
    np.random.seed(seed)
    optimizer.reset()
    for count in iters:
        optimizer.returned = optimizer.optimize(spheres, count, verbose=False, shift=0.25)
    return optimizer


@pytest.mark.parametrize("name", ["GlobalBestPSO", "LocalBestPSO", "BinaryPSO"])
def test_same_arguments_first_swarm_and_kinds_of_result(theirs, name):
    def parameters(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    original, copy = run(theirs, name), run(ours, name)
    assert parameters(type(copy)) == parameters(type(original))
    assert parameters(copy.optimize) == parameters(original.optimize)
    for history in HISTORIES:
        a, b = getattr(original, history), getattr(copy, history)
        assert (type(b), np.shape(b), np.array(b).dtype) == (type(a), np.shape(a), np.array(a).dtype)
        assert b[0] == pytest.approx(a[0], rel=1e-12)
    cost, position = copy.returned
    assert (type(cost), position.dtype) == (type(original.returned[0]), original.returned[1].dtype)
    assert cost == spheres(position[None], 0.25) == copy.cost_history[-1]


@pytest.mark.parametrize("name", ["GlobalBestPSO", "LocalBestPSO"])
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"center": [1, 5, 9]},
        {"init_pos": np.linspace(0, 1, 60).reshape(20, 3)},
        *(
            {"bounds": BOUNDS, "bh_strategy": s}
            for s in ["periodic", "nearest", "reflective", "intermediate"]
        ),
        {"bounds": BOUNDS, "bh_strategy": "shrink"},
        {"velocity_clamp": (0.2, 0.6)},
        {"velocity_clamp": (np.array([-1, 0.3, -3]), np.array([-0.5, 1, 3]))},
        *({"oh_strategy": {"w": s}} for s in ["exp_decay", "lin_variation", "nonlin_mod"]),
        {"ftol": 1e-3},
        {"ftol": 1e-3, "ftol_iter": 4, "bounds": BOUNDS},
    ],
)
def test_same_flight_when_nothing_pulls(theirs, name, arguments):
    options = COASTING | {"k": 20}  # with few, the original loses its best among particles in one corner
    original, copy = (
        run(library, name, options, iters=(9,), size=(20, 3), **arguments) for library in (theirs, ours)
    )
    for history in HISTORIES:
        np.testing.assert_allclose(getattr(copy, history), getattr(original, history), atol=1e-9)
    assert copy.returned[1] == pytest.approx(original.returned[1])


@pytest.mark.parametrize("name", ["GlobalBestPSO", "LocalBestPSO"])
def test_further_calls_go_on_as_in_the_original(theirs, name):
    original, copy = (run(library, name, COASTING, (4, 1, 5), bounds=BOUNDS) for library in (theirs, ours))
    np.testing.assert_allclose(copy.pos_history, original.pos_history, atol=1e-9)
    np.testing.assert_allclose(copy.cost_history, original.cost_history)
    assert copy.returned[0] == spheres(copy.returned[1][None], 0.25)


@pytest.mark.parametrize(("name", "d"), [("GlobalBestPSO", 5), ("LocalBestPSO", 5), ("BinaryPSO", 60)])
def test_results_are_as_good(theirs, name, d):
    original, copy = (
        np.median(
            [run(library, name, iters=(30,), seed=seed, size=(15, d)).returned[0] for seed in range(15)]
        )
        for library in (theirs, ours)
    )
    assert copy < (1.1 if name == "BinaryPSO" else 2) * original


def test_the_originals_plotters_take_the_histories(theirs):
    pytest.importorskip("matplotlib").use("Agg")
    from matplotlib import pyplot
    from pyswarms.utils.plotters import plot_contour, plot_cost_history

    optimizer = run(ours, size=(5, 2), iters=(2,))
    assert plot_cost_history(optimizer.cost_history).lines[0].get_ydata().tolist() == optimizer.cost_history
    assert plot_contour(optimizer.pos_history).to_jshtml().count("data:image/png") == 2
    pyplot.close("all")


@pytest.mark.parametrize("p", [1, 2, 3, np.inf])
@pytest.mark.parametrize(("n", "d", "k"), [(5, 2, 1), (17, 1, 2), (200, 3, 9), (70, 60, 30), (20, 4, 20)])
@pytest.mark.parametrize("static", [False, True])
def test_each_particle_is_pulled_to_the_best_of_its_nearest(p, n, d, k, static):
    options = {"w": 0, "c1": 0, "c2": 1, "k": k, "p": p}
    optimizer = run(ours, "LocalBestPSO", options, (3,), size=(n, d), static=static)
    first, second, third = optimizer.pos_history
    own = np.where((spheres(second, 0.25) < spheres(first, 0.25))[:, None], second, first)
    for x, moved, bests, places in [
        (first, second, first, first),
        (second, third, own, first if static else second),
    ]:
        near = cdist(places, places, "minkowski", p=p).argsort(axis=1)[:, :k]
        leaders = bests[near[np.arange(n), spheres(bests, 0.25)[near].argmin(axis=1)]]
        assert (np.minimum(x, leaders) <= moved).all()
        assert (moved <= np.maximum(x, leaders)).all()
        assert ((moved == x) == (leaders == x)).all()


def test_bits_follow_the_logistic_function():
    optimizer = run(ours, "BinaryPSO", COASTING, (2,), size=(200, 50), velocity_clamp=(1, 1))
    assert optimizer.pos_history[1].mean() == pytest.approx(1 / (1 + np.exp(-1)), abs=0.015)


@pytest.mark.parametrize("strategy", ["unmodified", "adjust", "invert", "zero"])
def test_velocity_strategies_act_on_the_coordinates_that_stray(strategy):
    optimizer = run(
        ours, options=COASTING, iters=(2,), bounds=BOUNDS, bh_strategy="nearest", vh_strategy=strategy
    )
    (before, after), (first, second) = optimizer.pos_history, optimizer.velocity_history
    free = 0.9 * first
    strayed = before + free > BOUNDS[1]
    changed = {"unmodified": free, "adjust": after - before, "invert": -0.5 * free, "zero": 0}[strategy]
    assert strayed.any()
    np.testing.assert_allclose(second, np.where(strayed, changed, free))


def test_random_strategies():
    optimizer = run(
        ours, options=COASTING, iters=(2,), bounds=BOUNDS, bh_strategy="random", oh_strategy={"w": "random"}
    )
    (before, after), (first, second) = optimizer.pos_history, optimizer.velocity_history
    assert 0.9 < (second / first).mean() < 1.9
    assert np.array_equal(after != before + second, before + second > BOUNDS[1])
    assert ((BOUNDS[0] < after) & (after < BOUNDS[1])).all()


def test_repeatable_after_the_global_seed_and_reset():
    optimizer = pickle.loads(pickle.dumps(run(ours)))
    history = optimizer.cost_history
    np.random.seed(1)
    optimizer.reset()
    assert (optimizer.cost_history, optimizer.swarm.best_cost) == ([], np.inf)
    optimizer.optimize(spheres, 15, n_processes=2, verbose=False, shift=0.25)
    assert optimizer.cost_history == history != run(ours, seed=2).cost_history


def test_verbose_shows_a_bar_and_writes_no_file(capsys, tmp_path):
    with contextlib.chdir(tmp_path):
        ours.GlobalBestPSO(5, 2, OPTIONS).optimize(spheres, 30)
    assert "30/30" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_an_exception_leaves_the_histories_so_far():
    optimizer, calls = ours.GlobalBestPSO(5, 2, OPTIONS), iter([3, 2, 1, 0])
    with pytest.raises(ZeroDivisionError) as caught:
        optimizer.optimize(lambda x: spheres(x) + 0 / next(calls), 30, verbose=False)
    assert len(optimizer.pos_history) == 3
    assert caught.value.result.fun == optimizer.swarm.best_cost == optimizer.cost_history[-1]


@pytest.mark.parametrize(
    ("name", "arguments", "error", "words"),
    [
        ("GlobalBestPSO", {"options": {"c1": 1, "c2": 1}}, KeyError, "'w' is missing"),
        ("GlobalBestPSO", {"options": OPTIONS | {"q": 1}}, ValueError, "option 'q'"),
        ("GlobalBestPSO", {"bh_strategy": "binary"}, ValueError, "bh_strategy.*'binary'"),
        ("GlobalBestPSO", {"vh_strategy": "half"}, ValueError, "vh_strategy.*'half'"),
        ("GlobalBestPSO", {"oh_strategy": {"w": "cosine"}}, ValueError, "oh_strategy.*'cosine'"),
        ("GlobalBestPSO", {"bounds": ([0, 0], [1, 1])}, ValueError, r"bounds\[0\].*\(3,\)"),
        ("GlobalBestPSO", {"bounds": [(0, 1)] * 3}, ValueError, "bounds must be a pair"),
        ("GlobalBestPSO", {"bounds": BOUNDS[::-1]}, ValueError, "must not lie above"),
        ("GlobalBestPSO", {"bounds": BOUNDS, "init_pos": np.ones((70, 3))}, ValueError, r"init_pos\[0, 1\]"),
        ("LocalBestPSO", {"options": OPTIONS | {"k": 71}}, ValueError, "70 particles; got 71"),
        ("LocalBestPSO", {"options": OPTIONS | {"p": 0.5}}, ValueError, "'p'.*0.5"),
        ("BinaryPSO", {"init_pos": np.full((70, 3), 2)}, ValueError, "only 0 and 1"),
        ("BinaryPSO", {"vh_strategy": "zero"}, ValueError, "vh_strategy='zero'"),
    ],
)
def test_what_is_not_supported_is_named_by_the_constructor(name, arguments, error, words):
    with pytest.raises(error, match=words):
        run(ours, name, iters=(), **arguments)
