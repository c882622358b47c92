"""The turn of the screened CMA-ES. modelling.pyx says which runs have it."""

cimport cython
from libc.math cimport INFINITY

from cpso._core.solvers.portfolio.turns cimport NOWHERE, OPTIMUM, OVER, Finding, Verdict
from cpso._core.solvers.workspace cimport Point

cdef double LATE = 0.6  # of the budget: from then on the trust region takes over at a wall, which it can follow


@cython.final
cdef class ScreenedSearch(Turn):
    """One search. The first sets out from the run's best point, and the others from the best of a sample."""

    def __init__(self, ScreenedCMAES solver not None, ModelSearch models not None, *, double share):
        Turn.__init__(self, solver, models.work, share=share, smooth_share=share)
        self.screened, self.models = solver, models

    cdef bint is_due(self) noexcept nogil:
        return self.models.yields and self.models.region.now.searches > 0 and self.standing.taken == 0

    cdef double cost(self, double left) noexcept nogil:
        return 10 * self.work.d if self.models.yields else INFINITY

    cdef bint begin(self, double left) noexcept nogil:
        if self.standing.taken or self.work.best.violation != 0:
            return False
        while self.work.window.narrow(self.work.best.x, 4, True):
            pass
        return self.begin_at(self.work.best, left)

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        return self.screened.start(point)

    cdef Verdict review(self, int outcome) noexcept nogil:
        """It also ends if the run was resumed with a long budget."""
        if not self.models.yields or self.screened.now.walled and self.models.progress >= LATE:
            return OVER
        return Turn.review(self, outcome)

    cdef Finding end(self, double* value) noexcept nogil:
        cdef Point found = self.screened.strategy.incumbent()
        value[0] = found.value
        return OPTIMUM if found.violation == 0 else NOWHERE
