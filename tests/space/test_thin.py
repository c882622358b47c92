"""Long chains and cycles, in which a random draw nearly always meets an empty interval."""

import copy
import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, approx_fprime, linprog, minimize

import cpso
from cpso import Integer, Space
from cpso._core.space.inequalities import Inequalities
from cpso._core.space.projection import Projection
from cpso.methods.names import PRESETS

RADII = 361
ANGLE = 2 * math.pi / (5 * (RADII + 1))
RISE = 1.5 * ANGLE


def before(i, lag, start):
    return f"x{i - lag}" if i >= lag else start


@cache
def cam():
    limits = []
    for i in range(RADII):
        last, older = before(i, 1, 1), before(i, 2, 1)
        convex = f"{last} * {older} / ({2 * math.cos(ANGLE)} * {older} - {last})"
        limits.append(
            (f"max(1, {last} - {RISE}, {2 - RISE * (RADII - i)})", f"min(2, {last} + {RISE}, {convex})")
        )
    return Space(limits)


def on_cam(objective):
    """Return the objective for (n, d) radii, which it checks by the problem's own formulas."""

    def checked(radii):
        r = np.pad(radii, [(0, 0), (2, 0)], constant_values=1)
        last, older = r[:, 1:-1], r[:, :-2]
        assert (radii >= np.maximum(np.maximum(1, last - RISE), 2 - RISE * np.arange(RADII, 0, -1))).all()
        assert (radii <= np.minimum(2, last + RISE)).all()
        assert (radii <= last * older / (2 * math.cos(ANGLE) * older - last)).all()
        return objective(radii)

    return checked


def cam_profile():
    """A valid profile that stays a varying way under the convex limit, until other limits take over."""
    r = [1, 1]
    for i in range(RADII):
        convex = r[-1] * r[-2] / (2 * math.cos(ANGLE) * r[-2] - r[-1])
        r.append(min(2, r[-1] + RISE, convex - 1e-6 * (1 + math.sin(i / 30))))
    return np.array(r[2:])


def corridor(n):
    """A path with a limit on its acceleration, between winding walls. No shared quantile gets through."""
    middle, push = 0.3 * (1 - np.cos(8 * np.arange(1, n + 1) / n)), 30 / n**2
    coasting = [f"2 * {before(i, 1, 0)} - {before(i, 2, 0)}" for i in range(n)]
    space = Space(
        [
            (f"max({wall - 0.05}, {coast} - {push})", f"min({wall + 0.05}, {coast} + {push})")
            for wall, coast in zip(middle.tolist(), coasting, strict=True)
        ]
    )
    second_difference = np.eye(n) - 2 * np.eye(n, k=-1) + np.eye(n, k=-2)
    return space, np.c_[middle - 0.05, middle + 0.05], second_difference, push


def ring(n):
    near = [(f"x{(i - 1) % n}", f"x{(i + 1) % n}") for i in range(n)]
    return Space([(f"max(0, {a} - 0.02, {b} - 0.02)", f"min(1, {a} + 0.02, {b} + 0.02)") for a, b in near])


def fit(space, target, **settings):
    """Return the rms error that a run leaves."""
    result = cpso.minimize(
        lambda x: ((x - target) ** 2).mean(axis=1), space, vectorized=True, rng=1, **settings
    )
    assert space.contains(result.x)
    return math.sqrt(result.fun)


@pytest.mark.parametrize("method", PRESETS)
def test_every_method_finds_the_largest_cam(method):
    area = on_cam(lambda r: math.pi * r.mean(axis=1))
    result = cpso.maximize(area, cam(), vectorized=True, method=method, max_evals=300, rng=1)
    assert result.fun == pytest.approx(4.275990, rel=1e-3)


@pytest.mark.parametrize(("method", "error"), [("auto", 1e-6), ("spso2011", 1e-3)])
def test_a_given_profile_of_the_cam_is_fitted(method, error):
    profile = cam_profile()
    assert cam().contains(profile)
    misfit = on_cam(lambda r: ((r - profile) ** 2).mean(axis=1))
    result = cpso.minimize(misfit, cam(), vectorized=True, method=method, max_evals=8000, rng=1)
    assert math.sqrt(result.fun) < error


