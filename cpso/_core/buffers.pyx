"""NumPy arrays as plain memory, through the buffer protocol alone."""

import numpy as np

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer


cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define CPSO_SANITIZED 1
    #else
    #define CPSO_SANITIZED 0
    #endif
    """
    const bint SANITIZED "CPSO_SANITIZED"


cdef void* address(object array) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* start = view.buf
    PyBuffer_Release(&view)
    return start


cdef object aligned(Py_ssize_t count, object dtype):
    if SANITIZED:  # spare room at the ends would hide an overrun
        return np.zeros(count, dtype)
    block = np.zeros(count + 64, dtype)
    cdef Py_ssize_t skip = (64 - <size_t>address(block) % 64) % 64 // <size_t>block.itemsize
    return block[skip:skip + count]


cdef object doubles(object values):
    return np.ascontiguousarray(values, np.float64)
