"""A primal-dual interior-point method, with Mehrotra's predictor and corrector. It may start outside."""

import numpy as np

from libc.math cimport NAN, fabs, sqrt
from libc.string cimport memcpy, memset

from cpso._core.linalg.dense cimport add, dot
from cpso._core.space.inequalities cimport along, push
from cpso._core.space.region cimport Region
from cpso._core.support.buffers cimport address, doubles

cdef enum:
    ITERATIONS = 60
    RETREATS = 20  # halvings of a step that ends where a limit is not a number
    MAX_WORK = 4_000_000  # multiplications in a factorization

# Room below this is rounding. It also caps each weight at its inverse, which keeps the factors accurate and
# lets the method deal with a variable whose two limits are equal.
cdef double FINEST = 1e-14


cdef class Projection(Part):
    def __init__(self, Region region not None):
        cdef Py_ssize_t d = region.d
        self.d = d
        if region.program.swap or region.unscaled is not None:
            return
        self.limits = Inequalities(region)
        self.matrix = Skyline(self.limits)
        self.usable = self.matrix.work <= MAX_WORK
        if not self.usable:
            return
        self.matrix.reserve()
        self.units = self.limits.units()
        self.unit = <double*>address(self.units)
        self.corrections, self.solved = self.reals(None, MAX_RANK * d), self.reals(None, MAX_RANK * d)
        self.taken, self.step, self.before = self.reals(None, d), self.reals(None, d), self.reals(None, d)
        cdef Py_ssize_t count = self.limits.count
        self.slack, self.slack_step = self.reals(None, count), self.reals(None, count)
        self.force, self.force_step = self.reals(None, count), self.reals(None, count)
        self.weights, self.goals = self.reals(None, count), self.reals(None, count)

    cdef void project(self, double* x, const double* pull, double barrier) noexcept nogil:
        cdef Py_ssize_t j, k, count = self.limits.count
        cdef double share, now, later, least, goal, length, bend = 0, reach = sqrt(barrier) + FINEST
        self.limits.linearize(x, self.unit, True)
        for j in range(self.d):
            reach = max(reach, fabs(pull[j]))
            self.taken[j] = 0
        for k in range(count):
            reach = max(reach, -self.limits.room[k])
        for k in range(count):
            self.slack[k] = max(self.limits.room[k], 0.0) + 0.01 * reach
            self.force[k] = reach * reach / self.slack[k]
        for _ in range(ITERATIONS):
            self.factor(1 + bend)
            memset(self.goals, 0, count * sizeof(double))
            share = self.aim(pull)
            now = later = least = 0
            for k in range(count):
                now += self.slack[k] * self.force[k]
                least += max(barrier, FINEST * self.force[k]) / count
                later += (
                    (self.slack[k] + share * self.slack_step[k]) * (self.force[k] + share * self.force_step[k])
                )
            goal = later / now * later / now * later / count
            for k in range(count):
                self.goals[k] = max(barrier, FINEST * self.force[k])
                if goal > least:
                    self.goals[k] = max(goal, self.goals[k]) - share * self.slack_step[k] * self.force_step[k]
            share = self.aim(pull)
            length = dot(self.step, self.step, self.d)
            bend = self.advance(x, share)
            if bend != bend or (goal <= least and share == 1 and length <= count * least):
                return

    cdef void factor(self, double ridge) noexcept nogil:
        """Factor the matrix of Newton's step. The corrections join it one by one (Sherman and Morrison)."""
        cdef Py_ssize_t i, k, d = self.d
        cdef double* solved
        for k in range(self.limits.count):
            self.weights[k] = self.force[k] / (self.slack[k] + FINEST * self.force[k])
        self.matrix.factor(ridge, self.weights)
        for i in range(self.rank):
            solved = self.solved + i * d
            memcpy(solved, self.corrections + i * d, d * sizeof(double))
            solve(self, solved, i)
            self.pivots[i] = 1 / (self.signs[i] + dot(self.corrections + i * d, solved, d))

    cdef double aim(self, const double* pull) noexcept nogil:
        """Find Newton's step toward the goals, and the share of it that keeps slacks and forces positive."""
        cdef Py_ssize_t i, k, d = self.d
        cdef const double* correction
        cdef double gain, steepest = 0
        memcpy(self.step, pull, d * sizeof(double))
        add(self.step, -1, self.taken, d)
        for i in range(self.rank):
            correction = self.corrections + i * d
            add(self.step, -self.signs[i] * dot(correction, self.taken, d), correction, d)
        for k in range(self.limits.count):
            self.force_step[k] = self.weights[k] * (self.goals[k] / self.force[k] - self.limits.room[k])
            push(self.limits, k, self.force[k] + self.force_step[k], self.step)
        solve(self, self.step, self.rank)
        for k in range(self.limits.count):
            gain = along(self.limits, k, self.step)
            self.force_step[k] -= self.weights[k] * gain
            self.slack_step[k] = self.limits.room[k] + gain + FINEST * self.force_step[k] - self.slack[k]
            steepest = max(steepest, -self.slack_step[k] / self.slack[k], -self.force_step[k] / self.force[k])
        return 1 if steepest <= 0.995 else 0.995 / steepest

    cdef double advance(self, double* x, double share) noexcept nogil:
        """Take a share of the step. Returns how much the limits bent against it, or NaN if it cannot be taken."""
        cdef Py_ssize_t j, k, d = self.d
        cdef double bend = 0, length = dot(self.step, self.step, d)
        if not length < 1e200:
            return NAN
        for k in range(self.limits.count):
            bend += self.force[k] * along(self.limits, k, self.step)
        memcpy(self.before, x, d * sizeof(double))
        for _ in range(RETREATS):
            for j in range(d):
                x[j] = self.before[j] + share * self.step[j] * self.unit[j]
            if self.limits.linearize(x, self.unit, False):
                break
            share /= 2
        else:
            memcpy(x, self.before, d * sizeof(double))
            return NAN
        add(self.taken, share, self.step, d)
        for k in range(self.limits.count):
            bend -= self.force[k] * along(self.limits, k, self.step)
            self.slack[k] += share * self.slack_step[k]
            self.force[k] += share * self.force_step[k]
        return bend / (share * length) if bend > 0 and share * length > 0 else 0

    cdef void frame(self, const double* x, double reach) noexcept nogil:
        cdef Py_ssize_t k
        cdef double room
        self.limits.linearize(x, self.unit, True)
        for k in range(self.limits.count):
            room = max(self.limits.room[k], sqrt(FINEST) * reach)
            self.weights[k] = 1 / (room * room)
        self.matrix.factor(1 / (reach * reach), self.weights)

    def directions(self, point, noise):
        """Rows of white noise, turned into steps from a point that are long where the space is wide."""
        point, steps = doubles(point).reshape(self.d), np.array(noise, np.float64).reshape(-1, self.d)
        cdef Py_ssize_t i
        if not self.usable:
            return np.zeros_like(steps)
        self.frame(<double*>address(point), 1)
        for i in range(len(steps)):
            self.matrix.shape(<double*>address(steps) + i * self.d)
        return steps * self.units

    def nearest(self, target, start, double barrier):
        """The point nearest to `target`, searched for from `start`."""
        point = np.array(start, np.float64).reshape(self.d)
        if not self.usable:
            return point
        pull = np.divide(target - point, self.units, out=np.zeros(self.d), where=self.units > 0)
        self.project(<double*>address(point), <double*>address(pull), barrier)
        return point


cdef void solve(Projection projection, double* vector, Py_ssize_t rank) noexcept nogil:
    """Multiply by the inverse of the matrix with its first `rank` corrections."""
    cdef Py_ssize_t i, d = projection.d
    cdef double overlap
    projection.matrix.solve(vector)
    for i in range(rank):
        overlap = dot(projection.corrections + i * d, vector, d)
        add(vector, -projection.pivots[i] * overlap, projection.solved + i * d, d)
