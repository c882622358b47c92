"""Bringing the state that an earlier release saved, in a file or in a pickle, to today's form."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from cpso.storage.engine_of_2 import engine_from_2

State: TypeAlias = dict[str, Any]

_WORDS_OF_1 = {"search": "solver", "rescue": "restoration", "gauge": "evaluator", "roster": "archive"}
_TURNS_OF_1 = "swarm", "coordinates", "multistart", "local", "global", "evolution"
# What version 1 saved for `auto`, and its new name. A name that ends in a dot stands for all that begin so.
_AUTO_OF_1 = {
    "polished": "refined",
    "flights": "swarm.restarted",
    "narrows": "scheduler.local.restarts",
    "wide_size": "scheduler.global.size",
    "mark": "scheduler.global.mark",
    "bar": "scheduler.global.bar",
    "shown": "recent.oldest",
    "cloud.reach": "cma.spread",
    "cloud.pace": "cma.p_sigma",
    "cloud.path": "cma.p_c",
    "cloud.upper": "cma.factor",
    "cloud.pending": "cma.change",
    "glide.probed": "lbfgs.projected.differences.done",
    "glide.pairs": "lbfgs.projected.hessian.pairs",
    "glide.moves": "lbfgs.projected.hessian.steps",
    "glide.changes": "lbfgs.projected.hessian.changes",
    "polish.pins": "lbfgs.active",
    "polish.probed": "lbfgs.differences.done",
    **{f"polish.{name}": f"lbfgs.hessian.{name}" for name in ("pairs", "steps", "changes", "curvatures")},
    **{
        f"polish.{name}": f"lbfgs.line.{name}"
        for name in ("rounds", "refining", "lengths", "t", "f", "landing")
    },
    "cloud.": "cma.",
    "evolution.": "differential_evolution.",
    "flight.": "swarm.",
    "glide.": "lbfgs.projected.",
    "ground.": "workspace.",
    "hops.": "coordinate_search.",
    "latest.": "recent.",
    "polish.": "lbfgs.",
    "rota.": "scheduler.",
}
# The turns that version 2 could have, in its order, and their solvers.
_SOLVERS_OF_2 = {
    "swarm": "swarm",
    "coordinates": "coordinate_search",
    "multistart": "lbfgs",
    "local": "cma",
    "global": "cma",
    "evolution": "jade",
    "decades": "lbfgs",
    "neighbours": "lbfgs",
    "models": "trust_region",
    "screening": "screened_cma",
}


def _from_1(old: State, asked: bool, maximize: bool) -> State:
    def renamed(name: str) -> str:
        return ".".join(_WORDS_OF_1.get(word, word) for word in name.replace("flaw", "violation").split("."))

    state = {renamed(name): value for name, value in old.items()}
    state |= _trials_from_1(state.pop("values"), state["evaluations"], asked)
    state["stage"] = 2 if state.pop("asked") else 0
    if "solver.launched" in state:
        state["solver.restarted"] = False
    if "solver.rota.turn" in state:
        auto = {
            name.removeprefix("solver."): state.pop(name)
            for name in list(state)
            if name.startswith("solver.")
        }
        state |= {f"solver.{name}": value for name, value in _auto_from_1(auto).items()}
        state |= {f"cache.{name}": 0 for name in ("idle", "listed", "cursor", "handed", "finishing")}
        state["cache.entries"] = np.empty((0, 3), np.uint64)
    return state


def _trials_from_1(values: Any, evaluations: int, asked: bool) -> State:
    """NaN stood for a call that was yet to be made. A user who has asked will tell all values anyway."""
    return {
        "trials.next_id": evaluations + len(values),
        "trials.ids": evaluations + np.arange(len(values), dtype=np.int64),
        "trials.status": (~np.isnan(values) & (not asked)).astype(np.uint8),
        "trials.objectives": values[:, None],
        "trials.constraints": np.empty((len(values), 0)),
    }


def _auto_from_1(old: State) -> State:
    def renamed(name: str) -> str:
        part, dot, rest = name.partition(".")
        return _AUTO_OF_1.get(name) or _AUTO_OF_1.get(part + dot, part + dot) + rest

    state = {renamed(name): value for name, value in old.items()}
    for turn, debt, quiet in zip(
        _TURNS_OF_1, old["rota.debts"].tolist(), old["rota.quiet"].tolist(), strict=True
    ):
        state |= {f"scheduler.{turn}.debt": debt, f"scheduler.{turn}.quiet": quiet}
        state[f"scheduler.{turn}.iterations"] = old["spell"]
    # Its stages were: swarm, coordinates, sample, descent, CMA-ES, evolution, projected steps.
    if old["stage"] in (3, 6):
        state["stage"] = 2 if old["paused"] != 3 else 3
    else:
        state["stage"] = 0 if old["stage"] == 2 else 1
    state |= {f"scheduler.{turn}.{count}": 0 for turn in _TURNS_OF_1 for count in ("taken", "misses")}
    state |= {"lbfgs.rescalings": 0, "lbfgs.rescaled_at": np.inf, "scheduler.wide": 0, "scheduler.level": 0}
    state |= {name: np.ones_like(old["polish.x"]) for name in ("lbfgs.window.zoom", "workspace.window.zoom")}
    state["lbfgs.projecting"] = int(old["stage"] == 6)
    state["lbfgs.projected.hessian.curvatures"] = np.zeros(12)  # projected steps never read them
    return state


def _from_2(old: State, asked: bool, maximize: bool) -> State:
    """Known points were held by their hashes alone."""
    old = engine_from_2(old, -1.0 if maximize else 1.0)
    state = _portfolio_from_2(old) if "solver.scheduler.turn" in old else old
    return state | ({"cache.known": np.empty(0)} if "cache.entries" in old else {})


def _portfolio_from_2(old: State) -> State:
    """The turn in progress was held by its position among those that the run had.

    Its differential evolution was another method, whose population today's cannot use. So that starts afresh,
    and if it was at work, the portfolio takes the scores of its last batch and goes on with another turn.
    """
    old = {
        name: value for name, value in old.items() if not name.startswith("solver.differential_evolution.")
    }
    turns = [turn for turn in _SOLVERS_OF_2 if f"solver.scheduler.{turn}.debt" in old]
    turn = turns[old["solver.scheduler.turn"]]
    new = {
        "refiner": "lbfgs",
        "solver": _SOLVERS_OF_2[turn],
        "scheduler.turn": turn,
        "scheduler.improved": old["solver.scheduler.news"],
        "scheduler.landscape": 0,
        "scheduler.trendless": 0,
        "scheduler.kinked": 0,
        "scheduler.global.took": 0.0,
        "scheduler.optima": 0,
        "scheduler.optima_values": np.zeros(16),
    }
    if "solver.trust_region.stage" in old:
        new |= {"trust_region.oversized": 0, "trust_region.known": 0}
    return old | {f"solver.{name}": value for name, value in new.items()}


_STEPS: list[Callable[[State, bool, bool], State]] = [_from_1, _from_2]  # from each version to the next
VERSION = len(_STEPS) + 1


def migrate(state: State, version: int, asked: bool, maximize: bool) -> State:
    """Return an engine's state in the present format. `asked` says that the user has its pending points."""
    if version > VERSION:
        raise ValueError(f"the run was saved in format version {version}, newer than {VERSION}; upgrade cpso")
    for step in _STEPS[version - 1 :]:
        state = step(state, asked, maximize)
    return state
