"""Each particle's leader is the best of those that the topology says inform it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cpso.methods import AdaptiveRandom, Ring, constriction


def ring(k):
    return lambda i, n, progress, now: (i + np.arange(k + 1) - (k + 1) // 2) % n


def growing(i, n, progress, now):
    return ring(min(n - 1, 2 + int(progress * (n - 2))))(i, n, progress, now)


def grid(i, n, progress, now):
    return (i + np.array([0, 1, -1, round(n**0.5), -round(n**0.5)])) % n


def links(snapshot, n):
    return (snapshot.state["velocity.topology.drawn"][: 3 * n].astype(np.int64) * n >> 32).reshape(n, 3)


def drawn(i, n, progress, now):
    return [i, *np.flatnonzero((links(now, n) == i).any(axis=1))]


def patchy(points):
    return np.where(points[:, 0] < 2, np.nan, np.floor(points[:, 1]))  # ties, and bests without a value


@pytest.mark.parametrize("options", [{}, {"fun": patchy}], ids=["smooth", "patchy"])
@pytest.mark.parametrize(("n", "synchronous"), [(7, True), (25, True), (7, False)])
@pytest.mark.parametrize(
    ("topology", "informants"),
    [
        ("gbest", lambda i, n, progress, now: np.arange(n)),
        ("ring", ring(2)),
        (Ring(1), ring(1)),
        (Ring(5), ring(5)),
        (Ring(6), ring(6)),
        ("growing_ring", growing),
        ("von_neumann", grid),
        ("random", drawn),
    ],
)
def test_leaders(moves, topology, informants, n, synchronous, options):
    steps = moves(
        constriction(particles=n, topology=topology, synchronous=synchronous), max_iter=8, **options
    )
    for step, (before, now) in enumerate(steps):
        progress = (1 + (step if synchronous else step // n)) / 8
        for i, leader in enumerate(now.leader):
            heard = informants(i, n, progress, now)
            assert leader in heard
            assert before.p_value[leader] == before.p_value[heard].min()


def test_random_links_are_drawn_anew_only_after_an_iteration_without_gain(moves):
    steps = moves(constriction(particles=20, topology=AdaptiveRandom(3)), max_iter=60)
    gains = np.diff([before.p_value.min() for before, _ in steps]) < 0
    kept = [(links(before, 20) == links(now, 20)).all() for before, now in steps[1:]]
    assert_array_equal(kept, gains)
    assert 0 < gains.sum() < len(gains)
