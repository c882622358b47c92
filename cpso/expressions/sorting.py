"""Sorting by a fixed sequence of comparisons, which suits a graph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


def merge_exchange(size: int) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Yield, stage by stage, the places that get the smaller of each pair and those that get the larger.

    This is Batcher's method, as in Knuth's "Sorting and Searching", algorithm 5.2.2 M.
    """
    p = top = 1 << max(size - 1, 1).bit_length() - 1
    while p:
        q, r, distance = top, 0, p
        while distance:
            low = np.flatnonzero(np.arange(size - distance) & p == r)
            yield low, low + distance
            q, r, distance = q // 2, p, q - p
        p //= 2
