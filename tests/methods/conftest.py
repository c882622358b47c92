"""A swarm's state as plain NumPy, for comparing each part with its formula."""

from statistics import NormalDist

import numpy as np
import pytest

import cpso
from cpso._core.support.random import Random


def quantile_table():
    table, rank = np.empty(1024), 0
    for k in range(1024):
        table[k], rank = np.float32(NormalDist().inv_cdf((rank + 0.5) / 1024)), (289 * rank + 681) % 1024
    return table


QUANTILES = quantile_table()


@pytest.fixture
def quantiles():
    return QUANTILES


class Stream:
    """The draws that a generator in this state will make, from NumPy's own SFC64."""

    def __init__(self, state):
        self.lanes = [np.random.SFC64(0) for _ in range(8)]
        for lane, words in zip(self.lanes, state.reshape(4, 8).T, strict=True):
            lane.state = lane.state | {"state": {"state": words.copy()}}

    def words(self, count):
        steps = np.column_stack([lane.random_raw(-(-count // 16)) for lane in self.lanes])
        return steps.ravel().view(np.uint32)[:count]

    def weights(self, *shape):
        return self.words(np.prod(shape)).view(np.int32).reshape(shape) / 2**32 + 0.5

    def deviates(self, n, d):
        """A weight for each of n particles, and then its d deviates from the table."""
        words = self.words(n + -(-n * d // 16))
        offsets = words[n:].view(np.uint16)[: n // 8 * d].reshape(-1, d).repeat(8, axis=0)
        return words[:n, None].view(np.int32) / 2**32 + 0.5, QUANTILES[
            (offsets + np.arange(n)[:, None] % 8) % 1024
        ]

    def first_normal(self):
        random = Random(np.random.SeedSequence(0))
        random.state()["generator"][:] = np.ravel([lane.state["state"]["state"] for lane in self.lanes], "F")
        return float(random.normals(1)[0])


class Snapshot:
    """x, v and p are (n, d). The particles must fill one tile exactly for `stream` to be theirs."""

    def __init__(self, swarm):
        n, d = swarm.method.particles, len(swarm.space)
        self.state = state = {name: np.copy(value) for name, value in swarm._engine.solver.state().items()}
        self.x, self.v = (state[f"points.{name}"].reshape(d, -1).T[:n] for name in "xv")
        self.p, self.p_value = state["best"].reshape(n, d), state["best_value"]
        self.value, self.leader = state["points.value"][:n], state["leader"][:n]
        self.w, self.c1, self.c2, self.chi = (
            state[f"velocity.{name}.values"][:n, None] for name in ("w", "c1", "c2", "chi")
        )

    def stream(self, name="points.generators"):
        return Stream(self.state[name])


def rough(points):
    return (points**2 - 3 * np.cos(2 * points)).sum(axis=1)


@pytest.fixture(scope="session")
def moves():
    """Give a function that lists a snapshot before and one after each move of at most 64 particles."""

    def run(method, bounds=((-5, 5), (-9, 2), (-1, 30)), fun=rough, max_iter=20):
        swarm = cpso.Swarm(bounds, method=method, max_iter=max_iter, rng=7)
        swarm.tell(fun(swarm.ask()))
        steps = []
        for _ in range(max_iter if method.synchronous else max_iter * method.particles):
            before, points = Snapshot(swarm), swarm.ask()
            steps.append((before, Snapshot(swarm)))
            swarm.tell(fun(points))
        return steps

    return run
