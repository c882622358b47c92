"""A generation of CMA-ES beside the same equations in NumPy, at sizes that leave every kind of remainder."""

import numpy as np
import pytest

import cpso
from cpso._core.engine.driving import Engine
from cpso._core.solvers.cma import CMAES
from cpso._core.solvers.workspace import Workspace
from cpso._core.support.random import Random


def naive_change(z, path):
    """The change in the covariance, where that is the identity. `z` has the best sample first."""
    size, d = z.shape
    raw = np.log((size + 1) / 2 / np.arange(1, size + 1))
    best, worst = raw[: size // 2] / raw[: size // 2].sum(), raw[size // 2 :] / -raw[size // 2 :].sum()
    mu_eff = 1 / (best @ best)
    c_1 = 1 / (2 * ((d + 1) / 2 + 1) * (d + 1) ** 0.75 + mu_eff / 2)
    c_mu = min(1 - c_1, c_1 * (mu_eff + 1 / mu_eff - 2 + size / (2 * size + 10)))
    alpha = min(1 + c_1 / c_mu, 1 + 2 / (worst @ worst) / (mu_eff + 2))
    weights = np.append(best, alpha * worst * d / (z[size // 2 :] ** 2).sum(axis=1))
    return c_1 * np.outer(path, path) + c_mu * (z.T * weights) @ z - (c_1 + c_mu * (1 - alpha)) * np.eye(d)


@pytest.mark.parametrize("d", [2, 3, 4, 7, 8, 9, 13, 17, 30, 45])
def test_samples_and_covariance_follow_the_equations(d):
    region = cpso.Space([(-1, 1)] * d).region
    solver = CMAES(Workspace(region, Random(np.random.SeedSequence(d)), 64))
    solver.start_at(np.zeros(d), 0)
    engine, change, updates = Engine(region, solver), np.zeros((d, d)), 0
    for _ in range(9):
        engine.prepare()
        points, old = engine.ask(), {name: np.copy(value) for name, value in solver.state().items()}
        size, factor = len(points), old["factor"].reshape(d, d)
        drawn = old["mean"] + old["sigma"] * old["scales"] * (old["z"].reshape(-1, d)[:size] @ factor)
        assert points == pytest.approx(drawn.clip(-1, 1), abs=1e-13)

        values = ((points - 0.8).cumsum(axis=1) ** 2).sum(axis=1)
        engine.tell(values)
        new = solver.state()
        z, y = (new[name].reshape(-1, d)[:size] for name in "zy")
        assert z @ factor == pytest.approx(y, abs=1e-13)  # also for the samples that were moved
        order = values.argsort()
        weights = np.log((size + 1) / 2 / np.arange(1, size // 2 + 1))
        step = np.average(y[order[: size // 2]], axis=0, weights=weights)
        assert new["mean"] == pytest.approx(old["mean"] + old["sigma"] * old["scales"] * step, abs=1e-13)

        if new["change"].any():
            change += naive_change(z[order], np.linalg.solve(factor.T, new["p_c"]))
            assert new["change"].reshape(d, d) == pytest.approx(np.triu(change), abs=1e-13)
            continue
        # The path has been rescaled by the lengths of the new factor's columns, so find both together.
        lengths = np.ones(d)
        for _ in range(30):
            total = change + naive_change(z[order], np.linalg.solve(factor.T, new["p_c"] * lengths))
            covariance = factor.T @ (np.eye(d) + total) @ factor
            lengths = np.sqrt(covariance.diagonal())
        expected = np.linalg.cholesky(covariance).T / lengths
        assert new["factor"].reshape(d, d) == pytest.approx(expected, abs=1e-10)
        change, updates = np.zeros((d, d)), updates + 1
    assert updates >= 2
