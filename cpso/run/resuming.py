"""Saving a search, and building one that goes on from a file."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cpso._core.engine.loop import Ending
from cpso.problem import Problem
from cpso.run.search import Search
from cpso.run.settings import Settings
from cpso.storage.file import refusal
from cpso.storage.saved import Saved, State, describe, write

_S = TypeVar("_S", bound=Search)
_T = TypeVar("_T")

_BUDGET = ("max_evals", "max_iter", "open_ended")  # as the engine's tally has them
_PENDING, _FAILED = 0, 2  # the statuses of trials


def save(search: Search, path: Path) -> None:
    """Write the run. One that a callback has ended is saved as one that can go on."""
    problem, settings, state = search.problem, search.settings, search.state()
    if state["ending"] == Ending.CALLED_OFF:
        state["ending"] = int(Ending.RUNNING)
    write(
        path,
        _described(search.kind, problem, settings),
        {"max_evals": settings.max_evals, "max_iter": settings.max_iter, "stop": settings.stop},
        state,
        asked=search.asked,
        unique=problem.distinct,
        expensive=problem.expensive,
        leads=settings.leads,
        unlogged=search.unlogged,
    )


def _described(kind: str, problem: Problem, settings: Settings) -> dict[str, Any]:
    x0 = problem.space.region.decode(settings.starts).tolist() or None
    fixed = {"method": settings.method, "x0": x0, "history": settings.history, "rng": settings.seed}
    return describe(kind, problem, fixed)


def loaded(
    cls: Callable[..., _T], kind: str, saved: Saved, choices: Mapping[str, Any] | None, given: dict[str, Any]
) -> _T:
    """Return the `Swarm` or the `Tracker` in a file. `given` has the keywords that are passed again."""
    space, keywords = saved.arguments(kind, choices, given)
    with nullcontext() if given else saved.reading():  # A fault in what is given is not the file's.
        return cls(space, **(keywords | {"known": saved}))


def resumed(kind: type[_S], problem: Problem, settings: Settings, saved: Saved) -> _S:
    """Return a search with the saved state, if that is for the same problem.

    What was known is in the state, whatever is known now. So are the random numbers: any seed will do.
    """
    saved.refuse_another(_described(kind.kind, problem, settings))
    expensive, distinct = problem.expensive or saved.expensive, problem.distinct or saved.unique
    problem = replace(problem, expensive=expensive, distinct=distinct)
    with saved.reading() if saved.leads is not None else nullcontext():
        search = kind(problem, replace(settings, seed=saved.seed, leads=saved.leads), 0)
    search.unlogged, fresh = saved.unlogged, search.engine.state()
    state = {name: value for name, value in fresh.items() if name.startswith("cache.") and not saved.unique}
    state |= saved.state
    with saved.reading():
        if new_rules := saved.has_other_rules(settings.stop):
            state |= {name: value for name, value in fresh.items() if name.startswith("stop.")}
            if state["ending"] == Ending.STOPPED:
                state["ending"] = Ending.RUNNING
        if new_rules or any(state[name] != fresh[name] for name in _BUDGET):
            _rebudget(state, fresh)
        if state["ending"] == Ending.STOPPED and settings.stop is None:
            raise ValueError("a stop rule has ended a run that has none")
        search.restore(state)
    begun = state["evaluations"] + len(state["trials.parked.ids"])
    if begun > state["max_evals"] or state["iterations"] > state["max_iter"] + 1:
        spent = f"{begun:,} evaluations and {state['iterations'] - 1:,} iterations"
        budget = f"max_evals={settings.max_evals} and max_iter={settings.max_iter}"
        raise refusal(saved.path, f"holds a run that has taken {spent}, more than {budget} allow")
    return search


def carried_over(saved: Saved, search: Search, log: Path | None, known: Any) -> Search:
    """Return a search that has spent the saved run's calls, and judges them by the limits of `search`."""
    from cpso.run.known import Carried

    saved.refuse_another(_described(search.kind, search.problem, search.settings), but="constraints")
    with saved.reading():
        statuses = saved.state["trials.batch.status"].tolist()
        calls = saved.state["evaluations"] + len(statuses) - statuses.count(_PENDING)
        failures = saved.state["failures"] + statuses.count(_FAILED)
        kept = _best_calls(saved.state, search.problem)
    # The same seed would give the same points again.
    rng = None if saved.seed is None else np.random.SeedSequence([saved.seed, calls])
    settings = replace(search.settings, seed=saved.seed)
    new = type(search)(search.problem, settings, rng, Carried(log, calls, kept, known))
    by_solver = dict(saved.state["ledger.calls"])
    if unfinished := calls - sum(by_solver.values()):
        by_solver["unfinished"] = by_solver.get("unfinished", 0) + unfinished
    state = new.state() | {"evaluations": calls, "failures": failures, "ledger.calls": by_solver}
    if calls > state["max_evals"]:
        spent = f"{calls:,} evaluations, more than max_evals={settings.max_evals} allows"
        raise refusal(saved.path, f"holds a run that has taken {spent}")
    _rebudget(state, state)
    new.restore(copy.deepcopy(state))
    return new


def _best_calls(state: State, problem: Problem) -> list[tuple[Any, Any]]:
    """Return the best point or the front, each with its outputs or its value."""
    d = len(problem.space)
    if problem.objectives is not None:
        points = state["front.rows"].reshape(-1, 2 * d + 1)[: state["front.count"], d:-1]
        calls = zip(points, state["front.outputs"], strict=False)
        return [(x, outputs) for x, outputs in calls if isinstance(outputs, dict)]
    if isinstance(state["ledger.outputs"], dict):
        return [(state["ledger.x"], state["ledger.outputs"])]
    if problem.objective is None and state["best_violation"] == 0:
        return [(state["ledger.x"], problem.sign * state["best_value"])]
    return []


def _rebudget(state: State, fresh: State) -> None:
    """Put the run under a new budget, which reopens it unless a stop rule or a barren space has ended it."""
    state.update({name: fresh[name] for name in _BUDGET})
    shares = state["evaluations"] / state["max_evals"], state["iterations"] / max(state["max_iter"], 1)
    state["progress"] = min(1.0, max(shares))
    if state["ending"] in (Ending.STOPPED, Ending.FRUITLESS):
        return
    if state["evaluations"] >= state["max_evals"]:
        state.update(ending=Ending.MAX_EVALS, stage=0)
    elif state["iterations"] > state["max_iter"]:
        state.update(ending=Ending.MAX_ITER, stage=0)
    elif not (state["ending"] in (Ending.CONVERGED, Ending.EXHAUSTED) and state["open_ended"]):
        state["ending"] = Ending.RUNNING
