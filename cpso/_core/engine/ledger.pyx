"""The details of a run's result. See ledger.pxd."""

import numpy as np

cimport cython
from libc.math cimport NAN
from libc.string cimport memcpy

from cpso._core.engine.trials cimport COMPLETE, PENDING, Table
from cpso._core.support.buffers cimport address


@cython.final
cdef class Ledger(Part):
    def __init__(self, Py_ssize_t d, Feasibility feasibility not None, tuple names):
        self.d, self.feasibility = d, feasibility
        self.position, self.x = self.reals("position", d), self.reals("x", d)
        self.position[0] = self.x[0] = NAN
        self.hold_values(())
        self.name_solvers(names, {})

    cdef int hold_values(self, values) except -1:
        self.values = np.array(values, np.float64)
        self.start, self.m = <double*>address(self.values), self.values.size
        return 0

    cdef int name_solvers(self, tuple names, dict calls) except -1:
        self.names, self.calls = names, <int64_t*>self.allocate(None, len(names), np.int64)
        self.earlier = calls
        return 0

    cdef int note_best(
        self, const double* position, Trials trials, Py_ssize_t row, const double* known
    ) except -1 nogil:
        cdef const Table* t = &trials.table
        cdef Py_ssize_t j
        cdef bint evaluated = row >= 0 and t.status[row] != PENDING
        if self.m != t.before + t.after:
            with gil:
                self.hold_values(np.empty(t.before + t.after))
        memcpy(self.position, position, self.d * sizeof(double))
        for j in range(self.d):
            self.x[j] = t.x[row * self.d + j] if evaluated else NAN
        for j in range(self.m):
            self.start[j] = t.values[row * t.width + t.k + j] if row >= 0 else known[j] if j < t.before else NAN
        self.excess = self.feasibility.worst(False, self.start)
        if row >= 0:  # It has met those rows, even if an earlier release did not save their values.
            self.excess = self.excess if self.feasibility.met(False, self.start) else 0
        if evaluated and t.status[row] == COMPLETE:
            self.excess = max(self.excess, self.feasibility.worst(True, self.start + t.before))
        if self.outputs is not None or trials.outputs is not None:
            with gil:
                self.outputs = trials.outputs[row - t.batch] if evaluated and trials.outputs is not None else None
        return 0

    @property
    def evaluated(self):
        """Whether the point that was noted reached the objective."""
        return self.x[0] == self.x[0]

    def point_at(self, position):
        """The user's point, if these are the search coordinates of the one that was noted, or else None."""
        return self.array_of("x").copy() if np.array_equal(self.array_of("position"), position) else None

    @property
    def calls_by_solver(self):
        """By name, for each that has made any."""
        calls = dict(self.earlier)
        for k, name in enumerate(self.names):
            if self.calls[<Py_ssize_t>k]:
                calls[name] = calls.get(name, 0) + self.calls[<Py_ssize_t>k]
        return dict(sorted(calls.items()))

    cdef dict scalars(self):
        return {"values": self.values, "excess": self.excess, "outputs": self.outputs, "calls": self.calls_by_solver}

    cdef int load_scalars(self, dict scalars) except -1:
        self.hold_values(scalars["values"])
        self.excess, self.outputs = scalars["excess"], scalars["outputs"]
        return self.name_solvers(self.names, {str(name): int(calls) for name, calls in scalars["calls"].items()})
