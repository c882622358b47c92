from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Solver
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


cdef struct Standing:  # with the scheduler
    double debt        # what its turns have cost, over its share
    double quiet       # its turns since the run last had news
    int64_t misses     # and since one of them brought some
    int64_t taken


cdef class Turn(Part):
    """A way to use a solver in a portfolio. `left` is always the number of evaluations left in the run."""

    cdef readonly Solver solver
    cdef RowSolver sampler      # gives the point to set out from
    cdef Workspace work
    cdef Standing standing
    cdef double share           # of the budget, as a relative weight
    cdef double smooth_share    # the same where all searches agree and there is no budget
    cdef double rough_share     # and where there are walls or whole numbers
    cdef double wide_share      # and where the ranges look too wide, until it has missed a few times
    cdef int patience           # quiet turns of this kind that it takes for a run to have settled
    cdef int smooth_patience    # the same where all searches agree
    cdef bint converges         # its solver has an incumbent of its own, which is worth refining when it ends

    cdef void frame(self) noexcept nogil  # choose the window for the next turn
    cdef double cost(self, double left) noexcept nogil  # the evaluations that the next turn is expected to take
    cdef bint begin(self, double left) noexcept nogil   # false if it first needs a sample
    cdef bint begin_at(self, Point point, double left) noexcept nogil  # false if there is nothing to do there
    cdef Verdict review(self, int outcome) noexcept nogil  # given what `learn` returned
    cdef Point incumbent(self) noexcept nogil
    cdef void refined(self, double value) noexcept nogil  # the value that refining the incumbent led to
    cdef Finding end(self, double* value) noexcept nogil  # its solver has stopped; give the optimum's value
