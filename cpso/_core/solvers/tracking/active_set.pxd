# Variables that a peak's stencil leaves alone, because parabolas do not describe them.
#
# One that lies against a limit is pressed on it, so that the stencil follows the limit even where it depends on
# other variables. A whole one is held once the stencil is narrower than 1. Trials tell when to let go of either.

from libc.stdint cimport int32_t

from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part


cdef enum Pin:
    LOOSE
    AT_LOW
    AT_HIGH
    HELD
    PINS


cdef enum:
    MAX_TRIALS = 2


cdef class ActiveSet(Part):
    cdef Region region
    cdef Py_ssize_t d
    cdef int32_t* pin      # by peak and variable
    cdef int32_t* tried    # by peak: the variable of its last trial
    cdef double* limits    # of one point, and the stack to compute them
    cdef double* stack

    cdef Py_ssize_t count(self, Py_ssize_t k) noexcept nogil
    cdef void clear(self, Py_ssize_t k) noexcept nogil
    cdef void press(self, Py_ssize_t k, const double* wanted, const double* confined) noexcept nogil
    cdef void keep_touching(self, Py_ssize_t k, const double* point) noexcept nogil
    cdef void apply(self, Py_ssize_t k, const double* centre, double* point) noexcept nogil
    cdef Py_ssize_t trials(self, Py_ssize_t k, const double* best, double radius, double* rows) noexcept nogil
    cdef double release(self, Py_ssize_t k) noexcept nogil
