cimport cython
from libc.stdint cimport int32_t


@cython.final
cdef class Ints:  # a list of whole numbers, for the passes over a graph
    cdef int32_t* items
    cdef Py_ssize_t count, room

    cdef int grow(self) except -1

    cdef inline int push(self, Py_ssize_t item) except -1:
        if self.count == self.room:
            self.grow()
        self.items[self.count] = item
        self.count += 1
        return 0

    cdef inline Py_ssize_t pop(self) noexcept:
        self.count -= 1
        return self.items[self.count]

    cdef object array(self)  # a copy


cdef Ints zero_ints(Py_ssize_t count)
