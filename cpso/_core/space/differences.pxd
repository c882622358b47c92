# Finite differences inside a space: (8.1) and (8.7) of Nocedal and Wright, "Numerical Optimization" (2006).
#
# Confinement may carry later variables along with a probe. So the variables take their turns against the order of
# dependency, and the effect of those carried along, whose slopes are known by then, is subtracted.

cimport cython
from libc.stdint cimport int32_t

from cpso._core.support.part cimport Part


@cython.final
cdef class FiniteDifferences(Part):
    cdef Py_ssize_t d
    cdef bint dependent                # some limit depends on a variable
    cdef int32_t* order                # the variables, in their turns
    cdef const unsigned char* wanted   # by variable: it needs a slope; NULL if all do
    cdef const double* unit            # by variable: the length that counts as 1; NULL if it is 1
    cdef Py_ssize_t done               # turns that are over: 0 starts a gradient, and d ends it
    cdef int32_t* variables            # those of the next batch of probes

    cdef Py_ssize_t next_variables(self, Py_ssize_t most) noexcept nogil  # list at most that many, and count them
    cdef Py_ssize_t take(self) noexcept nogil                             # end the next wanted variable's turn
    # The slope along variable j of a function that rises by `rise` from point b to point a. `slopes` holds those
    # found so far, and 0 for the others. The effect of variables whose entry in `kept` is not 0 stays in.
    cdef double slope(
        self, Py_ssize_t j, const double* a, const double* b, double rise, const double* slopes, const double* kept
    ) noexcept nogil


cdef inline double inward(double step, double x, const double* limits) noexcept nogil:
    """The step, or its opposite, whichever leads toward the farther of two limits."""
    return -step if limits[1] - x < x - limits[0] else step
