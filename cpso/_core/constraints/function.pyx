"""Calling the constraints from compiled code."""

import numpy as np

from libc.math cimport NAN
from libc.string cimport memcpy

from cpso._core.space.coordinates cimport to_search_coordinates
from cpso._core.support.buffers cimport address, doubles


cdef class ConstraintFunction(Part):
    def __init__(self, Region region not None, source):
        self.region, self.source, self.machine = region, source, source.machine
        self.feasibility = <Feasibility?>source.feasibility
        self.limits = &self.feasibility.limits
        self.derivable, self.given = source.derivable, source.given
        if self.machine is not None:
            self.workspace = self.reals(None, self.machine.workspace_size)

    cdef const double* read(self, const double* points, Py_ssize_t count) except? NULL nogil:
        cdef Py_ssize_t i, d = self.region.d
        if self.machine is None or self.limits.before != self.machine.code.result_count:
            return self.read_source(points, count)
        if count > self.room:
            self.make_room(2 * count)
        if self.region.coded:
            points = <double*>memcpy(self.decoded, points, count * d * sizeof(double))
            for i in range(count):
                self.region.decode_row(self.decoded + i * d)
        self.machine.run(points, d, 1, count, self.computed, self.workspace)
        return self.computed

    cdef int differentiate(self, const double* x, double* jacobian) except -1 nogil:
        cdef Py_ssize_t k, d = self.region.d, m = self.limits.before
        if self.derivable and self.derivatives == NULL:
            self.prepare_derivatives()
        if not self.derivable:
            for k in range(m * d):
                jacobian[k] = NAN
            return 0
        cdef double* point = <double*>memcpy(self.derivatives + m * (d + 1), x, d * sizeof(double))
        if self.region.coded:
            self.region.decode_row(point)
        if self.derived is None:
            self.ask_derivatives(point, jacobian)
        else:
            self.derived.run(point, d, 1, 1, self.derivatives, self.derived_workspace)
            memcpy(jacobian, self.derivatives + m, m * d * sizeof(double))
        to_search_coordinates(&self.region.program, point, jacobian, m)
        return 1

    cdef int prepare_derivatives(self) except -1 with gil:
        if self.machine is not None:
            self.derived = self.source.derived
        if self.derived is not None:
            self.derived_workspace = self.reals(None, self.derived.workspace_size)
        self.derivatives = self.reals(None, (self.limits.before + 1) * (self.region.d + 1))
        return 0

    cdef int ask_derivatives(self, const double* point, double* jacobian) except -1 with gil:
        x = np.empty(self.region.d)
        memcpy(address(x), point, self.region.d * sizeof(double))
        found = doubles(self.source.differentiate(x)).reshape(self.limits.before, self.region.d)
        memcpy(jacobian, address(found), found.nbytes)
        return 0

    cdef int make_room(self, Py_ssize_t count) except -1 with gil:
        self.computed = self.reals(None, count * self.limits.before)
        self.decoded = self.reals(None, count * self.region.d if self.region.coded else 0)
        self.room = count
        return 0

    cdef const double* read_source(self, const double* points, Py_ssize_t count) except? NULL with gil:
        rows = np.empty((count, self.region.d))
        memcpy(address(rows), points, count * self.region.d * sizeof(double))
        self.reading = doubles(self.source.measure(self.region.decode(rows) if self.region.coded else rows))
        if self.reading.shape != (count, self.limits.before):
            raise ValueError(
                f"the constraints return {self.reading.shape[1]} values, but earlier in the run returned "
                f"{self.limits.before}"
            )
        return <const double*>address(self.reading)
