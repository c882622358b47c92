from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Run, Solver
from cpso._core.solvers.workspace cimport Point, RowSolver, Workspace
from cpso._core.support.part cimport Part


cdef enum Verdict:  # on a turn, after an iteration of its solver
    GO_ON
    REFINE  # first refine its incumbent
    OVER


cdef enum Finding:  # what a search from a fresh point shows
    NO_SEARCH
    NOWHERE   # it made no headway
    OPTIMUM   # it ended at a local one
    STALLED   # a population did not gather in time, as it would have on any trend


cdef enum Landscape:  # as far as the run has shown. A trend is what leads CMA-ES to the best of the minima
    ROUGH    # it has walls or whole numbers
    KINKED   # the first local search ended at a kink or a ripple, or crawled
    RUGGED   # the same, and it has no trend
    ROUNDED  # any other: as far as is known, the gradient vanishes at its minima
    BASINS   # the same, and it has no trend


cdef struct Terms:  # on which the scheduler hands out turns of one kind. `Terms` in methods/plan.py explains them
    double share
    double smooth_share
    double rough_share
    double wide_share
    double rugged_share
    double basins_share
    double early_share
    double stamina
    int patience
    int smooth_patience
    bint covered


cdef struct Standing:  # with the scheduler
    double debt        # what its turns have cost, over its share
    double quiet       # its turns since the run last improved
    int64_t misses     # and since one of them brought an improvement
    int64_t taken


cdef class Turn(Part):
    """A way to use a solver in a portfolio. `left` is always the number of evaluations left in the run."""

    cdef readonly Solver solver
    cdef RowSolver sampler  # gives the point to set out from
    cdef Workspace work
    cdef Terms terms
    cdef Standing standing
    cdef bint leads         # the plan has made it the leader
    cdef Landscape landscape  # as the scheduler takes it to be
    cdef bint tests_trend   # where it ends shows whether the landscape has a trend
    cdef bint converges     # its solver has an incumbent of its own, which is worth refining when it ends
    cdef bint refines       # its solver does as well as the refiner, so the last refinement does not interrupt it

    cdef bint is_able(self) noexcept nogil  # false once the run has shown that its solver is of no use
    cdef bint is_outdone(self) noexcept nogil  # for a leader: the run has a new best point for it to refine
    cdef void frame(self) noexcept nogil  # choose the window for the next turn
    cdef double cost(self, double left) noexcept nogil  # the evaluations that the next turn is expected to take
    cdef bint begin(self, double left) noexcept nogil   # false if it first needs a sample
    cdef bint open(self, double left) noexcept nogil    # the same, as the first turn of a run
    cdef bint begin_at(self, Point point, double left) noexcept nogil  # false if there is nothing to do there
    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil  # given what `learn` returned
    cdef Point incumbent(self) noexcept nogil
    cdef void refined(self, double value) noexcept nogil  # the value that refining the incumbent led to
    cdef Finding end(self, double* value) noexcept nogil  # its solver has stopped; give the optimum's value

    cdef void zoom_in(self) noexcept nogil  # narrow the window to the best point's values, where they are surely small
