"""Repair of infeasible points: those that violate constraints are moved onto them, or else turned away.

A point takes quasi-Newton steps to the nearest place where all constraints hold. The steps of a batch go
side by side, so that a vectorized constraint is called once for each round. Repairs pay for their calls
from a credit that successes refill, so constraints that defeat them cost few calls.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.string cimport memcmp, memcpy

from cpso._core.kernels.layout cimport get_point, offset
from cpso._core.linalg.dense cimport copy
from cpso._core.support.part cimport Part


cdef enum:
    MOST_STEPS = 40     # for one point
    MOST_SETBACKS = 3
    ALLOWANCE = 2       # calls that each proposed point adds to the credit
    REWARD = 12         # and each mended one, besides one for each variable
    SAVINGS = 256       # rewards that the credit starts with, and can hold
    LARGE = 10000       # entries in a Jacobian that make a step slow enough to look out for Ctrl-C
    MOST_ENTRIES = 1 << 22  # in the Jacobians of the attempts that go side by side


cdef double DEPTH = 0.02     # how far inside the first step aims, as a share of the violation
cdef double SLOW = 0.6       # a step that leaves more of the violation than this casts doubt on the Jacobian
cdef double SHRINK = 0.3     # of the reach after a step that failed, and of the way back to the best point
cdef double STARVED = 0.5    # with a smaller share of valid points, those that defeat the model retreat


cdef class Repair(ConstraintHandler):
    """Screens batches of up to `capacity` points."""

    def __init__(self, ConstraintFunction constraints not None, Py_ssize_t capacity):
        cdef Py_ssize_t d = constraints.region.d
        self.constraints, self.feasibility = constraints, constraints.feasibility
        self.region, self.capacity = constraints.region, capacity
        self.x, self.trials = self.reals(None, capacity * d), self.reals(None, capacity * d)
        self.surveyed = self.reals("surveyed", d)
        self.account = Account(credit=SAVINGS * (REWARD + d), age=-1, turn=0, valid_share=1)
        self.equip()

    cdef int equip(self) except -1 with gil:
        """Make room for as many rows as the constraints have."""
        cdef Py_ssize_t size = max(self.constraints.limits.before, 1) * self.region.d
        self.newton = Newton(self.region, self.constraints)
        self.room = max(min(self.capacity, MOST_ENTRIES // size), 1)
        self.shared, self.jacobians = self.reals("shared", size), self.reals(None, self.room * size)
        self.m, self.backup = self.newton.m, self.reals(None, size + self.region.d)
        self.values = self.reals("values", self.capacity * self.m)
        self.attempts = <Attempt*>self.allocate(None, self.room * sizeof(Attempt), np.uint8)
        return 0

    cdef int differentiate(self, const double* x, const double* values, double* jacobian) except -1 nogil:
        self.newton.jacobian.find(x, values, jacobian)
        return 0

    cdef int apply(self, const Batch* batch, const Run* run) except -1 nogil:
        cdef Py_ssize_t i, d = batch.d, size
        cdef bint mended = False
        self.inspect(batch)
        cdef Account before = self.account
        size = self.m * d
        copy(self.backup, self.shared, size)
        copy(self.backup + size, self.surveyed, d)
        try:
            self.mend_all(batch, run)
            mended = True
        finally:
            if not mended:  # a constraint raised, so leave all as it was
                self.account = before
                copy(self.shared, self.backup, size)
                copy(self.surveyed, self.backup + size, d)
                for i in range(batch.count):
                    batch.violation[i] = INFINITY if batch.violation[i] == INFINITY else 0
        self.hand_back(batch)
        return 0

    cdef int mend_all(self, const Batch* batch, const Run* run) except -1 nogil:
        """Make attempts for as many of the violating points as the credit allows."""
        cdef Py_ssize_t i, k, count = 0, reward = REWARD + batch.d, size = self.m * batch.d
        self.account.credit = min(self.account.credit, SAVINGS * reward) + ALLOWANCE * batch.count
        self.account.turn = (self.account.turn + 1) % self.capacity
        for k in range(batch.count):
            i = (k + self.account.turn) % batch.count
            if not 0 < batch.violation[i] < INFINITY or self.account.credit <= 0:
                continue
            self.attempts[count] = Attempt(i, self.jacobians + count * size, 1, 0, 0, False, False, False)
            count += 1
            if count == self.room or count * reward >= self.account.credit:
                self.mend(batch, run, count)
                count = 0
        if count:
            self.mend(batch, run, count)
        return 0

    cdef int inspect(self, const Batch* batch) except -1 nogil:
        """Measure the points that lie in the space, and give them their violations."""
        cdef Py_ssize_t i, m, count = 0, d = batch.d
        for i in range(batch.count):
            get_point(batch, i, self.x + i * d)
            if batch.violation[i] == 0:
                memcpy(self.trials + count * d, self.x + i * d, d * sizeof(double))
                count += 1
        if not count:
            return 0
        cdef const double* values = self.constraints.read(self.trials, count)
        m = self.constraints.limits.before
        if m != self.m:
            self.equip()
        self.feasibility.calibrate(False, values, count, m)
        for i in range(batch.count):
            if batch.violation[i] == 0:
                memcpy(self.values + i * m, values, m * sizeof(double))
                batch.violation[i] = self.feasibility.violation(False, values)
                values += m
        return 0

    cdef int share(self, const Run* run, Py_ssize_t point) except -1 nogil:
        """Keep the shared Jacobian near the best point, for a small part of what the repairs cost."""
        cdef Py_ssize_t d = self.region.d, m = self.m
        cdef const double* place = run.best if run.tally.best_violation < INFINITY else self.x + point * d
        if self.account.age >= 0 and (
            self.account.age < 8 * (d + 1) or memcmp(place, self.surveyed, d * sizeof(double)) == 0
        ):
            return 0
        memcpy(self.jacobians, self.constraints.read(place, 1), m * sizeof(double))  # no attempt uses them yet
        self.account.credit -= 1 + self.newton.jacobian.find(place, self.jacobians, self.shared)
        memcpy(self.surveyed, place, d * sizeof(double))
        self.account.age = 0
        return 0

    cdef int mend(self, const Batch* batch, const Run* run, Py_ssize_t count) except -1 nogil:
        """See the first `count` attempts through."""
        cdef Py_ssize_t k, going, d = batch.d, m = self.m
        cdef const double* values
        cdef double* violation
        self.share(run, self.attempts[0].point)
        for k in range(count):
            memcpy(self.attempts[k].jacobian, self.shared, m * d * sizeof(double))
        while count:
            going = 0
            for k in range(count):
                if m * d > LARGE:
                    with gil:
                        PyErr_CheckSignals()
                if self.propose(self.attempts + k, run, self.trials + going * d):
                    self.attempts[going] = self.attempts[k]
                    going += 1
            if not going:
                break
            values, count = self.constraints.read(self.trials, going), 0
            self.account.credit -= going
            self.account.age += going
            for k in range(going):
                violation = batch.violation + self.attempts[k].point
                if self.judge(self.attempts + k, self.trials + k * d, values + k * m, violation):
                    self.account.credit += REWARD + d
                else:
                    self.attempts[count] = self.attempts[k]
                    count += 1
        return 0

    cdef int propose(self, Attempt* attempt, const Run* run, double* trial) except -1 nogil:
        """Find an attempt's next point in the space. Returns 0 if it is over."""
        cdef Py_ssize_t j, d = self.region.d
        cdef const double* x = self.x + attempt.point * d
        cdef const double* values = self.values + attempt.point * self.m
        cdef const double* step
        if not attempt.steps and self.feasibility.worst(False, values) == INFINITY:  # there is no slope to follow
            attempt.setbacks = MOST_SETBACKS
        while not attempt.retreating and attempt.steps < MOST_STEPS and attempt.setbacks < MOST_SETBACKS:
            attempt.steps += 1
            if attempt.doubtful and not attempt.fresh:
                self.account.credit -= self.newton.jacobian.find(x, values, attempt.jacobian)
                attempt.fresh = True
            step = self.newton.step(x, values, attempt.jacobian, min(DEPTH * attempt.steps, 0.25))
            for j in range(d):
                trial[j] = x[j] + attempt.reach * step[j]
            if not self.newton.jacobian.confine(trial):
                attempt.reach *= SHRINK
            elif memcmp(trial, x, d * sizeof(double)):
                return 1
            elif attempt.fresh:
                break
            attempt.doubtful = True
        if not attempt.retreating:
            if run.tally.best_violation != 0 or self.account.valid_share > STARVED:
                return 0
            attempt.retreating, attempt.reach, attempt.steps = True, 1, 0
        while attempt.steps < MOST_STEPS // 2:
            attempt.steps += 1
            attempt.reach *= SHRINK
            for j in range(d):
                trial[j] = run.best[j] + attempt.reach * (x[j] - run.best[j])
            if self.newton.jacobian.confine(trial):
                return 1
        return 0

    cdef bint judge(
        self, Attempt* attempt, const double* trial, const double* values, double* violation
    ) noexcept nogil:
        """Learn from a trial, and move the point there if that is better. True if it is now valid."""
        cdef Py_ssize_t d = self.region.d, m = self.m
        cdef double* x = self.x + attempt.point * d
        cdef double* before = self.values + attempt.point * m
        cdef double left = self.feasibility.violation(False, values)
        cdef bint gain = left < violation[0]
        if attempt.retreating:
            gain = left == 0
        elif left > 0:
            attempt.doubtful = left > SLOW * violation[0]
            if attempt.fresh:
                attempt.setbacks += left > (1 - 0.25 * attempt.reach) * violation[0]
                attempt.reach = min(2 * attempt.reach, 1.0) if gain else SHRINK * attempt.reach
            if gain:
                self.newton.update(attempt.jacobian, x, trial, before, values)
                attempt.fresh = False
        if gain:
            memcpy(x, trial, d * sizeof(double))
            memcpy(before, values, m * sizeof(double))
            violation[0] = left
        return left == 0

    cdef void hand_back(self, const Batch* batch) noexcept nogil:
        """Put the points in the batch. A particle's velocity becomes the move that it really made."""
        cdef Py_ssize_t i, j, at, first, d = batch.d
        for i in range(batch.count):
            if batch.violation[i] == INFINITY:
                continue
            first = offset(batch, i)
            for j in range(d):
                at = first + j * batch.stride
                if batch.v != NULL:
                    batch.v[at] += self.x[i * d + j] - batch.x[at]
                batch.x[at] = self.x[i * d + j]
            batch.value[i] = 0 if batch.violation[i] == 0 else INFINITY
            self.account.valid_share += ((batch.violation[i] == 0) - self.account.valid_share) / 32

    cdef dict scalars(self):
        return self.account

    cdef int load_scalars(self, dict scalars) except -1:
        self.account = scalars
        return self.require(0 <= self.account.turn < self.capacity, scalars)

    def restore(self, dict state, str prefix=""):
        """Take over a state, once the engine has restored the constraints' rows."""
        self.equip()
        Part.restore(self, state, prefix)

    def state(self, str prefix=""):
        if self.m != self.constraints.limits.before:  # something else has called the constraints first
            self.equip()
        return Part.state(self, prefix)
