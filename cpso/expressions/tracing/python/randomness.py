"""Random numbers and the time are refused, since a formula would repeat their one answer for ever."""

from __future__ import annotations

import sys
from typing import Any

from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.refusals import PLAIN, refuse

_SOURCES = frozenset(["Generator", "RandomState", "Random", "SystemRandom"])
_CLOCKS = {
    **dict.fromkeys(["time", "perf_counter", "monotonic", "process_time"], "time"),
    **dict.fromkeys(["time_ns", "perf_counter_ns", "monotonic_ns", "process_time_ns"], "time"),
    **dict.fromkeys(["now", "today", "utcnow"], "datetime"),
    **dict.fromkeys(["uuid1", "uuid4"], "uuid"),
    "randbelow": "secrets",
}


def is_random_source(value: Any) -> bool:
    """Tell whether something is a generator of random numbers."""
    return type(value).__name__ in _SOURCES and "random" in type(value).__module__


def require_repeatable(state: State, callee: Any, owner: Any, name: str, args: Any, named: Any) -> None:
    """Refuse a call that gives another answer each time. The traced code may seed a generator and use it."""
    if name == "seed" and callee is getattr(sys.modules.get("numpy.random"), "seed", None):
        owner = sys.modules["numpy.random"].mtrand._rand
    if is_random_source(owner):
        if name == "seed" and any(each is not None for each in (*args, *named.values())):
            state.seeded[id(owner)] = owner
        repeatable = id(owner) in state.seeded
        state.consume(owner)
    elif name == "rvs":
        repeatable = isinstance(seed := named.get("random_state"), int) or id(seed) in state.seeded
    else:
        homes = (getattr(each, "__module__", None) for each in (callee, owner))
        repeatable = name not in _CLOCKS or _CLOCKS[name] not in homes
    if not repeatable:
        refuse(
            "draws random numbers or reads the clock",
            f"Do that beforehand and use the result, or for a new one at each point {PLAIN}",
        )
