"""A linear model of the constraints around one point, and the step that mends the point by it."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, floor, isfinite, sqrt
from libc.string cimport memcpy, memset

from cpso._core.engine.feasibility cimport Limits, excess_of
from cpso._core.kernels.program cimport VARIABLE, Step


cdef enum:
    MOST_ROUNDS = 8  # of adding cuts; fewer where the rows contradict each other already
    MOST_CUTS = 64   # past these, a variable that meets a limit is simply held there


cdef class Newton(Part):
    """Lengths are shares of the variables' ranges, so that no step depends on their units."""

    def __init__(self, Region region not None, ConstraintFunction constraints not None):
        cdef Py_ssize_t j, d = region.d
        self.region, self.constraints, self.d, self.m = region, constraints, d, constraints.limits.before
        self.problem = LeastDistance(self.m + min(2 * d, MOST_CUTS), d)
        self.jacobian = Jacobian(constraints)
        self.cautious, self.point = self.reals(None, d), self.reals(None, d)
        self.limits, self.moved = self.reals(None, 2 * d), self.reals(None, 2 * d)
        self.cuts = <Py_ssize_t*>self.allocate(None, MOST_CUTS, np.intp)
        self.is_cut = <unsigned char*>self.allocate(None, 2 * d, np.uint8)
        self.used = <unsigned char*>self.allocate(None, d, np.uint8)
        for j in range(d):
            self.mixed |= region.whole[j]

    cdef void update(
        self, double* jacobian, const double* x, const double* to, const double* before, const double* after
    ) noexcept nogil:
        cdef const double* width = self.region.program.width
        cdef double share, surprise, square = 0
        cdef Py_ssize_t j, k, d = self.d
        for j in range(d):
            share = (to[j] - x[j]) / width[j] if width[j] > 0 else 0
            self.point[j] = share / width[j] if width[j] > 0 else 0
            square += share * share
        if square < 1e-24:  # so short a move shows only rounding
            return
        for k in range(self.m):
            surprise = after[k] - before[k]
            for j in range(d):
                surprise -= jacobian[k * d + j] * (to[j] - x[j])
            surprise /= square
            if isfinite(surprise):
                for j in range(d):
                    jacobian[k * d + j] += surprise * self.point[j]

    cdef void aim(self, const double* x, const double* values, const double* jacobian, double depth) noexcept nogil:
        """Set the constraints' rows, with a margin: aimed at a curved limit itself, steps would stay just outside."""
        cdef const Limits* limits = self.constraints.limits
        cdef double* slopes = self.problem.length
        cdef double term, low, high, margin, distance = 0
        cdef Py_ssize_t j, k, d = self.d
        memcpy(self.problem.rows, jacobian, self.m * d * sizeof(double))
        for k in range(self.m):
            slopes[k] = 0
            for j in range(d):
                term = 0 if self.region.whole[j] else jacobian[k * d + j] * self.region.program.width[j]
                slopes[k] += term * term
            slopes[k] = sqrt(slopes[k])
            if slopes[k] > 0 and isfinite(values[k]):
                distance = max(distance, min(excess_of(limits, k, values[k]) / slopes[k], 1.0))
        for k in range(self.m):
            low = limits.lower[k] - values[k] - limits.tolerance[k]
            high = limits.upper[k] - values[k] + limits.tolerance[k]
            margin = fabs(values[k]) if slopes[k] > 0 else 0
            for j in range(d):
                margin += 0 if self.region.whole[j] else fabs(jacobian[k * d + j] * x[j])
            margin = min(depth * distance * slopes[k] + 4 * DBL_EPSILON * margin, 0.5 * (high - low))
            self.problem.low[k] = low + margin if isfinite(values[k]) else -INFINITY
            self.problem.high[k] = high - margin if isfinite(values[k]) else INFINITY

    cdef bint cut(self, const double* x) noexcept nogil:
        """Add a row for each limit of the space that the step crosses. False if it crosses no new one."""
        cdef const double* box = self.region.program.box
        cdef Py_ssize_t j, limit, row, d = self.d, first = self.problem.count
        cdef double end
        cdef bint crossed = False
        for j in range(d):
            self.point[j] = min(max(x[j] + self.problem.step[j], box[2 * j]), box[2 * j + 1])
        self.jacobian.find_limits(self.point, self.moved)
        for j in range(d):
            end = x[j] + self.problem.step[j]
            limit = 2 * j + (end > self.moved[2 * j + 1])
            if self.is_cut[limit] or not (end < self.moved[2 * j] or end > self.moved[2 * j + 1]):
                continue
            crossed = self.is_cut[limit] = True
            row = self.problem.count
            if row == self.m + MOST_CUTS:
                self.problem.scale[j], self.problem.step[j] = 0, self.moved[limit] - x[j]
                continue
            self.problem.count += 1
            self.cuts[row - self.m] = limit
            memset(self.problem.rows + row * d, 0, d * sizeof(double))
            self.problem.rows[row * d + j] = 1
            self.problem.low[row] = -INFINITY if limit % 2 else self.limits[limit] - x[j]
            self.problem.high[row] = self.limits[limit] - x[j] if limit % 2 else INFINITY
        if crossed and self.region.dependent:
            self.tilt(x, first)
        return crossed

    cdef void tilt(self, const double* x, Py_ssize_t first) noexcept nogil:
        """Give the cuts from row `first` on the slopes of their limits."""
        cdef const Step* step
        cdef Py_ssize_t i, j, row, limit, d = self.d
        cdef double* rows = self.problem.rows
        cdef double size, slope
        memset(self.used, 0, d)
        for j in range(d):
            step = self.region.program.steps + j
            if self.is_cut[2 * step.variable] or self.is_cut[2 * step.variable + 1]:
                for i in range(step.low, step.end):
                    if self.region.program.code[i].opcode == VARIABLE:
                        self.used[self.region.program.code[i].operand] = True
        memcpy(self.point, x, d * sizeof(double))
        for j in range(d):
            if not self.used[j]:
                continue
            size = self.jacobian.nudge(x, j, self.region.program.box)
            self.point[j] += size
            self.jacobian.find_limits(self.point, self.moved)
            self.point[j] = x[j]
            for row in range(first, self.problem.count):
                limit = self.cuts[row - self.m]
                slope = (self.moved[limit] - self.limits[limit]) / size
                rows[row * d + j] -= slope if isfinite(slope) else 0

    cdef bint solve(self, const double* x) noexcept nogil:
        cdef bint met = self.problem.solve()
        cdef int rounds = 0
        while self.cut(x) and rounds < MOST_ROUNDS:  # after that, confinement deals with the limits
            met, rounds = self.problem.solve(), rounds + (1 if met else MOST_ROUNDS // 2)
        return met

    cdef void reset(self, bint frozen) noexcept nogil:
        """Start again with no cuts, and with the whole variables free or `frozen`."""
        cdef Py_ssize_t j
        self.problem.count = self.m
        memset(self.is_cut, 0, 2 * self.d)
        for j in range(self.d):
            self.problem.scale[j] = 0 if frozen and self.region.whole[j] else self.region.program.width[j]
            self.problem.step[j] = 0

    cdef void round_off(self, const double* x) noexcept nogil:
        """Fix the whole variables one by one, and let those still free make up for each rounding."""
        cdef double wanted, nearest
        cdef Py_ssize_t j
        for j in range(self.d):
            if self.region.whole[j] and self.problem.scale[j] > 0:
                wanted = self.problem.step[j]
                nearest = floor(wanted + 0.5)
                self.problem.scale[j], self.problem.step[j] = 0, nearest
                if fabs(wanted - nearest) > 1e-9 and not self.solve(x):
                    self.problem.step[j] = nearest + (1 if wanted > nearest else -1)
                    self.solve(x)

    cdef const double* step(
        self, const double* x, const double* values, const double* jacobian, double depth
    ) noexcept nogil:
        self.jacobian.find_limits(x, self.limits)
        self.aim(x, values, jacobian, depth)
        self.reset(True)  # whole variables stay as the search chose them, if the others can do the work
        if self.solve(x):
            return self.problem.step
        if self.mixed:
            self.reset(False)
            met = self.solve(x)
            self.round_off(x)
            if met:
                return self.problem.step
        # The margins may have closed a valid region that is small or far away, so try without them.
        memcpy(self.cautious, self.problem.step, self.d * sizeof(double))
        self.aim(x, values, jacobian, 0)
        self.reset(False)
        if not self.solve(x):
            return self.cautious
        self.round_off(x)
        return self.problem.step
