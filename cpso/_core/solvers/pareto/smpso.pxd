cimport cython

from cpso._core.engine.front cimport FrontArchive
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part


@cython.final
cdef class Particles(Part):
    cdef Workspace work
    cdef FrontArchive front
    cdef Py_ssize_t size
    cdef double* x
    cdef double* v
    cdef double* bests       # each one's own best point,
    cdef double* violations  # its violation,
    cdef double* scores      # and its objectives, in rows of MOST_OBJECTIVES

    cdef const double* leader(self) noexcept nogil
    cdef void move(self, Py_ssize_t i, double* point) noexcept nogil
    cdef void mutate(self, double* point) noexcept nogil
    # The point as it was evaluated. `score` is NULL if it has no usable values.
    cdef void land(self, Py_ssize_t i, const double* point, double violation, const double* score) noexcept nogil
