# The contract of a solver in an asynchronous run.
#
# Its batch is one point. `propose` may come any number of times before `learn`, and results come in any order, or
# never. Before `learn`, the batch and the ticket are put back as they were when that point was handed out.

from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Solver
from cpso._core.kernels.layout cimport Batch, offset
from cpso._core.support.points cimport Points


cdef class SteadyState(Solver):
    """`learn` returns SETTLED if it has nothing more to find. The dispatcher counts the iterations."""

    cdef Points single   # the batch, with a velocity
    cdef int64_t ticket  # whatever `propose` wants to be reminded of
    cdef double crowd    # about how many workers the run has; at least 1


cdef inline void copy_point(const Batch* to, Py_ssize_t i, const Batch* source, Py_ssize_t k) noexcept nogil:
    """Copy point k to place i, with its velocity, which is 0 if it has none."""
    cdef Py_ssize_t j, here = offset(to, i), there = offset(source, k)
    for j in range(to.d):
        to.x[here + j * to.stride] = source.x[there + j * source.stride]
        if to.v != NULL:
            to.v[here + j * to.stride] = 0 if source.v == NULL else source.v[there + j * source.stride]
