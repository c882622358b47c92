cimport cython

from cpso._core.kernels.layout cimport Batch
from cpso._core.support.points cimport Points


@cython.final
cdef class RecentPoints(Points):
    cdef Py_ssize_t oldest  # the place that is next to be replaced

    cdef void add(self, const Batch* batch, bint moved) noexcept nogil
