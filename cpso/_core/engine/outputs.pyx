"""Constraints on outputs, and the outputs of the best point. outputs.pxd says how points rank."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from cpso._core.engine.trials cimport COMPLETE, FAILED, PENDING

cdef double LEAST = 1e-100, MOST = 1e50, UNDEFINED = 1e60, FAILURE = 1e70
cdef double DEMOTION = 1e200  # ordinary violations lie between 1e-100 and about 1e60


@cython.final
cdef class Judge(Part):
    """For a run of `d` variables, which has constraints on outputs if `constrained`."""

    def __init__(self, Py_ssize_t d, bint constrained):
        self.limits.present, self.x = constrained, self.reals("x", d)
        self.resize(0)

    cdef int resize(self, Py_ssize_t m) except -1:
        self.limits = Limits(
            self.limits.present, m,
            self.reals("lower", m), self.reals("upper", m), self.reals("tolerance", m), self.reals("unit", m),
        )
        self.loose = self.reals("loose", m)
        return 0

    @property
    def m(self):
        """How many measures a trial has; 0 until `define` has said."""
        return self.limits.m

    def define(self, limits):
        """Take four rows: the lower limits, the upper ones, the tolerances, and which of those are defaults."""
        self.resize(limits.shape[1])
        for name, row in zip(("lower", "upper", "tolerance", "loose"), limits):
            self.array_of(name)[:self.limits.m] = row

    cdef int calibrate(self, Trials trials) except -1 with gil:
        """A unit is the spread between a batch's quartiles, or else how far its points lie from the limit."""
        cdef Py_ssize_t k
        columns = trials.columns()
        measures = columns["measures"][columns["status"] == COMPLETE]
        for k in range(self.limits.m):
            column = np.sort(measures[np.abs(measures[:, k]) < 1e300, k])
            if self.limits.unit[k] > 0 or not len(column):
                continue
            gaps = np.minimum(np.abs(column - self.limits.lower[k]), np.abs(column - self.limits.upper[k]))
            self.limits.unit[k] = column[-1 - len(column) // 4] - column[len(column) // 4] or min(gaps.max(), 1e300)
            if self.loose[k] and self.limits.unit[k] > 1e-6 * self.limits.tolerance[k]:  # or it is rounding error
                self.limits.tolerance[k] = min(self.limits.tolerance[k], 1e-6 * self.limits.unit[k])
        return 0

    cdef bint met(self, const double* measures) noexcept nogil:
        return self.violation(measures) == 0

    cdef double violation(self, const double* measures) noexcept nogil:
        cdef double excess, total = 0
        cdef Py_ssize_t k
        for k in range(self.limits.m):
            excess = excess_of(&self.limits, k, measures[k])
            if excess <= self.limits.tolerance[k]:
                continue
            if not excess < INFINITY:
                excess = UNDEFINED
            else:
                excess = max(min(excess / self.limits.unit[k], MOST), LEAST) if self.limits.unit[k] > 0 else MOST
            total += excess * excess
        return sqrt(total)

    cdef void demote(self, const Batch* batch) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(batch.count if self.limits.present else 0):
            batch.violation[i] *= DEMOTION

    cdef int score(self, const Batch* batch, Trials trials) except -1 nogil:
        cdef Py_ssize_t i, k, slot, m = trials.measure_count
        if m != self.limits.m:
            with gil:
                trials.widen_measures(self.limits.m)
            m = self.limits.m
        for k in range(m if trials.count else 0):
            if not self.limits.unit[k] > 0:
                self.calibrate(trials)
                break
        for i in range(trials.count if self.limits.present else 0):
            slot = trials.slots[i]
            if trials.status[i] == COMPLETE:
                batch.violation[slot] = self.violation(trials.measures + i * m)
            elif batch.violation[slot] < INFINITY:
                batch.violation[slot] = FAILURE
            if batch.violation[slot] > 0:
                batch.value[slot] = INFINITY
        return 0

    cdef int note_best(self, Trials trials, Py_ssize_t slot) except -1 with gil:
        cdef Py_ssize_t i, k, m = self.limits.m
        cdef double excess
        self.outputs, self.excess, self.evaluated = None, 0, False
        for i in range(0 if trials is None else trials.count):
            if trials.slots[i] != slot or trials.status[i] == PENDING:
                continue
            self.outputs, self.evaluated = trials.outputs.get(trials.ids[i]), True
            memcpy(self.x, trials.x + i * trials.d, trials.d * sizeof(double))
            for k in range(0 if trials.status[i] == FAILED else m):
                excess = excess_of(&self.limits, k, trials.measures[i * m + k])
                self.excess = max(self.excess, excess if excess == excess else INFINITY)
        return 0

    cdef int close(self, Trials trials) except -1 with gil:
        cdef Py_ssize_t i
        for i in range(trials.count):
            self.failed += trials.status[i] == FAILED
        trials.outputs.clear()
        return 0

    @property
    def best_point(self):
        """Exactly as it was evaluated, which a known point's search coordinates may not give back."""
        return self.array_of("x").copy()

    cdef dict scalars(self):
        return {
            "m": self.limits.m, "failed": self.failed,
            "outputs": self.outputs, "excess": self.excess, "evaluated": self.evaluated,
        }

    cdef int load_scalars(self, dict scalars) except -1:
        self.failed, self.outputs = scalars["failed"], scalars["outputs"]
        self.excess, self.evaluated = scalars["excess"], scalars["evaluated"]
        return 0

    def restore(self, dict state, str prefix=""):
        """Take over a state, which may have seen the measures when this part has not."""
        m = state[prefix + "m"]
        if not 0 <= m <= np.size(state[prefix + "unit"]):
            raise ValueError(f"{prefix}m is {m}, which does not fit {prefix}unit")
        self.resize(m)
        Part.restore(self, state, prefix)
