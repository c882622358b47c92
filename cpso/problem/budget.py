"""`Budget`: how much a run may spend."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """The limits on a run.

    max_evals:  the most calls of the objective, or None for no limit
    max_iter:   the most iterations, or None for no limit
    open_ended: the solver may end the run sooner, once it has converged
    """

    max_evals: int | None = None
    max_iter: int | None = None
    open_ended: bool = False

    def is_within(self, calls: int) -> bool:
        """Return whether the run is limited to that many calls, or to fewer."""
        return self.max_evals is not None and self.max_evals <= calls
