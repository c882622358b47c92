"""A list of whole numbers that costs no object for each."""

import numpy as np

cimport cython
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

from cpso._core.support.buffers cimport address


@cython.final
cdef class Ints:
    def __dealloc__(self):
        free(self.items)

    cdef int grow(self) except -1:
        cdef int32_t* items = <int32_t*>realloc(self.items, (2 * self.room + 16) * sizeof(int32_t))
        if items == NULL:
            raise MemoryError
        self.items, self.room = items, 2 * self.room + 16
        return 0

    cdef object array(self):
        copy = np.empty(self.count, np.int32)
        if self.count:
            memcpy(address(copy), self.items, self.count * sizeof(int32_t))
        return copy


cdef Ints zero_ints(Py_ssize_t count):
    cdef Ints made = Ints.__new__(Ints)
    made.items = <int32_t*>calloc(count + 1, sizeof(int32_t))
    if made.items == NULL:
        raise MemoryError
    made.count = made.room = count
    return made
