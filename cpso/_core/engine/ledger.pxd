# What a result says beside the best point and its value: how that point was evaluated, and who made the calls.

cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.feasibility cimport Feasibility
from cpso._core.engine.trials cimport Trials
from cpso._core.support.part cimport Part


@cython.final
cdef class Ledger(Part):
    cdef Feasibility feasibility
    cdef Py_ssize_t d

    # The best point that had a trial or met a constraint. A fused step or a tracker may have found another since.
    cdef double* position          # in search coordinates
    cdef double* x                 # as the objective saw it, which those may not give back for a known point; or NaN
    cdef readonly object values    # of the constraints' rows; NaN for those that it never had
    cdef double* start             # of that array
    cdef Py_ssize_t m              # its length
    cdef readonly double excess    # the largest violation among them
    cdef public object outputs

    cdef tuple names               # of the solvers,
    cdef int64_t* calls            # and the calls of each
    cdef dict earlier              # calls by the name of solvers that the run had before it was resumed

    # `row` is the point's in the table, or -1. `known` has its values from before the call, or is NULL.
    cdef int note_best(self, const double* position, Trials trials, Py_ssize_t row, const double* known) except -1 nogil
    cdef int hold_values(self, values) except -1
    cdef int name_solvers(self, tuple names, dict calls) except -1
