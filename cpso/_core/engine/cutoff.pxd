# Ending a batch early, so that slow calls do not go on after a stop rule is met.
#
# Time ends any batch. A target does so only if calls are slow: quick ones finish their batch, and so give the bits of
# a vectorized run. Trials after the first that reaches the target are dropped, even if a worker has finished them.

cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.driving cimport Engine


@cython.final
cdef class Cutoff:
    cdef Engine engine
    cdef bint expensive           # calls count as slow, whatever they take
    cdef Py_ssize_t timed, long   # calls that were timed, and those of them that were slow

    cdef bint timing(self) noexcept  # whether `finished` still needs to be told the seconds
    cpdef bint slow(self)            # or not yet known to be quick
    cpdef bint wants(self, int64_t id, Py_ssize_t calls)  # may this trial begin, after so many in its batch?
    cpdef finished(self, int64_t id, double seconds)
