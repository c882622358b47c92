# NumPy arrays as plain memory. Whoever keeps a pointer must keep its array too.

cdef void* address(object array) except? NULL  # of a C-contiguous array's first element
cdef object aligned(Py_ssize_t count, object dtype)  # zeros that start on a cache line
cdef object doubles(object values)  # as a C-contiguous float64 array, copied only if need be
