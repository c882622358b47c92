# build: hot
"""Quasi-Newton steps that are projected onto the limits, for long chains and cycles of dependent variables.

There a change of one variable drags many others along, or leaves the space. So the point stays just inside all
limits, differences are taken along directions that have room, and each step minimizes a limited-memory BFGS
model of the objective over the space itself.
"""

from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memset

from cpso._core.linalg.dense cimport add, clear, copy, dot, largest, stretch
from cpso._core.solvers.portfolio.phase cimport Ground, require
from cpso._core.space.projection cimport MAX_RANK
from cpso._core.space.region cimport LONG_CHAIN

cdef enum:
    PAIRS = MAX_RANK // 2
    MAX_FAILURES = 4

cdef enum:  # tasks
    ENTERING  # step off the limits that the first point lies on
    PROBING
    STEPPING

cdef double REACH = 1e-7  # of a finite difference
cdef double[3] SHARES = [1, 0.35, 0.1]  # of a step, tried together


cdef class Glide(Phase):
    def __init__(self, Ground ground not None):
        cdef Py_ssize_t k, dependent = 0, cycles = 0, d = ground.d
        self.ground = ground
        for k in range(d):
            dependent += ground.region.program.steps[k].low != ground.region.program.steps[k].end
            cycles += ground.region.program.steps[k].cycle
        if not ground.real_count or (dependent < LONG_CHAIN and not cycles):
            return
        projection = Projection(ground.region)
        if not projection.usable:
            return
        self.projection = projection
        self.unit = self.projection.unit
        for k in range(d):
            self.unit[k] *= ground.real[k]
        self.x, self.gradient = self.reals("x", d), self.reals("gradient", d)
        self.moves, self.changes = self.reals("moves", PAIRS * d), self.reals("changes", PAIRS * d)

    cdef bint start(self) noexcept nogil:
        if self.projection is None or not isfinite(self.ground.best_value):
            return False
        memset(&self.now, 0, sizeof(GlideState))
        self.now.barrier = 1e-5 / self.projection.limits.count
        copy(self.x, self.ground.best, self.ground.d)
        return True

    cdef Py_ssize_t plan(self) noexcept nogil:
        if self.now.task == PROBING:
            return self.plan_probes()
        if self.now.task == STEPPING:
            return self.plan_steps()
        copy(self.ground.point(0), self.x, self.ground.d)
        clear(self.ground.point(1), self.ground.d)
        self.projection.rank = 0
        self.projection.project(self.ground.point(0), self.ground.point(1), self.now.barrier)
        return 1

    cdef bint learn(self, Py_ssize_t count) noexcept nogil:
        if self.now.task == PROBING:
            return self.learn_probes(count)
        if self.now.task == STEPPING:
            return self.learn_steps(count)
        copy(self.x, self.ground.point(0), self.ground.d)
        self.now.task, self.now.value = PROBING, self.ground.value[0]
        return self.ground.usable(0)

    cdef bint midway(self) noexcept nogil:
        return self.now.task == STEPPING or self.now.probed > 0

    # The gradient

    cdef bint is_probing(self) noexcept nogil:
        return self.now.task == PROBING

    cdef Py_ssize_t plan_probes(self) noexcept nogil:
        cdef Py_ssize_t j, k, count = 0, d = self.ground.d
        cdef double* point
        self.projection.frame(self.x, REACH)
        for j in range(self.now.probed, d):
            if self.ground.real[j] and count < self.ground.capacity:
                point = self.ground.point(count)
                clear(point, d)
                point[j] = 0.5
                self.projection.matrix.shape(point)
                for k in range(d):
                    point[k] = self.x[k] + point[k] * self.unit[k]
                count += 1
        return count

    cdef bint learn_probes(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t j, i = 0, d = self.ground.d
        for j in range(self.now.probed, d):
            if self.ground.real[j] and i == count:
                self.now.probed = j
                return True
            self.gradient[j] = 0
            if self.ground.real[j]:
                if self.ground.usable(i):
                    self.gradient[j] = (self.ground.value[i] - self.now.value) / 0.5
                i += 1
        self.projection.frame(self.x, REACH)  # again, in case the run was restored since `plan`
        self.projection.matrix.unshape(self.gradient)
        cdef double steepest = largest(self.gradient, d)
        for j in range(d):
            self.gradient[j] = self.gradient[j] / self.unit[j] if self.ground.real[j] else 0
        if self.now.steps:
            self.learn_curvature()
        else:
            self.now.stiffness = steepest / 0.1
        self.now.task, self.now.probed = STEPPING, 0
        return steepest > 0 and isfinite(steepest)

    # The model

    cdef void learn_curvature(self) noexcept nogil:
        """Complete the pair that the last step began. Without curvature, try a longer step instead."""
        cdef Py_ssize_t j, d = self.ground.d
        cdef double* move = self.moves + self.now.pairs % PAIRS * d
        cdef double* change = self.changes + self.now.pairs % PAIRS * d
        cdef double length = 0
        add(change, 1, self.gradient, d)
        cdef double curvature = dot(move, change, d)
        if not curvature > 1e-4 * fabs(dot(move, self.gradient, d)):
            self.now.stiffness /= 4
            self.now.pairs = 0
            return
        self.now.pairs += 1
        for j in range(d):
            length += (move[j] / self.unit[j]) ** 2 if self.ground.real[j] else 0
        self.now.stiffness = curvature / length

    cdef void build_metric(self) noexcept nogil:
        """Each pair adds one term to the model's Hessian and takes one away, oldest first."""
        cdef Py_ssize_t age, i, j, slot, d = self.ground.d
        cdef double* terms = self.projection.corrections
        cdef double* move = self.ground.point(0)
        cdef double* added
        cdef double* removed
        cdef double gained, lost
        self.projection.rank = 0
        for age in range(max(0, self.now.pairs - PAIRS), self.now.pairs):
            slot, added = age % PAIRS * d, terms + self.projection.rank * d
            removed = added + d
            for j in range(d):
                move[j] = self.moves[slot + j] / self.unit[j] if self.ground.real[j] else 0
                added[j] = self.changes[slot + j] * self.unit[j] / self.now.stiffness
            copy(removed, move, d)
            for i in range(self.projection.rank):
                add(removed, self.projection.signs[i] * dot(terms + i * d, move, d), terms + i * d, d)
            gained, lost = dot(move, added, d), dot(move, removed, d)
            if gained > 0 and lost > 0:
                stretch(added, 1 / sqrt(gained), d)
                stretch(removed, 1 / sqrt(lost), d)
                self.projection.signs[self.projection.rank] = 1
                self.projection.signs[self.projection.rank + 1] = -1
                self.projection.rank += 2

    # The step

    cdef Py_ssize_t plan_steps(self) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.ground.d
        cdef double* end = self.ground.point(0)
        cdef double* pull = self.ground.point(1)
        self.build_metric()
        for j in range(d):
            pull[j] = -self.gradient[j] * self.unit[j] / self.now.stiffness
        copy(end, self.x, d)
        self.projection.project(end, pull, self.now.barrier)
        for i in range(1, 3):
            for j in range(d):
                self.ground.point(i)[j] = self.x[j] + SHARES[i] * (end[j] - self.x[j])
        return 3

    cdef bint learn_steps(self, Py_ssize_t count) noexcept nogil:
        cdef GlideState* now = &self.now
        cdef Py_ssize_t j, d = self.ground.d, i = self.ground.rank(self.ground.violation, self.ground.value, count)[0]
        cdef double length = 0, gain = now.value - self.ground.value[i]
        if not (self.ground.usable(i) and gain > 0):
            now.failures += 1
            now.pairs = 0
            now.stiffness *= 10
            now.barrier *= 1e-3
            return now.failures < MAX_FAILURES
        cdef double* move = self.moves + now.pairs % PAIRS * d
        cdef double* change = self.changes + now.pairs % PAIRS * d
        for j in range(d):
            move[j], change[j] = self.ground.point(i)[j] - self.x[j], -self.gradient[j]
            length += (move[j] / self.unit[j]) ** 2 if self.ground.real[j] else 0
        copy(self.x, self.ground.point(i), d)
        now.task, now.value, now.failures = PROBING, self.ground.value[i], 0
        now.steps += 1
        # The barrier costs each limit this much of the model's value: a small share of what a step gains.
        now.barrier = 1e-3 * min(length, gain / now.stiffness) / self.projection.limits.count
        return length > 1e-4 * REACH * REACH and gain > 1e-13 * fabs(now.value) and now.steps < 100 + d

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        require(0 <= self.now.probed < self.ground.d and 0 <= self.now.pairs < 1 << 62, scalars)
        return 0
