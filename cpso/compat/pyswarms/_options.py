"""pyswarms' `options` and `oh_strategy`, as the engine's coefficients and topology."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from cpso._checks import one_of, real_number
from cpso._core.solvers.compat.nearest import Nearest
from cpso._core.solvers.swarm.topology import Topology
from cpso.compat._classic import Array, finite_array
from cpso.methods.schedules import Coefficient

_WEIGHTS = ("w", "c1", "c2")
_STRATEGIES: dict[str, Callable[[float, float, float], float]] = {  # of the start, the end and the share done
    "exp_decay": lambda start, end, done: (start - end - 0.2) * math.exp(1 / (1 + 7 * done)),
    "lin_variation": lambda start, end, done: end + (start - end) * (1 - done),
    "nonlin_mod": lambda start, end, done: end + (start - end) * max(1 - done, 0) ** 1.2,
    "random": lambda start, end, done: start + np.random.random(),
}


def check_options(options: Any, needed: tuple[str, ...], strict: bool = True) -> None:
    """Refuse options with a key missing, or if `strict` with one that no optimizer knows."""
    wanted = f"options must be a dict with the keys {', '.join(map(repr, needed))}"
    if not isinstance(options, Mapping):
        raise TypeError(f"{wanted}; got {options!r}")
    for key in needed:
        if key not in options:
            raise KeyError(f"{wanted}; {key!r} is missing")
    for key in options:
        if key not in (*_WEIGHTS, "k", "p", "r") and strict:
            raise ValueError(f"the option {key!r} is not supported: {wanted}")


def limits(name: str, value: Any, d: int, finite: bool = True) -> Array:
    """Return the (d, 2) limits in a pair of numbers or arrays."""
    if not hasattr(value, "__len__") or len(value) != 2:
        raise ValueError(f"{name} must be a pair: the lower limits, then the upper ones; got {value!r}")
    sides = [finite_array(f"{name}[{k}]", side, (d,), True, not finite) for k, side in enumerate(value)]
    if (sides[0] > sides[1]).any():
        raise ValueError(f"{name}[0] must not lie above {name}[1]; got {value!r}")
    return np.stack(sides, axis=1)


def schedules(
    options: Mapping[str, Any], strategies: Any, ends: Mapping[str, float]
) -> dict[str, Callable[[float], float]]:
    """Return each weight that has a strategy, as a function of the share of the run that is done."""
    if not isinstance(strategies, Mapping):
        raise TypeError(f"oh_strategy must be a dict such as {{'w': 'lin_variation'}}; got {strategies!r}")
    ends, rules = {"w": 0.4, "c1": 0.8 * options["c1"], "c2": options["c2"], **ends}, {}
    for key, strategy in strategies.items():
        name = one_of("each key of oh_strategy", key, _WEIGHTS)
        rule = _STRATEGIES[one_of(f"oh_strategy[{key!r}]", strategy, _STRATEGIES)]
        rules[name] = partial(rule, options[name], ends[name])
    return dict(rules)


def coefficients(options: Mapping[str, Any], strategies: Any, iterations: int) -> list[Coefficient]:
    """Return w, c1 and c2 for one call of `optimize`."""
    starts = {name: real_number(f"options[{name!r}]", options[name]) for name in _WEIGHTS}
    rules = schedules(starts, strategies, {})
    return [
        _paced(rules[name], start, iterations) if name in rules else start for name, start in starts.items()
    ]


def _paced(rule: Callable[[float], float], start: float, iterations: int) -> Coefficient:
    moves = itertools.count()  # pyswarms counts moves, of which there is one more than the engine expects
    return lambda progress: rule(next(moves) / iterations) if progress else start


def nearest(options: Mapping[str, Any], n: int, d: int, k: int, static: bool) -> Topology:
    """Return the topology of the k nearest particles in the p-norm."""
    p = math.inf if options["p"] == math.inf else real_number("options['p']", options["p"], 1)
    if k > n:
        raise ValueError(f"options['k'] must be at most the {n} particles; got {k}")
    return Topology(n) if k == n else Nearest(n, d, k, p, static)
