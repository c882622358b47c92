cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.trials cimport Trials
from cpso._core.engine.contracts cimport Run
from cpso._core.kernels.layout cimport Batch
from cpso._core.solvers.cma cimport CMAES
from cpso._core.solvers.surrogate.regression cimport Regression
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part
from cpso._core.support.points cimport Points


cdef struct State:
    int64_t searches   # begun so far
    int64_t searching  # otherwise it samples the space, to find where the next search sets out
    int64_t stage      # counts the searches and the samplings between them. It is a sample's ticket
    int64_t stock      # samples drawn and yet to go out
    int64_t held       # results kept for the next update,
    int64_t heard      # out of so many


@cython.final
cdef class SteadyCMAES(Part):
    cdef State now
    cdef Workspace work
    cdef CMAES strategy
    cdef Regression model     # None with too many variables
    cdef Trials archive  # of its own results, since the portfolio's may lie anywhere
    cdef bint started         # the user gave a point to start from, which is in `origin`
    cdef double* origin
    cdef double* samples      # the stock, one to a row
    cdef Points results

    cdef int64_t draw(self, const Run* run, Batch* single, double crowd) noexcept nogil  # and give its ticket
    cdef int take(self, const Run* run, const Batch* single, int64_t ticket, double crowd) except -1 nogil

    cdef void restock(self) noexcept nogil
    cdef void keep(self, const Batch* single, Py_ssize_t room) noexcept nogil
    cdef void restart(self, const Run* run, const double* mean, double sigma, double crowd) noexcept nogil
    cdef void begin(self, bint searching) noexcept nogil
    cdef int adapt(self) except -1 nogil
    cdef bint consult_model(self) except -1 nogil
