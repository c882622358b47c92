# NumPy arrays as plain memory. Whoever keeps a pointer must keep its array, or its block, too.

cimport cython


@cython.final
cdef class Block:  # zeros that start on a cache line
    cdef void* start
    cdef object owner, dtype
    cdef Py_ssize_t skip, count

    cdef object array(self)  # a NumPy view of them


cdef Block zeros(Py_ssize_t count, object dtype)
cdef void* address(object array) except? NULL  # of a C-contiguous array's first element
cdef object doubles(object values)  # as a C-contiguous float64 array, copied only if need be
