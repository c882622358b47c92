"""NumPy arrays as plain memory, through the buffer protocol alone."""

import numpy as np

cimport cython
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


cdef dict SIZES = {
    dtype: np.dtype(dtype).itemsize
    for dtype in (np.float32, np.float64, np.int8, np.int32, np.int64, np.intp, np.uint8, np.uint32, np.uint64)
}


@cython.final
cdef class Block:
    cdef object array(self):
        return np.frombuffer(self.owner, self.dtype, self.count, self.skip)


cdef Block zeros(Py_ssize_t count, object dtype):
    """A run needs dozens, so small ones do without NumPy. Large ones gain from its lazy and huge pages."""
    cdef Block block = Block.__new__(Block)
    size = count * SIZES[dtype]
    if SANITIZED:  # spare room at the ends would hide an overrun
        block.owner = np.zeros(size, np.uint8)
    else:
        block.owner = bytearray(size + 64) if size < 65536 else np.zeros(size + 64, np.uint8)
    cdef char* start = <char*>address(block.owner)
    block.skip = 0 if SANITIZED else (64 - <size_t>start % 64) % 64
    block.start, block.count, block.dtype = start + block.skip, count, dtype
    return block


cdef object doubles(object values):
    return np.ascontiguousarray(values, np.float64)
