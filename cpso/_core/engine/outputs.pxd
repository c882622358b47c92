# Judging calls by their outputs. A trial's *measures* are the values of the constraints on its outputs.
#
# With such constraints, a batch's violations rank points in this order:
#   0                 valid
#   up to about 1e50  evaluated: the Euclidean norm of the measures' excesses, each in its own unit
#   about 1e60        evaluated, but a measure is NaN or infinitely far out
#   1e70              the call failed. It would otherwise outrank all invalid points, and draw the search to itself
#   from 1e100        an ordinary constraint spared the call. The search would otherwise settle just outside that one

cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport Batch
from cpso._core.support.part cimport Part


cdef struct Limits:
    bint present       # the run has constraints on outputs
    Py_ssize_t m       # measures; 0 until a call has shown how many
    double* lower      # by measure, like the rest; infinite for none, and equal to `upper` for an equality
    double* upper
    double* tolerance  # the excess that still counts as none; 0 for an inequality
    double* unit       # the excess that counts as 1 in a violation; 0 until it is known, and then fixed


cdef inline double excess_of(const Limits* limits, Py_ssize_t k, double measure) noexcept nogil:
    """How far a measure lies outside its limits; NaN for NaN."""
    if limits.lower[k] <= measure <= limits.upper[k]:
        return 0
    return limits.lower[k] - measure if measure < limits.lower[k] else measure - limits.upper[k]


@cython.final
cdef class Judge(Part):
    cdef Limits limits
    cdef double* loose            # by measure: 1 if its tolerance is a default, which its unit may tighten
    cdef readonly int64_t failed  # calls that gave NaN

    # Of the run's best point:
    cdef readonly object outputs  # None if it has not been evaluated
    cdef readonly double excess   # the largest among its measures
    cdef readonly bint evaluated
    cdef double* x                # as the objective saw it

    cdef bint met(self, const double* measures) noexcept nogil
    cdef void demote(self, const Batch* batch) noexcept nogil  # what ordinary constraints have turned away
    cdef int score(self, const Batch* batch, Trials trials) except -1 nogil  # amend the scores of finished trials
    cdef int note_best(self, Trials trials, Py_ssize_t slot) except -1 with gil
    cdef int close(self, Trials trials) except -1 with gil  # count the failures, and let go of the outputs

    cdef int resize(self, Py_ssize_t m) except -1
    cdef int calibrate(self, Trials trials) except -1 with gil
    cdef double violation(self, const double* measures) noexcept nogil
