"""One study's search: a `Swarm` over all parameters seen so far, which is begun anew when they change."""

from __future__ import annotations

import hashlib
import heapq
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cpso._checks import needs_extra
from cpso.compat.optuna.axes import Axis, from_share
from cpso.run.known import Known
from cpso.run.swarm import Swarm
from cpso.run.trial import Trial
from cpso.space import Choice

with needs_extra("optuna"):
    from optuna import Study

_FIRST_BUDGET, _GROWTH = 50, 4  # A study does not tell its length, so each budget gives way to a larger one.
_OPENING = 10  # random trials, which find the study's branches and a better start than the first trial is
_CLAIM = "cpso:point"  # among a trial's system attributes: a digest of the point that it was given
_REMEMBERED = 500  # of the best trials, and as many of the latest, when the swarm is begun anew


def all_trials(study: Any) -> list[Any]:
    """Return them by number. Under Hyperband, the study's own `get_trials` has those of one bracket only."""
    return Study.get_trials(study, deepcopy=False)


@dataclass
class _Running:
    """A trial of the study's, the point that it was given, and the axes that this is in."""

    swarm: Swarm | None = None
    trial: Trial | None = None
    axes: dict[str, Axis] = field(default_factory=dict)
    faithful: bool = True  # all its values have come from that point

    def digest(self) -> str:
        """Return a name for the point, which is the same in every process."""
        values = sorted(zip(self.axes, () if self.trial is None else self.trial.x.tolist(), strict=False))
        return hashlib.sha256(repr(values).encode()).hexdigest()[:16]

    def matches(self, params: dict[str, tuple[Any, Any]]) -> bool:
        """Tell whether these values, each with its distribution, are those of the point."""
        point = {} if self.trial is None else dict(zip(self.axes, self.trial.x, strict=True))
        return all(
            given.single()
            or (
                name in point
                and self.axes[name].fits(given)
                and self.axes[name].value(point[name], given) == value
            )
            for name, (value, given) in params.items()
        )


class StudySearch:
    """A parameter that only some trials ask for is a conditional variable, or else one without effect."""

    _shared = False  # other processes have run trials alongside this one's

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
        self._followed: dict[int, _Running] = {}  # points that such a trial is trying, by its number
        self._unclaimed: list[_Running] = []

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open the pickles of 0.2.0 too."""
        vars(self).update({"_followed": {}, "_unclaimed": []} | state)

    def reseed(self, rng: np.random.Generator, restart: bool) -> None:
        """Draw from another generator. The swarm has its own, which only a `restart` replaces."""
        self._rng = rng
        if restart:
            self._swarm = None

    def value(self, study: Any, trial: Any, name: str, distribution: Any) -> Any:
        """Return a running trial's value for a parameter."""
        if trial.number not in self._running:
            self._catch_up(study, trial.number)
            self._running[trial.number] = self._claim(study, trial)
        running = self._running[trial.number]
        axis = running.axes.get(name)
        if running.trial is None or axis is None or not axis.fits(distribution):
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
        params = {name: (trial.params[name], given) for name, given in trial.distributions.items()}
        own = running is not None and running.faithful and running.swarm is self._swarm
        if running is None and (running := self._followed.pop(trial.number, None)) is not None:
            own = running.swarm is self._swarm and running.matches(params)
            if not own:  # The other process gave way too, so the point is still to be tried.
                self._unclaimed.append(running)
                running = None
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
            if axis is None or not axis.fits(given):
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
        for other in all_trials(study)[min(self._foreign) :] if self._foreign else ():
            if other.number in self._foreign and other.state.is_finished():
                self.finish(other, other.values if other.state.name == "COMPLETE" else None)

    def _claim(self, study: Any, trial: Any) -> _Running:
        """Return a point that no other process is trying.

        From the same trials, a local search proposes the same point in each. So a process notes its point in
        the storage, and then reads the others'. If the point is taken, it waits for that trial's value.
        """
        self._shared |= bool(self._foreign)
        while (running := self._begin(bool(trial.system_attrs.get("fixed_params")))).trial is not None:
            study._storage.set_trial_system_attr(trial._trial_id, _CLAIM, digest := running.digest())
            rivals = [
                other.number
                for other in (
                    all_trials(study)[min([*self._foreign, trial.number]) :] if self._shared else ()
                )
                if (other.number in self._foreign or other.number >= self._next)
                and other.system_attrs.get(_CLAIM) == digest
            ]
            if not rivals:
                break
            earlier = self._followed.get(rivals[0])
            if earlier is not None and earlier.digest() != digest:  # That trial has since taken this point.
                self._unclaimed.append(earlier)
            self._followed[rivals[0]] = running
        return running

    def _begin(self, enqueued: bool) -> _Running:
        if enqueued or not self._axes or self._count < _OPENING:
            return _Running(faithful=False)
        while self._unclaimed:
            running = self._unclaimed.pop()
            if self._swarm is None or running.swarm is not self._swarm or running.trial is None:
                continue
            scores = [score for score, params in self._finished if params and running.matches(params)]
            if not scores:
                return running
            self._swarm.report(running.trial, scores[0])  # A third trial has had the point meanwhile.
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
            expensive=True,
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
        Known((points, [score for score, _ in finished]), search.reader, None).enter(search.engine)
