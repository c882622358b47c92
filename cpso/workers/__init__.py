"""`workers=`: evaluating on threads, processes, an executor or a map, with the same bits as on one core."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from concurrent.futures import Executor

Workers: TypeAlias = "int | Executor | Callable[..., Any]"

_MOST_WORKERS = 4096


def checked_workers(workers: Any) -> Workers:
    """Return a count of at least 1, an executor or a map."""
    if type(workers) is int and workers == 1:
        return 1
    wanted = (
        f"workers must be a count from 1 to {_MOST_WORKERS:,}, -1 for all cores, an Executor, "
        f"or a function like map; got {reprlib.repr(workers)}"
    )
    if isinstance(workers, Real) and not isinstance(workers, bool):
        count = _cores() if workers == -1 else float(workers)
        if not 1 <= count <= _MOST_WORKERS or count % 1:
            raise ValueError(wanted)
        return int(count)
    if hasattr(workers, "get_executor"):
        raise TypeError(f"{wanted}. Pass workers=client.get_executor()")
    if isinstance(workers, type) and workers is not map and hasattr(workers, "map"):
        raise TypeError(f"{wanted}. Pass an instance, such as {workers.__name__}(4)")
    if hasattr(workers, "submit") or callable(workers):
        return workers  # type: ignore[no-any-return]
    raise TypeError(wanted + (". Pass workers=pool.map" if hasattr(workers, "map") else ""))


def _cores() -> int:
    """Return the cores that this process may use, which a batch system may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
