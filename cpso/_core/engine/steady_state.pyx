"""The base of solvers that take one result at a time. steady_state.pxd has the contract."""

from cpso._core.support.random cimport Random


cdef class SteadyState(Solver):
    def __init__(self, Py_ssize_t d, Random random not None):
        self.capacity, self.crowd = 1, 1
        self.single = self.adopt("single", Points(1, d, random, moving=True))

    cdef Batch* batch(self) noexcept nogil:
        return &self.single.batch
