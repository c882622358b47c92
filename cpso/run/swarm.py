"""`Swarm`: a run that its user steps."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import flag, whole_number
from cpso._core.engine.history import Recorder
from cpso._core.engine.loop import Ending, Engine
from cpso._core.support.random import Random
from cpso._core.support.seeds import seed_sequence
from cpso.methods.method import Method
from cpso.methods.names import as_method
from cpso.run.constraints import Constraints, build_handler, called_like
from cpso.run.history import Detail, checked_detail
from cpso.run.objective.returns import as_values
from cpso.run.report import report
from cpso.run.result import Result
from cpso.space import Bounds, Space, as_space
from cpso.stop import Stop, as_rule


def default_budget(d: int) -> int:
    """Return the most evaluations for a run that was given no budget."""
    return max(100_000, 10_000 * d)


class Swarm:
    """A run for an objective that you evaluate yourself. The arguments are those of `minimize`.

    >>> swarm = Swarm([(-5, 5)] * 2, max_evals=2000, rng=1)
    >>> while not swarm.done:
    ...     points = swarm.ask()
    ...     swarm.tell((points**2).sum(axis=1))
    >>> swarm.result().nfev
    2000
    """

    space: Space
    method: Method

    # What a Tracker does differently: it has other methods, and no default budget.
    _as_method: ClassVar[Any] = staticmethod(as_method)
    _endless: ClassVar[bool] = False

    def __init__(
        self,
        bounds: Bounds,
        *,
        method: Method | str = "auto",
        x0: Any = None,
        constraints: Constraints = (),
        integrality: ArrayLike | None = None,
        max_evals: int | None = None,
        max_iter: int | None = None,
        stop: Stop = (),
        rng: Any = None,
        history: Detail = False,
        maximize: bool = False,
    ) -> None:
        """Check the arguments and draw nothing yet."""
        self.space = as_space(bounds, integrality)
        self.method = self._as_method(method)
        self._starts = np.empty((0, len(self.space))) if x0 is None else self.space.encode(x0)
        self._constraints = called_like(constraints, self.space, False, bool(self.space.needs_keywords))
        self._max_evals = None if max_evals is None else whole_number("max_evals", max_evals, 1)
        self._max_iter = None if max_iter is None else whole_number("max_iter", max_iter, 0)
        self._maximize = flag("maximize", maximize)
        self._stop, self._history = as_rule(stop), checked_detail(history)
        self._seed = int(rng) if isinstance(rng, int | np.integer) else None  # for checkpoints to compare
        self._engine = self._build(Random(seed_sequence(rng)))
        self._asked = False

    def _build(self, random: Random) -> Engine:
        region = self.space.region
        open_ended = self._max_evals is None and self._max_iter is None and not self._endless
        search = self.method._build(region, random, self._starts)
        return Engine(
            region,
            search,
            max_evals=default_budget(region.d) if open_ended else self._max_evals,
            max_iter=self._max_iter,
            open_ended=open_ended,
            maximize=self._maximize,
            constraints=build_handler(self._constraints, self.space, search.capacity),
            stop=None if self._stop is None else self._stop._build(region),
            history=Recorder(region, self._history == "positions") if self._history else None,
        )

    @property
    def done(self) -> bool:
        """Whether the run has ended. If not, `ask` has at least one point."""
        self._engine.prepare()
        return self._engine.ending != Ending.RUNNING

    def ask(self) -> NDArray[np.float64]:
        """Return the `(n, d)` points to evaluate next. Until `tell`, it returns the same ones again."""
        if self.done:
            raise RuntimeError(f"there is nothing to ask, since the run has ended: {self.result().message}")
        self._asked = True
        return self._engine.ask()

    def tell(self, values: ArrayLike) -> None:
        """Take the objective's values at the points from `ask`, in their order. NaN marks a failure."""
        if not self._asked:
            raise RuntimeError("no points wait for values: call ask() before each tell()")
        checked = as_values(values, self._engine.pending, "tell needs")
        self._asked = False
        self._engine.tell(checked)

    def result(self) -> Result:
        """Return the best point so far."""
        return report(self._engine, self.space, -1.0 if self._maximize else 1.0, self._stop)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to a file, at any moment. If that fails, an older file of that name is unharmed."""
        from cpso.run.checkpoint import file, saved

        saved.save(self, file.checked_path("path", path))

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, choices: Mapping[str, Any] | None = None, **settings: Any
    ) -> Self:
        """Return the run that `save` or `checkpoint=` wrote. Reading a file runs no code from it.

        A file holds no functions, so pass these again: `constraints`, a `method` with a schedule of your own,
        and in `choices`, by name, options that are not plain data.
        `max_evals`, `max_iter` and `stop` replace those that were saved.
        """
        from cpso.run.checkpoint import file, saved

        return saved.Saved(file.checked_path("path", path)).build(cls, choices, settings)

    def __getstate__(self) -> dict[str, Any]:
        """Stand the engine's state in for the engine, so that even a shallow copy is a run of its own."""
        return vars(self) | {"_engine": self._engine.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Build an engine, and give it that state, which includes the random numbers' own."""
        vars(self).update(state)
        self._engine = self._build(Random(seed_sequence(0)))
        self._engine.restore(state["_engine"])
