cimport cython

from cpso._core.support.growable cimport GrowableArray
from cpso._core.support.part cimport Part


@cython.final
cdef class Ring(Part):
    cdef GrowableArray table
    cdef Py_ssize_t size, oldest

    cdef int reserve(self) except -1 nogil    # so that the next `next` cannot fail
    cdef double* next(self) noexcept nogil    # a row to write, which is the oldest once there are `size`
