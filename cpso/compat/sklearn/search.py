"""`SwarmSearchCV`. scikit-learn fits and scores the candidates, and a `Swarm` chooses them."""

from __future__ import annotations

import inspect
import itertools
import math
import re
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from cpso._checks import needs_extra, show
from cpso.compat.sklearn.candidates import Candidates
from cpso.compat.sklearn.whole import needs_whole_numbers
from cpso.methods.method import Method
from cpso.run.swarm import Swarm
from cpso.space import Space

with needs_extra("sklearn"):
    from joblib import effective_n_jobs
    from sklearn.exceptions import FitFailedWarning
    from sklearn.model_selection._search import BaseSearchCV
    from sklearn.model_selection._validation import _warn_or_raise_about_fit_failures
    from sklearn.utils import check_random_state
    from sklearn.utils._param_validation import Interval

_Fit = dict[str, Any]  # scikit-learn's record of one candidate on one fold


class SwarmSearchCV(BaseSearchCV):  # type: ignore[misc]
    """RandomizedSearchCV, but each candidate is chosen from the scores of those before it.

    space:      a dict by parameter, a list of such dicts, or a Space. A parameter has a list of values, a
                SciPy distribution, (low, high), or a Real, Integer or Choice, which may depend on others.
                A pair is a range of whole numbers if the parameter takes no others there
    n_iter:     the number of candidates. None is tried twice, so a small space may give fewer
    objective:  with several metrics, the one to maximize. None: that of `refit`, or else the first
    batch_size: how many candidates are fitted at once. None: as many as `n_jobs` has room for, with all
                their folds. The search depends on this number, and not otherwise on `n_jobs`
    method:     a preset's name, or a Method

    `param_distributions` is RandomizedSearchCV's name for `space`: give one of the two.
    The other arguments, and the attributes after `fit`, are those of RandomizedSearchCV.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseSearchCV._parameter_constraints,
        "space": [Mapping, list, Space, None],
        "param_distributions": [Mapping, list, Space, None],
        "n_iter": [Interval(Integral, 1, None, closed="left")],
        "random_state": ["random_state"],
        "objective": [str, None],
        "batch_size": [Interval(Integral, 1, None, closed="left"), None],
        "method": [str, Method],
    }

    param_distributions: Any = None  # for a pickle that lacks it

    def __init__(
        self,
        estimator: Any,
        space: Any = None,
        *,
        param_distributions: Any = None,
        n_iter: int = 50,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
        objective: str | None = None,
        batch_size: int | None = None,
        method: Method | str = "auto",
    ) -> None:
        """Store the arguments, which `fit` checks."""
        super().__init__(
            estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.space, self.n_iter, self.random_state = space, n_iter, random_state
        self.param_distributions = param_distributions
        self.objective, self.batch_size, self.method = objective, batch_size, method

    def _run_search(self, evaluate_candidates: Callable[..., Any]) -> None:
        if (self.space is None) == (self.param_distributions is None):
            raise TypeError("give the parameters to search once, either as space or as param_distributions")
        if not callable(self.scoring):
            self._metric(self.scoring if isinstance(self.scoring, list | tuple | dict) else [])
        rng, table = check_random_state(self.random_state), _Table(self, evaluate_candidates)
        given = self.param_distributions if self.space is None else self.space
        candidates = Candidates(given, rng, partial(needs_whole_numbers, self.estimator, table.can_fit))
        settings = {"method": self.method, "max_evals": self.n_iter, "rng": rng.randint(2**31 - 1)}
        swarm = Swarm(candidates.space, expensive=True, maximize=True, **settings)
        size = self.batch_size or max(effective_n_jobs(self.n_jobs) // table.folds.count, 1)
        while trials := list(itertools.islice(iter(swarm.suggest, None), size)):
            fitted = table.add([candidates.parameters(trial.params) for trial in trials])
            for trial, fits in zip(trials, fitted, strict=True):
                swarm.report(trial, float(np.mean([self._score(fit) for fit in fits])))
        table.finish(super()._format_results)

    def _score(self, fit: _Fit) -> float:
        if "test_scores" not in fit:
            return math.nan
        scores = fit["test_scores"]
        metric = self._metric(scores if isinstance(scores, dict) else [])
        return float(scores if metric is None else scores[metric])

    def _metric(self, metrics: Any) -> str | None:
        """Return which of several to maximize."""
        if self.objective is not None and self.objective not in metrics:
            raise ValueError(
                f"objective must be None, or name one of several metrics in scoring, which has "
                f"{show(list(metrics)) if metrics else 'just one'}; got {self.objective!r}"
            )
        wanted = [name for name in (self.objective, self.refit) if isinstance(name, str) and name in metrics]
        return next(iter(wanted or metrics), None)

    def _format_results(self, candidates: Any, n_splits: int, fits: list[_Fit], *_: Any) -> dict[str, Any]:
        """scikit-learn calls this after each batch. `_Table.finish` does the work, once."""
        return {"fits": fits}


class _SameFolds:
    """A splitter that shuffles would give each batch other folds, and so scores that do not compare."""

    def __init__(self, cv: Any, count: int) -> None:
        self._cv, self.count, self._folds = cv, count, list[Any]()

    def get_n_splits(self, *data: Any, **metadata: Any) -> int:
        return self.count

    def split(self, *data: Any, **metadata: Any) -> Iterator[Any]:
        self._folds = self._folds or list(self._cv.split(*data, **metadata))
        return iter(self._folds)


class _Table:
    """The candidates so far and their fits, also of batches that scikit-learn drops as total failures."""

    def __init__(self, search: SwarmSearchCV, evaluate: Callable[..., Any]) -> None:
        self._search, self._evaluate = search, evaluate
        held = inspect.getclosurevars(evaluate).nonlocals
        if "cv_orig" in held:  # Before 1.9, scikit-learn keeps the checked splitter nowhere else.
            self.folds = _SameFolds(held["cv_orig"], held["n_splits"])
        else:
            self.folds = _SameFolds(search._checked_cv_orig, search.n_splits_)
        self._candidates: list[dict[str, Any]] = []
        self._fits: list[_Fit] = []
        self._results: dict[str, Any] = {}  # the latest, which becomes `cv_results_`
        self._failure: ValueError | None = None

    def can_fit(self, candidate: dict[str, Any]) -> bool:
        """Try a candidate that is no part of the results."""
        try:
            with warnings.catch_warnings(action="ignore"):
                self._evaluate([candidate], cv=self.folds)
        except Exception:
            return False
        return True

    def add(self, candidates: list[dict[str, Any]]) -> list[list[_Fit]]:
        """Fit them, and return the fits of each."""
        count, began = self.folds.count, time.perf_counter()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", category=FitFailedWarning)  # One comes at the end.
                self._results = self._evaluate(candidates, cv=self.folds)
            fits = self._results["fits"][-count * len(candidates) :]
        except ValueError as error:
            if not re.search(r"All the \d+ fits failed", str(error)):
                raise
            self._failure, seconds = error, (time.perf_counter() - began) / count / len(candidates)
            trace = str(error).partition("following error:\n")[2]
            fits = [{"fit_time": seconds, "score_time": 0.0, "fit_error": trace}] * (count * len(candidates))
        self._candidates += candidates
        self._fits += fits
        return [fits[at : at + count] for at in range(0, len(fits), count)]

    def finish(self, format_results: Callable[..., dict[str, Any]]) -> None:
        """Put all into the results that scikit-learn holds."""
        if not self._results:
            raise self._failure or ValueError("the space has no valid candidate")
        error_score, example = self._search.error_score, self._results["fits"][0]["test_scores"]
        scores = dict.fromkeys(example, error_score) if isinstance(example, dict) else error_score
        fits = [
            {"test_scores": scores, "train_scores": scores, "n_test_samples": 0} | fit for fit in self._fits
        ]
        common = set.intersection(*map(set, fits))
        fits = [{name: fit[name] for name in common} for fit in fits]
        _warn_or_raise_about_fit_failures(fits, error_score)
        self._results.clear()
        self._results.update(format_results(self._candidates, self.folds.count, fits))
