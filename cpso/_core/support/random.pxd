from libc.stdint cimport uint32_t, uint64_t

from cpso._core.kernels.layout cimport Generator
from cpso._core.support.part cimport Part


cdef class Random(Part):
    cdef Generator* generator  # for the kernels that fill arrays: words, uniforms, normals
    cdef uint32_t* stock       # words drawn ahead, for the methods below
    cdef uint32_t* used        # how many of them are spent

    cdef int start_from(self, list pool) except -1
    cdef uint32_t word(self) noexcept nogil
    cdef double uniform(self) noexcept nogil                      # in [0, 1)
    cdef double normal(self) noexcept nogil                       # slow: use kernels.normals for many
    cdef Py_ssize_t below(self, Py_ssize_t limit) noexcept nogil  # in [0, limit), limit < 2^32
    cdef void seed(self, Generator* generator) noexcept nogil     # start another generator from this one
    cpdef Random spawn(self)                                      # an independent Random


cdef inline Py_ssize_t index_from(uint32_t word, Py_ssize_t limit) noexcept nogil:
    """The index in [0, limit) that a random word stands for."""
    return <Py_ssize_t>((<uint64_t>word * <uint64_t>limit) >> 32)
