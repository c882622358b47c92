cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Run
from cpso._core.solvers.trust_region.search cimport Search
from cpso._core.solvers.workspace cimport RowSolver


cdef enum Stage:
    IDLE       # the next batch begins a search
    SEEDING    # the point to set out from is being evaluated
    SEARCHING
    # The search waits for the derivatives of the constraints. Their function may raise, so only `propose` calls it.
    BEGINNING
    ADVANCING
    ENDING     # it then had no point to propose, so a random one is out


cdef struct State:
    int64_t stage
    int64_t searches     # begun so far
    int64_t unreported   # points since the last iteration ended
    int64_t constraints  # that `search` has room for; -1 before it exists
    int64_t known        # those of them that are known before the call
    int64_t oversized    # the constraints have turned out to be too many to model
    double violation     # the run's best when a search last ended, which is not worth setting out from
    double value


@cython.final
cdef class TrustRegion(RowSolver):
    cdef State now
    cdef Search search  # made when it is first needed, since only a call shows how many constraints there are
    cdef bint cautious  # the first search is to keep to the basin that it starts in
    cdef double* row    # as `search` takes them

    cdef bint is_outdone(self) noexcept nogil  # another solver has found a better point since the last search
    cdef double optimum(self) noexcept nogil  # where the last search ended; infinite if it was not valid

    cdef int equip(self, Py_ssize_t constraints, Py_ssize_t known) except -1 with gil
    cdef void read(self, const Run* run, Py_ssize_t index) noexcept nogil
    cdef bint look_up(self, const Run* run, const double* x) noexcept nogil
    cdef int set_out(self, const Run* run, const double* x, double radius) except -1 nogil
    cdef int differentiate(self, const Run* run) except -1 nogil
    cdef void seed(self) noexcept nogil
    cdef int finish(self) noexcept nogil
