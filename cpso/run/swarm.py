"""`Swarm`: a run that its user steps."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from threading import RLock
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import whole_number
from cpso._core.engine.driving import Engine
from cpso._core.engine.loop import Ending
from cpso.methods.method import Method
from cpso.problem.forms import Constraints
from cpso.run.history import Detail
from cpso.run.search import Search
from cpso.run.search import default_budget as default_budget
from cpso.run.settings import FrontOptions
from cpso.run.start import start
from cpso.run.trial import Trial
from cpso.space import Bounds, Space
from cpso.stop import Stop


class Swarm:
    """A run for an objective that you evaluate yourself. The arguments are those of `minimize`.

    With `objectives` it is the search of `pareto`. There they may also be a count of values to minimize.
    Any thread may use it at any time: each call waits for the one in progress.

    >>> swarm = Swarm([(-5, 5)] * 2, max_evals=2000, rng=1)
    >>> while not swarm.done:
    ...     points = swarm.ask()
    ...     swarm.tell((points**2).sum(axis=1))
    >>> swarm.result().nfev
    2000
    """

    space: Space
    method: Method

    _kind: ClassVar[type[Search]] = Search

    def __init__(
        self,
        bounds: Bounds,
        *,
        method: Method | str = "auto",
        objective: str | None = None,
        objectives: Mapping[str, str] | Sequence[str] | int | None = None,
        size: int = 100,
        x0: Any = None,
        known: Any = None,
        constraints: Constraints = (),
        integrality: ArrayLike | None = None,
        expensive: bool = False,
        noisy: bool = False,
        seed_keyword: str | None = None,
        max_evals: int | None = None,
        max_iter: int | None = None,
        stop: Stop = (),
        rng: Any = None,
        history: Detail = False,
        maximize: bool = False,
    ) -> None:
        """Check the arguments and draw nothing yet."""
        options = FrontOptions(
            method=method,
            objective=objective,
            objectives=objectives,
            size=size,
            x0=x0,
            known=known,
            constraints=constraints,
            integrality=integrality,
            expensive=expensive,
            noisy=noisy,
            seed_keyword=seed_keyword,
            max_evals=max_evals,
            max_iter=max_iter,
            stop=stop,
            rng=rng,
            history=history,
        )
        self._hold(start(self._kind, bounds, options, maximize)[0])

    def _hold(self, search: Search) -> None:
        self._search, self._lock = search, RLock()
        self.space, self.method = search.problem.space, search.settings.method

    @property
    def _engine(self) -> Engine:
        return self._search.engine

    @property
    def done(self) -> bool:
        """Whether the run has ended. If not, `ask` has a point, and so has `suggest` unless some are out."""
        with self._lock:
            self._engine.look_ahead()
            return self._engine.ending != Ending.RUNNING

    def ask(self) -> NDArray[np.float64]:
        """Return the `(n, d)` points to evaluate next. Until `tell`, it returns the same ones again."""
        with self._lock:
            if self._engine.asynchronous:
                raise RuntimeError("this run has used suggest(), so go on with suggest() and report()")
            if self._search.problem.seed_keyword is not None:
                raise RuntimeError("with seed_keyword each point has a seed, so use suggest() and trial.seed")
            self._engine.prepare()
            if self._engine.ending != Ending.RUNNING:
                raise RuntimeError(
                    f"there is nothing to ask, since the run has ended: {self.result().message}"
                )
            self._search.asked = True
            return self._engine.ask()

    def tell(self, values: Any) -> None:
        """Take the objective's values at the points from `ask`, in their order. NaN marks a failure.

        With `objective=`, take outputs instead: a list with those of each point, or columns by name.
        """
        with self._lock:
            if not self._search.asked:
                raise RuntimeError("no points wait for values: call ask() before each tell()")
            answers, outputs = self._search.reader.read_all(self._engine.ask(), values, "tell needs")
            self._search.asked = False
            self._engine.tell(answers, outputs)

    def suggest(self) -> Trial | None:
        """Return one more point to evaluate, however many are out.

        None means that the run has ended, or that all that is left of its budget or its space is out.
        """
        with self._lock:
            if self._search.asked:
                raise RuntimeError("the points from ask() wait for values: call tell() before suggest()")
            self._search.go_asynchronous()
            suggested = self._engine.suggest()
            return None if suggested is None else self._trial(*suggested)

    def report(self, trial: Trial | int, value: Any) -> None:
        """Take the objective's value at a suggested point, or with `objective=` its outputs.

        Trials may come back in any order, or never. NaN marks a failure.
        """
        id = trial.id if isinstance(trial, Trial) else whole_number("trial, unless it is a Trial,", trial, 0)
        with self._lock:
            if (x := self._engine.trials.point(id)) is None:
                raise ValueError(f"trial {id} is not pending: it was reported before, or never suggested")
            self._engine.report(id, *self._search.reader.read(x, value))

    @property
    def pending(self) -> list[Trial]:
        """The trials that have been suggested and not reported, oldest first."""
        with self._lock:
            return [self._trial(id, x) for id, x in self._engine.trials.parked()]

    def _trial(self, id: int, x: NDArray[np.float64]) -> Trial:
        seed = None if self._search.problem.seed_keyword is None else self._search.seeds([id])[0]
        return Trial(id, x, self.space.params(x), seed)

    def result(self) -> Any:
        """Return the best point so far as a `Result`, or with `objectives` the `Front`."""
        with self._lock:
            result, ended = self._search.result(), self._engine.ending != Ending.RUNNING
            return self._search.checked(result) if ended else result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to a file, at any moment. If that fails, an older file of that name is unharmed."""
        from cpso.run.resuming import save
        from cpso.storage.file import checked_path

        with self._lock:
            save(self._search, checked_path("path", path))

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, choices: Mapping[str, Any] | None = None, **settings: Any
    ) -> Self:
        """Return the run that `save` or `checkpoint=` wrote. Reading a file runs no code from it.

        A file holds no functions, so pass these again: `constraints`, a `method` with a schedule of your own,
        and in `choices`, by name, options that are not plain data.
        `max_evals`, `max_iter` and `stop` replace those that were saved.
        """
        from cpso.run.resuming import loaded
        from cpso.storage.file import checked_path
        from cpso.storage.saved import Saved

        return loaded(cls, cls._kind.kind, Saved(checked_path("path", path)), choices, settings)

    def __getstate__(self) -> dict[str, Any]:
        """Stand a snapshot in for the search, so that even a shallow copy is a run of its own."""
        from cpso.run.snapshot import take

        with self._lock:
            own = {name: value for name, value in vars(self).items() if name != "_lock"}
            return own | {"_search": take(self._search)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Build the search again."""
        from cpso.run.snapshot import revive, upgraded

        vars(self).update(state := upgraded(state))
        self._hold(revive(self._kind, state["_search"]))
