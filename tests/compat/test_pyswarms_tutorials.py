"""The kinds of program in pyswarms' README and tutorials."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cpso.compat.pyswarms.single.global_best import GlobalBestPSO

import cpso.compat.pyswarms as ps
import cpso.compat.pyswarms.backend as backend
from cpso.compat.pyswarms.backend import topology
from cpso.compat.pyswarms.utils.functions import single_obj as fx
from cpso.compat.pyswarms.utils.plotters import formatters, plot_contour, plot_cost_history, plot_surface
from cpso.compat.pyswarms.utils.search import GridSearch, RandomSearch

OPTIONS = {"c1": 1.5, "c2": 1.5, "w": 0.7, "k": 3, "p": 2, "r": 1}
BOUNDS = [-3, -3], [3, 3]
TOPOLOGIES = topology.Star, topology.Ring, topology.VonNeumann, topology.Pyramid, topology.Random


@pytest.fixture(autouse=True)
def _seeded():
    np.random.seed(1)  # noqa: NPY002


@pytest.mark.parametrize("kind", TOPOLOGIES)
def test_the_general_optimizer_and_a_loop_by_hand_converge_with_every_topology(kind):
    optimizer = ps.single.GeneralOptimizerPSO(20, 2, OPTIONS, kind(), BOUNDS)
    assert optimizer.optimize(fx.booth, 150, verbose=False)[0] < 0.5
    swarm, top = backend.create_swarm(20, 2, options=OPTIONS), kind()
    swarm.pbest_cost = np.full(20, np.inf)
    for _ in range(100):
        swarm.current_cost = backend.compute_objective_function(swarm, fx.sphere)
        swarm.pbest_pos, swarm.pbest_cost = backend.compute_pbest(swarm)
        swarm.best_pos, swarm.best_cost = top.compute_gbest(swarm, **OPTIONS)
        swarm.velocity = top.compute_velocity(swarm)
        swarm.position = top.compute_position(swarm, BOUNDS, optimizer.bh)
    assert swarm.best_cost < 1e-6


def test_a_topology_of_ones_own_is_followed_and_its_exception_arrives():
    class First(topology.Topology):
        def compute_gbest(self, swarm, broken=False, **options):
            return swarm.pbest_pos[0], 1 / (not broken)

    options = {"c1": 0, "c2": 1, "w": 0}
    optimizer = ps.single.GeneralOptimizerPSO(5, 2, options, First())
    first = optimizer.swarm.position[0].copy()
    optimizer.optimize(fx.sphere, 80, verbose=False)
    assert optimizer.swarm.position == pytest.approx(np.tile(first, (5, 1)))
    with pytest.raises(ZeroDivisionError):
        ps.single.GeneralOptimizerPSO(5, 2, options | {"broken": True}, First()).optimize(
            fx.sphere, 5, verbose=False
        )


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [
        ("nearest", [3, 1]),
        ("periodic", [-2, 1]),
        ("reflective", [2, 1]),
        ("intermediate", [1.5, 1]),
        ("shrink", [3, 0.75]),
    ],
)
def test_the_boundary_handler(strategy, expected):
    handler = backend.BoundaryHandler(strategy)
    handler.memory = np.zeros((1, 2))
    assert handler(np.array([[4.0, 1.0]]), BOUNDS).tolist() == [expected]


def test_an_optimizer_has_its_parts_and_takes_an_open_clamp():
    optimizer = GlobalBestPSO(
        9, 2, OPTIONS, oh_strategy={"w": "lin_variation"}, velocity_clamp=(-np.inf, np.inf)
    )
    assert optimizer.oh(OPTIONS, iternow=5, itermax=10, end_opts={"w": 0.1})["w"] == pytest.approx(0.4)
    assert optimizer.optimize(fx.sphere, 100, verbose=False)[0] < 1e-6
    assert (ps.single.LocalBestPSO(9, 2, OPTIONS).k, ps.discrete.binary.BinaryPSO(9, 2, OPTIONS).p) == (3, 2)


def test_what_the_objective_changes_in_its_array_reaches_the_swarm():
    def rounded(x):
        x[:] = np.round(x)
        return fx.sphere(x - 0.8)

    cost, position = GlobalBestPSO(10, 2, OPTIONS, BOUNDS).optimize(rounded, 30, verbose=False)
    assert (cost, position.tolist()) == (pytest.approx(0.08), [1, 1])


def test_the_searches_try_each_option():
    grid = GridSearch(
        GlobalBestPSO, 10, 2, {"c1": 1, "c2": 1, "w": [0.5, 5]}, fx.sphere, 50, velocity_clamp=None
    )
    assert grid.search()[1]["w"] == 0.5
    ranges = {"c1": (1, 2), "c2": (1, 2), "w": (0, 1), "k": (2, 5), "p": 1}
    assert RandomSearch(ps.single.LocalBestPSO, 10, 2, ranges, fx.sphere, 5, 4).search()[1]["k"] in (2, 3, 4)


def test_the_pictures(tmp_path):
    plt.switch_backend("Agg")
    optimizer = GlobalBestPSO(10, 2, OPTIONS)
    optimizer.optimize(fx.sphere, 2, verbose=False)
    assert plot_cost_history(optimizer.cost_history).lines[0].get_ydata().tolist() == optimizer.cost_history
    mesher = formatters.Mesher(fx.sphere, delta=0.1)
    for plot, frames in (plot_contour, list), (plot_surface, mesher.compute_history_3d):
        plot(frames(optimizer.pos_history), mesher=mesher, mark=(0, 0, 0)).save(
            tmp_path / "a.gif", "pillow", dpi=20
        )
        assert (tmp_path / "a.gif").read_bytes().startswith(b"GIF")
    plt.close("all")


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, fun in vars(fx).items()
        if getattr(fun, "__module__", "") == fx.__name__ and name[0] != "_"
    ],
)
def test_the_functions_are_pyswarms(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Importing it writes a log.
    theirs = pytest.importorskip("pyswarms.utils.functions.single_obj")
    points = np.random.default_rng(1).uniform(-2, 2, (9, 2)) - [9 * (name == "bukin6"), 0]
    assert getattr(fx, name)(points) == pytest.approx(np.asarray(getattr(theirs, name)(points)))
