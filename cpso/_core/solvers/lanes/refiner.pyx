"""The local search of a portfolio whose run has derivatives."""

cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED, Run
from cpso._core.engine.trials cimport Table
from cpso._core.solvers.lanes.lane cimport Lane, Progress, derivatives_at
from cpso._core.solvers.lbfgs.solver cimport LBFGS
from cpso._core.solvers.local_search cimport LocalSearch, Reached
from cpso._core.solvers.workspace cimport Point, Workspace
from cpso._core.support.threads cimport ThreadPool

from cpso._core.solvers.lanes.quasi_newton import QuasiNewton

cdef double HOPE = 100  # iterations that a search may need to catch up with the best


cdef struct State:
    int64_t exact  # the lane is at work, and not the search by differences
    double rival   # the best value of the run when the search began


@cython.final
cdef class GradientSearch(LocalSearch):
    """One lane. If it ends at the run's best point, L-BFGS goes on from there with finite differences.

    So a gradient that is wrong or NaN, or that leads into a kink, costs calls but not the answer.
    """

    name = "gradient_search"

    cdef State now
    cdef Lane lane
    cdef LBFGS differences
    cdef const Table* trials  # NULL if the run has turned out to give no derivatives

    def __init__(self, Workspace work not None, kind=QuasiNewton):
        LocalSearch.__init__(self, work, work.capacity)
        self.lane, self.differences = self.adopt("lane", kind(work)), self.adopt("differences", LBFGS(work))

    cdef bint start(self, Point point) noexcept nogil:
        return self.differences.start(point) and self.begin()

    cdef bint start_at_best(self, bint cautious) noexcept nogil:
        if not self.differences.start_at_best(cautious):
            return False
        self.now.exact = False
        return self.differences.now.projecting or self.begin()

    cdef bint begin(self) noexcept nogil:
        """With the units and the first step that the other search has chosen."""
        self.now = State(True, self.work.best.value)
        self.lane.begin(self.differences.x, self.differences.window.unit, self.differences.now.move)
        return True

    cdef Reached reached(self) noexcept nogil:
        cdef Reached reached = self.differences.reached()
        cdef Progress* progress = &self.lane.progress
        if self.now.exact and progress.value < reached.value:
            return Reached(progress.value, progress.value <= self.now.rival, progress.iterations)
        return Reached(reached.value, reached.leading, max(reached.iterations, min(progress.iterations, 1)))

    cdef bint is_probing(self) noexcept nogil:
        return not self.now.exact and self.differences.is_probing()

    cdef bint wants_derivatives(self) noexcept nogil:
        return self.now.exact

    cdef int propose(self, const Run* run) except -1 nogil:
        self.now.exact &= run.differentiable
        return LocalSearch.propose(self, run)

    cdef Py_ssize_t fill(self) noexcept nogil:
        if not self.now.exact:
            return self.differences.fill()
        self.lane.propose(self.work.point(0))
        return 1

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.trials = run.trials if run.differentiable else NULL
        return LocalSearch.learn(self, run, pool)

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        if not self.now.exact:
            return self.differences.update(count)
        cdef Progress* progress = &self.lane.progress
        if (
            self.trials != NULL
            and self.lane.learn(self.work.scored(0), derivatives_at(self.trials, 0), self.trials.sign)
            and (progress.iterations < 3 or HOPE * progress.gain >= progress.value - self.now.rival)
            and progress.iterations < 100 + 20 * self.work.d  # a smooth valley takes fewer
        ):
            return ITERATED
        if self.reached().value > self.now.rival or not self.differences.start_at_best(True):
            return SETTLED
        self.now.exact = False
        return ITERATED

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return 0
