from cpso._core.kernels.loops cimport Code


cdef class Machine:                  # never changes, so threads can share one
    cdef Code code
    cdef readonly Py_ssize_t cycles  # a rough count for one point
    cdef readonly Py_ssize_t workspace_size
    cdef tuple arrays                # what the pointers lead into
