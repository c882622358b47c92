"""One study's search: a `Swarm` over all parameters seen so far, which is begun anew when they change."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cpso.compat.optuna.axes import Axis, from_share
from cpso.run.simulation.known import Known
from cpso.run.swarm import Swarm
from cpso.run.trial import Trial
from cpso.space import Choice

_FIRST_BUDGET, _GROWTH = 50, 4  # A study does not tell its length, so each budget gives way to a larger one.
_OPENING = 10  # random trials, which find the study's branches and a better start than the first trial is
_REMEMBERED = 500  # of the best trials, and as many of the latest, when the swarm is begun anew


@dataclass
class _Running:
    """A trial of the study's, the point that it was given, and the axes that this is in."""

    swarm: Swarm | None = None
    trial: Trial | None = None
    axes: dict[str, Axis] = field(default_factory=dict)
    faithful: bool = True  # all its values have come from that point


class StudySearch:
    """A parameter that only some trials ask for is a conditional variable, or else one without effect."""

    def __init__(self, senses: list[str], method: Any, budget: int | None, rng: np.random.Generator) -> None:
        """Know no parameter yet."""
        self._senses, self._method, self._budget, self._rng = senses, method, budget or _FIRST_BUDGET, rng
        self._axes: dict[str, Axis] = {}
        self._swarm: Swarm | None = None
        self._running: dict[int, _Running] = {}
        self._finished: list[tuple[Any, dict[str, tuple[Any, Any]]]] = []  # values; params with distributions
        self._count = 0  # of those, with the forgotten ones
        self._next = 0  # the first trial's number that has not been seen,
        self._foreign: set[int] = set()  # and those of trials that run elsewhere

    def value(self, study: Any, trial: Any, name: str, distribution: Any) -> Any:
        """Return a running trial's value for a parameter."""
        if trial.number not in self._running:
            self._catch_up(study, trial.number)
            self._running[trial.number] = self._begin(bool(trial.system_attrs.get("fixed_params")))
        running = self._running[trial.number]
        axis = running.axes.get(name)
        if running.trial is None or axis is None or not (axis.varies or axis.distribution == distribution):
            running.faithful = False
            return from_share(self._rng.random(), distribution)
        index = list(running.axes).index(name)
        if f"x{index}" not in running.trial.params:  # It was thought to belong to other branches.
            running.faithful, self._swarm = False, None
            return from_share(self._rng.random(), distribution)
        return axis.value(running.trial.x[index], distribution)

    def finish(self, trial: Any, values: Any) -> None:
        """Take a trial's values, which are None if it failed or was pruned."""
        running = self._running.pop(trial.number, None)
        self._foreign.update(range(self._next, trial.number))
        self._foreign.discard(trial.number)
        self._next = max(self._next, trial.number + 1)
        own = running is not None and running.faithful and running.swarm is self._swarm
        params = {name: (trial.params[name], given) for name, given in trial.distributions.items()}
        score = math.nan if values is None else values[0] if len(self._senses) == 1 else np.array(values)
        if values is not None or params:
            self._remember(score, params)
        if self._swarm is None:
            return
        if running is not None and running.trial is not None and running.swarm is self._swarm:
            self._swarm.report(running.trial, score if own else math.nan)
        if not own and values is not None:
            self._admit(self._swarm, self._finished[-1:])

    def _remember(self, score: Any, params: dict[str, tuple[Any, Any]]) -> None:
        params = {name: pair for name, pair in params.items() if not pair[1].single()}
        self._finished.append((score, params))
        self._count += 1
        if len(self._finished) > 4 * _REMEMBERED:
            self._finished = self._worth_keeping()
        for name, (_, given) in params.items():
            axis = self._axes.get(name)
            if axis is None or not (axis.varies or axis.distribution == given):
                self._axes, self._swarm = self._axes | {name: Axis(given, varies=axis is not None)}, None

    def _worth_keeping(self) -> list[tuple[Any, dict[str, tuple[Any, Any]]]]:
        older, latest = self._finished[:-_REMEMBERED], self._finished[-_REMEMBERED:]
        scores = np.reshape(
            [np.broadcast_to(score, len(self._senses)) for score, _ in older], (-1, len(self._senses))
        )
        scores = np.nan_to_num(np.where(np.equal(self._senses, "max"), -scores, scores), nan=np.inf)
        beaten_by = [np.count_nonzero((scores <= row).all(axis=1)) for row in scores]
        return [
            older[k] for k in sorted(heapq.nsmallest(_REMEMBERED, range(len(older)), beaten_by.__getitem__))
        ] + latest

    def _catch_up(self, study: Any, number: int) -> None:
        """Learn of trials from storage or from other processes. The study is read only if there are any."""
        self._foreign.update(range(self._next, number))
        self._foreign.discard(number)
        self._next = max(self._next, number + 1)
        for other in study.get_trials(deepcopy=False)[min(self._foreign) :] if self._foreign else ():
            if other.number in self._foreign and other.state.is_finished():
                self.finish(other, other.values if other.state.name == "COMPLETE" else None)

    def _begin(self, enqueued: bool) -> _Running:
        if enqueued or not self._axes or self._count < _OPENING:
            return _Running(faithful=False)
        trial = None if self._swarm is None else self._swarm.suggest()
        if trial is None and (self._swarm is None or self._swarm.result().nfev):
            self._swarm = self._new_swarm()
            self._admit(self._swarm, self._worth_keeping())
            trial = self._swarm.suggest()
        return _Running(self._swarm, trial, self._axes, trial is not None)

    def _new_swarm(self) -> Swarm:
        while self._budget <= self._count + len(self._running):
            self._budget *= _GROWTH
        goal: dict[str, Any] = (
            {"objectives": self._senses} if self._senses[1:] else {"maximize": "max" in self._senses}
        )
        return Swarm(
            {
                f"x{j}": replace(axis.variable(), when=self._condition(name))
                for j, (name, axis) in enumerate(self._axes.items())
            },
            method=self._method,
            known=[],
            max_evals=self._budget - self._count,
            rng=self._rng,
            **goal,
        )

    def _condition(self, name: str) -> str | None:
        """Return the choices of a categorical parameter under which alone trials have asked for this one."""
        trials = [params for score, params in self._finished if not np.isnan(score).any()]
        for j, (parent, axis) in enumerate(self._axes.items()):
            if isinstance(axis.variable(), Choice) and all(parent in params for params in trials):
                cases = {(axis.coordinate(*params[parent]), name in params) for params in trials}
                without = {index for index, asked in cases if not asked}
                if 0 < len(without) < len(cases) == len({index for index, _ in cases}):
                    return " and ".join(f"x{j} != '{index}'" for index in sorted(without))
        return None

    def _admit(self, swarm: Swarm, finished: list[tuple[Any, dict[str, tuple[Any, Any]]]]) -> None:
        """Unlike `known=`, this takes none for a start. A parameter that one lacks gets any value."""
        points = np.empty((len(finished), len(self._axes)))
        for row, (_, params) in zip(points, finished, strict=True):
            for j, (name, axis) in enumerate(self._axes.items()):
                given = axis.distribution
                row[j] = axis.coordinate(*params.get(name) or (from_share(self._rng.random(), given), given))
        search: Any = swarm._search
        Known((points, [score for score, _ in finished]), swarm.space, search.reader).enter(search.engine)
