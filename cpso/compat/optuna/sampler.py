"""`SwarmSampler`."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from cpso._checks import needs_extra, whole_number
from cpso.compat.optuna.search import StudySearch, all_trials
from cpso.methods.method import Method

with needs_extra("optuna"):
    from optuna.samplers import BaseSampler
    from optuna.trial import TrialState


class SwarmSampler(BaseSampler):
    """Chooses a study's trials with cpso, for one objective or several.

    seed:     makes a study with `n_jobs=1` repeatable. Without one, each copy draws numbers of its own
    n_trials: how many the study is to have, if that is known. The method plans by it
    method:   a preset's name, or a Method
    """

    _seeded = True  # for a pickle that does not say

    def __init__(
        self, seed: int | None = None, *, n_trials: int | None = None, method: Method | str = "auto"
    ) -> None:
        """Know no study yet."""
        self._rng, self._method = np.random.default_rng(seed), method
        self._budget = None if n_trials is None else whole_number("n_trials", n_trials, 1)
        self._searches: dict[str, StudySearch] = {}
        self._lock, self._seeded = threading.Lock(), seed is not None
        self._home: int | None = os.getpid()  # None in a copy, until that has a generator of its own

    def _search(self, study: Any) -> StudySearch:
        if not self._seeded and self._home != os.getpid():  # It was pickled, or forked.
            self._reseed(restart=True)
        if study.study_name not in self._searches:
            senses = ["max" if direction.name == "MAXIMIZE" else "min" for direction in study.directions]
            self._searches[study.study_name] = StudySearch(senses, self._method, self._budget, self._rng)
        return self._searches[study.study_name]

    def reseed_rng(self) -> None:
        """Draw other numbers from now on."""
        # With `n_jobs`, Optuna's threads call this before each trial. They share one search, which goes on.
        in_pool = self._home == os.getpid() and threading.current_thread() is not threading.main_thread()
        with self._lock:
            self._reseed(restart=not in_pool)

    def _reseed(self, restart: bool) -> None:
        self._rng, self._home = np.random.default_rng(), os.getpid()
        for search in self._searches.values():
            search.reseed(self._rng, restart)

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        """Return none. A trial has one point all the same, which is read as its ranges become known."""
        return {}

    def sample_relative(self, study: Any, trial: Any, search_space: dict[str, Any]) -> dict[str, Any]:
        """Return the trial's values."""
        return {
            name: self.sample_independent(study, trial, name, given) for name, given in search_space.items()
        }

    def sample_independent(self, study: Any, trial: Any, param_name: str, param_distribution: Any) -> Any:
        """Return the trial's value for one parameter."""
        with self._lock:
            return self._search(study).value(study, trial, param_name, param_distribution)

    def before_trial(self, study: Any, trial: Any) -> None:
        """Forget an earlier study of the same name."""
        with self._lock:
            if trial.number == 0 and len(all_trials(study)) == 1:
                self._searches.pop(study.study_name, None)

    def after_trial(self, study: Any, trial: Any, state: TrialState, values: Sequence[float] | None) -> None:
        """Learn from it. One that failed or was pruned counts as NaN."""
        with self._lock:
            self._search(study).finish(trial, values if state == TrialState.COMPLETE else None)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the lock."""
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make a new one."""
        vars(self).update(state, _lock=threading.Lock(), _home=None)
