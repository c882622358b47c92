"""The screen moves a point to the nearest valid one, as an independent solver finds it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

import cpso


@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 9), st.integers(0, 2), st.booleans())
def test_linear_constraints_are_met_in_one_step_near_the_projection(seed, d, m, equalities, ordered):
    rng = np.random.default_rng(seed)
    space = cpso.Space(cpso.ordered([f"x{j}" for j in range(d)], -1, 1) if ordered else [(-1, 1)] * d)
    inner, start = space.sample(2, rng)
    rows = rng.normal(size=(m, d))
    slack = np.where(np.arange(m) < min(equalities, d - 1), 0, rng.uniform(0.2, 0.5, m))
    planes = LinearConstraint(rows, rows @ inner - slack, rows @ inner + slack)
    method = cpso.methods.constriction(particles=1)
    swarm = cpso.Swarm(space, constraints=planes, x0=start, method=method, max_iter=0)
    (mended,) = swarm.ask()

    order = [LinearConstraint(np.diff(np.eye(d), axis=0), 0)] if ordered and d > 1 else []
    split = [LinearConstraint(rows[k], planes.lb[k], planes.ub[k]) for k in range(m)]
    nearest = minimize(
        lambda x: ((x - start) ** 2).sum(), inner, bounds=[(-1, 1)] * d, constraints=split + order, tol=1e-12
    )
    assert space.contains(mended)
    assert (abs(rows @ (mended - inner)) <= slack + 1.1e-8).all()
    assert np.linalg.norm(mended - start) == pytest.approx(nearest.fun**0.5, rel=0.15, abs=1e-6)


def test_many_contradictory_rows_do_not_take_quadratic_time():
    """With a search of all rows for each one that is given up, this would take hours."""
    from scipy.optimize import LinearConstraint

    random = np.random.default_rng(0)
    rows = LinearConstraint(random.normal(size=(100_000, 4)), ub=random.normal(size=100_000))
    method = cpso.methods.inertia(particles=2)
    result = cpso.minimize(np.sum, [(-5, 5)] * 4, constraints=rows, method=method, max_iter=0, rng=1)
    assert not result.success
    assert result.maxcv == pytest.approx(np.max(rows.A @ result.x - rows.ub))


@pytest.mark.parametrize("room", [1, 1e-4])
def test_a_small_region_inside_many_rows_is_found_at_once(room):
    from scipy.optimize import LinearConstraint

    random = np.random.default_rng(0)
    matrix, centre = random.normal(size=(300, 10)), random.normal(size=10)
    rows = LinearConstraint(matrix, ub=matrix @ centre + room * random.random(300))
    result = cpso.minimize(np.sum, [(-5, 5)] * 10, constraints=rows, max_iter=2, rng=1)
    assert result.success
    assert result.x == pytest.approx(centre, abs=room)
