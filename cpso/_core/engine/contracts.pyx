"""The bases of the parts that the engine drives. contracts.pxd says what each must do."""

import numpy as np

from cpso._core.kernels.layout cimport scratch_size
from cpso._core.support.buffers cimport address, doubles


cdef class Solver(Part):
    def __cinit__(self):
        self.names = (getattr(self, "name", "swarm"),)

    cdef int propose(self, const Run* run) except -1 nogil:
        raise NotImplementedError

    cdef Batch* batch(self) noexcept nogil:
        return NULL

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        raise NotImplementedError

    cdef bint wants_derivatives(self) noexcept nogil:
        return False

    cdef Py_ssize_t author(self) noexcept nogil:
        return 0

    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil:
        pass

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        pass

    cdef Batch* population(self) noexcept nogil:
        return self.batch()


cdef class ConstraintHandler(Part):
    cdef int apply(self, const Batch* batch, const Run* run) except -1 nogil:
        raise NotImplementedError

    cdef int differentiate(self, const double* x, const double* values, double* jacobian) except -1 nogil:
        raise NotImplementedError


cdef class Evaluator:
    def __cinit__(self):
        self.width = 1

    def close(self):
        """End whatever was started for the run."""

    def check(self, Py_ssize_t d):
        """Raise if the objective cannot take points of `d` variables."""

    def values(self, points):
        """Compute them for the rows of an array, without the GIL. Only for a compiled evaluator."""
        points = doubles(points)
        cdef Py_ssize_t count = points.shape[0], d = points.shape[1]
        values = np.empty((count, self.width)) if self.width > 1 else np.empty(count)
        scratch = np.empty(max(scratch_size(d), self.scratch_size))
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

    cdef int prepare_derivatives(self) except -1:
        return 0

    cdef void differentiate(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        pass


cdef class Monitor(Part):
    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        raise NotImplementedError

    cdef bint due(self, const Run* run, double value) noexcept nogil:
        return False
