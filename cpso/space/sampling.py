"""Random points of a space whose branches lose different shares of their draws to empty intervals."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpso._core.space.region import Region
from cpso._core.space.restoration import sample

_ROUNDS = 2_000
_PATIENCE = 20_000  # Draws in a row without a valid one, after which the branches left count as empty.


def sample_branches(
    region: Region, gates: list[int], n: int, seed: np.random.SeedSequence
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return points and their gaps. A draw that fails is repeated in its own branch, which `gates` decide."""
    rng = np.random.default_rng(seed)
    quantiles = rng.random((n, region.d))
    points, gaps = region.place(quantiles)
    failed, in_vain = np.flatnonzero(gaps), 0
    for _ in range(_ROUNDS):
        if not len(failed) or in_vain > _PATIENCE:
            break
        rows = failed.repeat(1 + 256 // len(failed))
        again = rng.random((len(rows), region.d))
        again[:, gates] = quantiles[rows][:, gates]
        drawn, missed = region.place(again)
        valid = missed == 0
        points[rows[valid]], gaps[rows[valid]] = drawn[valid], 0
        failed, in_vain = np.flatnonzero(gaps), 0 if valid.any() else in_vain + len(rows)
    if len(failed):
        points[failed], gaps[failed] = sample(region, len(failed), seed)
    return points, gaps
