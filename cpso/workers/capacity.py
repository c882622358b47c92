"""How many tasks to keep on an executor, so that no worker is idle and no point grows stale in a queue."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Collection
from concurrent.futures import Future
from typing import Any

_RECOUNT_SECONDS = 1.0  # Dask's workers may join and leave
_SPARE = 0.1  # the share more that waits on Dask's workers, since a task takes a while to reach one
_MOST_GUESSED = 256


def stated_size(workers: Any) -> int | None:
    """Return the size of a pool of the standard library or of mpi4py, or of one whose `map` this is."""
    owner = getattr(workers, "__self__", workers)
    sizes = (getattr(owner, name, None) for name in ("num_workers", "_max_workers", "_processes"))
    return next((size for size in sizes if isinstance(size, int) and size > 0), None)


class Capacity:
    """For a feed that is not to be emptied at once."""

    def __init__(self, executor: Any) -> None:
        """Ask it nothing yet."""
        self._size = stated_size(executor)
        self._threads = getattr(getattr(executor, "_client", None), "nthreads", None)
        self._counted = -math.inf
        self.guessed = self._size is None and self._threads is None

    def size(self) -> int | None:
        """Return how many calls it runs at once, if it tells."""
        if self._threads is not None and time.monotonic() >= self._counted + _RECOUNT_SECONDS:
            self._size, self._counted = sum(self._threads().values()), time.monotonic()
        return self._size

    def has_room(self, out: Collection[Future[Any]]) -> bool:
        """An executor that does not tell gets a task for each core, and more until one has to wait."""
        if (size := self.size()) is not None:
            return len(out) < (size if self._threads is None else math.ceil((1 + _SPARE) * size) or 1)
        begun = all(future.running() or future.done() for future in out)
        return len(out) < (os.cpu_count() or 1) or (begun and len(out) < _MOST_GUESSED)