def test_samples_of_a_thin_space_are_valid_and_differ():
    points = cam().sample(50, rng=1)
    assert on_cam(np.linalg.matrix_rank)(points) >= 10
    assert len(np.unique(points, axis=0)) >= 45
    assert np.ptp(points[:, 200]) > 0.03


def test_a_linear_objective_in_a_corridor_matches_linear_programming():
    space, walls, second_difference, push = corridor(100)
    assert space.region.place(np.linspace(0, 1, 101).repeat(100).reshape(-1, 100))[1].all()
    weights = np.cos(np.linspace(0, 11, 100))
    rows = np.vstack([second_difference, -second_difference])
    exact = linprog(weights, rows, np.full(200, push), bounds=walls)
    result = cpso.minimize(lambda x: x @ weights, space, vectorized=True, max_evals=4000, rng=1)
    assert result.fun == pytest.approx(exact.fun, abs=1e-5)


@pytest.mark.parametrize(
    ("space", "target"),
    [
        (ring(30), 0.5 + 0.09 * np.sin(np.arange(30) * math.tau / 30)),
        (
            Space([(before(i, 1, 0), f"x{i + 1}" if i < 24 else 1) for i in range(25)]),
            np.linspace(0, 1, 25) ** 2,
        ),
        (
            Space([(0, 1) if i in (0, 19) else (0, f"(x{i - 1} + x{i + 1}) / 2") for i in range(20)]),
            np.linspace(-0.5, 0.9, 20) ** 2,
        ),
    ],
    ids=["ring", "between neighbours", "convex"],
)
def test_long_cycles_are_fitted(space, target):
    assert fit(space, target, max_evals=3000) < 1e-6


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_a_walk_of_whole_steps_that_must_end_far_away_is_found(method):
    steps = [Integer(f"{before(i, 1, 0)} - 1", f"{before(i, 1, 0)} + 1") for i in range(59)]
    space = Space([*steps, Integer("max(40, x58 - 1)", "min(40, x58 + 1)")])
    assert fit(space, np.round(np.arange(1, 61) * 2 / 3), method=method, max_evals=3000) < 1


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_a_run_in_a_thin_space_goes_on_from_a_copy_with_the_same_bits(method):
    space, walls, *_ = corridor(24)
    target = walls[:, 0] + 0.02
    swarm = cpso.Swarm(space, method=method, max_evals=400, rng=1)
    while not swarm.done:
        points = swarm.ask()
        swarm = copy.deepcopy(swarm)
        swarm.ask()
        swarm.tell(((points - target) ** 2).mean(axis=1))
        swarm = copy.deepcopy(swarm)
    assert math.sqrt(swarm.result().fun) == fit(space, target, method=method, max_evals=400)


def test_the_projection_matches_scipys_quadratic_programming():
    space, walls, second_difference, push = corridor(30)
    target = np.random.default_rng(1).uniform(0, 0.6, 30)
    exact = minimize(
        lambda x: ((x - target) ** 2).sum(),
        walls.mean(axis=1),
        jac=lambda x: 2 * (x - target),
        bounds=walls,
        constraints=LinearConstraint(second_difference, -push, push),
        method="SLSQP",
        tol=1e-14,
    )
    projection = Projection(space.region)
    projection.units[:] = 1
    np.testing.assert_allclose(projection.nearest(target, np.zeros(30), 1e-16), exact.x, atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "a * b - a / b + a**b - a**2",
        "sqrt(a) + exp(-b) * log(a) + abs(a - b)",
        "sin(a) * cos(b) + tan(a / 4) + floor(a) - ceil(b)",
        "1 + min(a, b) + 3 * max(a, b) * size",
    ],
)
def test_slopes_match_finite_differences(text):
    space = Space({"a": (1, 2), "b": (1, 2), "size": cpso.Choice([3, 5]), "c": (-9, text)})
    point = np.array([1.3, 1.7, 5, 0])

    def room(ab):
        return space.limits([*ab, 5, 0])[3, 1]

    slope = np.append(approx_fprime(point[:2], room), [0, -1])
    rooms, slopes = Inequalities(space.region).at([1.3, 1.7, 1, 0])
    np.testing.assert_allclose(slopes[-1], slope / np.linalg.norm(slope), atol=1e-6)
    assert rooms[-1] == pytest.approx(room(point[:2]) / np.linalg.norm(slope))
