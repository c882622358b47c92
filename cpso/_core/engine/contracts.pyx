"""The bases of the parts that the engine drives. contracts.pxd says what each must do."""

import numpy as np

from cpso._core.kernels.layout cimport scratch_size
from cpso._core.support.buffers cimport address, doubles


cdef class Solver(Part):
    def expect_dear_calls(self):
        """Hear, before the first batch, that a call takes far longer than any solver does."""

    def expect_repairs(self):
        """Its points will be moved onto constraints before they are evaluated."""

    cdef int propose(self, const Run* run) except -1 nogil:
        raise NotImplementedError

    cdef Batch* batch(self) noexcept nogil:
        return NULL

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        raise NotImplementedError

    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil:
        pass

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        pass

    cdef Batch* population(self) noexcept nogil:
        return self.batch()


cdef class ConstraintHandler(Part):
    def excess_of(self, Py_ssize_t i):
        """The largest violation of one constraint at point i of the last batch."""
        raise NotImplementedError

    def note_best(self, double excess):
        """Hear that the run has a new best point from an earlier batch, which had that excess."""
        raise NotImplementedError

    cdef int apply(self, const Batch* batch, const Run* run) except -1 nogil:
        raise NotImplementedError


cdef class Objective:
    def check(self, Py_ssize_t d):
        """Raise if the objective cannot take points of `d` variables."""

    def values(self, points):
        """Compute them for the rows of an array, without the GIL. Only for a compiled objective."""
        points = doubles(points)
        cdef Py_ssize_t count = points.shape[0], d = points.shape[1]
        values, scratch = np.empty(count), np.empty(max(scratch_size(d), self.scratch_size))
        cdef const double* rows = <double*>address(points)
        cdef double* out = <double*>address(values)
        cdef double* work = <double*>address(scratch)
        with nogil:
            self.compute(rows, count, d, out, work)
        return values

    cdef int call(self, Trials trials) except -1:
        raise NotImplementedError

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        pass

    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil:
        pass


cdef class Monitor(Part):
    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        raise NotImplementedError

    cdef bint due(self, const Run* run, double value) noexcept nogil:
        return False
