# build: hot
"""The shortest step into a polytope, by Goldfarb and Idnani's dual active-set method.

Plain loops in a fixed order, since BLAS would give different bits on different processors.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt

from cpso._core.linalg.dense cimport add, copy, dot
from cpso._core.linalg.givens cimport rotate


cdef enum:
    DROPPED = 2  # the side of a row that cannot be met along with the active ones
    SPARE_DROPS = 32  # besides two for each variable, before the rows are no longer searched for the farthest


cdef double ROUNDING = 1e-10   # the share of a row's terms that may be left unmet
cdef double PARALLEL = 1e-12   # the squared sine below which a normal adds no direction


cdef class LeastDistance(Part):
    """Room for `capacity` rows over `d` variables."""

    def __init__(self, Py_ssize_t capacity, Py_ssize_t d):
        self.d, self.most = d, min(capacity, d)
        self.rows = self.reals(None, capacity * d)
        self.low, self.high = self.reals(None, capacity), self.reals(None, capacity)
        self.scale, self.step = self.reals(None, d), self.reals(None, d)
        self.length = self.reals(None, capacity)
        self.first = <Py_ssize_t*>self.allocate(None, capacity, np.intp)
        self.end = <Py_ssize_t*>self.allocate(None, capacity, np.intp)
        self.side = <signed char*>self.allocate(None, capacity, np.int8)
        self.active = <Py_ssize_t*>self.allocate(None, self.most + 1, np.intp)
        self.multiplier, self.shift = self.reals(None, self.most + 1), self.reals(None, self.most + 1)
        self.basis = self.reals(None, (self.most + 1) * d)
        self.triangle = self.reals(None, (self.most + 1) * (self.most + 1))

    cdef double shortfall(self, Py_ssize_t row) noexcept nogil:
        """What must be added to row . step to meet the row; 0 if only rounding is missing."""
        cdef const double* entries = self.rows + row * self.d
        cdef double term, total = 0, size = 0
        cdef Py_ssize_t j
        for j in range(self.first[row], self.end[row]):
            term = entries[j] * self.step[j]
            total += term
            size += fabs(term)
        if total + ROUNDING * size < self.low[row]:
            return self.low[row] - total
        return self.high[row] - total if total - ROUNDING * size > self.high[row] else 0

    cdef double orthogonalize(self, Py_ssize_t k) noexcept nogil:
        """Make basis row k of active row k's normal. Returns the squared length of what was new in it."""
        cdef Py_ssize_t i, j, d = self.d, row = self.active[k]
        cdef double* new = self.basis + k * d
        cdef double* parts = self.triangle + k * (self.most + 1)
        cdef const double* old
        cdef double along, square, factor = self.side[row] / self.length[row]
        for j in range(d):
            new[j] = self.rows[row * d + j] * self.scale[j] * factor
        for i in range(k):
            parts[i] = dot(self.basis + i * d + self.first[row], new + self.first[row], self.end[row] - self.first[row])
        for i in range(k):
            along, old = parts[i], self.basis + i * d
            if along != 0:
                for j in range(d):
                    new[j] -= along * old[j]
        square = dot(new, new, d)
        parts[k] = sqrt(square)
        if square > 0:
            for j in range(d):
                new[j] /= parts[k]
        return square

    cdef void release(self, Py_ssize_t k) noexcept nogil:
        """Take row k out of the active ones. The row that is being enforced moves up behind them.

        Givens rotations make the triangle one again.
        """
        cdef Py_ssize_t i, j, d = self.d, width = self.most + 1
        cdef double a, b, cosine, sine
        self.side[self.active[k]] = 0
        for i in range(k, self.rank):
            self.active[i], self.multiplier[i] = self.active[i + 1], self.multiplier[i + 1]
        self.rank -= 1
        for i in range(k, self.rank):
            copy(self.triangle + i * width, self.triangle + (i + 1) * width, i + 2)
        for i in range(k, self.rank):
            a, b = self.triangle[i * width + i], self.triangle[i * width + i + 1]
            cosine, sine = a / sqrt(a * a + b * b), b / sqrt(a * a + b * b)
            for j in range(i, self.rank):
                rotate(self.triangle + j * width + i, 1, cosine, sine)
            for j in range(d):
                rotate(self.basis + i * d + j, d, cosine, sine)

    cdef bint enforce(self, Py_ssize_t row, double distance) noexcept nogil:
        """Move the step onto a row that is `distance` away, releasing the rows that no longer push."""
        cdef Py_ssize_t i, j, k, slack, width = self.most + 1
        cdef double square, stride, sine
        cdef bint independent
        self.active[self.rank], self.multiplier[self.rank] = row, 0
        while True:
            k = self.rank
            square = self.orthogonalize(k)
            independent = square > PARALLEL and k < self.most
            stride, slack = distance / square if independent else INFINITY, -1
            copy(self.shift, self.triangle + k * width, k)
            for i in range(k - 1, -1, -1):
                self.shift[i] /= self.triangle[i * width + i]
                add(self.shift, -self.shift[i], self.triangle + i * width, i)
                if self.shift[i] > ROUNDING and self.multiplier[i] < stride * self.shift[i]:
                    stride, slack = self.multiplier[i] / self.shift[i], i
            if not stride < INFINITY:
                return False
            for i in range(k):
                self.multiplier[i] -= stride * self.shift[i]
            self.multiplier[k] += stride
            if independent:
                sine = self.triangle[k * width + k]
                for j in range(self.d):
                    self.step[j] += stride * sine * self.basis[k * self.d + j] * self.scale[j]
                distance -= stride * square
            if slack < 0:
                self.rank += 1
                return True
            self.release(slack)

    cdef bint solve(self) noexcept nogil:
        cdef Py_ssize_t j, row, farthest, drops = 0, d = self.d
        cdef double term, distance, most
        cdef bint met = True
        self.rank = 0
        for j in range(d):
            if self.scale[j] > 0:
                self.step[j] = 0
        for row in range(self.count):
            most, self.first[row], self.end[row] = 0, d, 0
            for j in range(d):
                if self.rows[row * d + j] == 0:
                    continue
                self.first[row], self.end[row] = min(self.first[row], j), j + 1
                term = self.rows[row * d + j] * self.scale[j]
                most += term * term
            self.length[row], self.side[row] = sqrt(most), 0
            if not 0 < most < INFINITY:
                self.side[row] = DROPPED
                met &= self.shortfall(row) == 0
        for _ in range(4 * self.count + 1):  # rounding could make it cycle
            farthest, most = -1, 0
            for row in range(self.count):
                distance = self.shortfall(row) / self.length[row] if self.side[row] == 0 else 0
                if fabs(distance) > fabs(most):
                    farthest, most = row, distance
            if farthest < 0:
                return met
            self.side[farthest] = 1 if most > 0 else -1
            if not self.enforce(farthest, fabs(most)):
                self.side[farthest], met = DROPPED, False
                drops += 1
                if drops > 2 * d + SPARE_DROPS:
                    break
        if met:
            return False
        # Many rows contradict each other. A search before each drop would take quadratic time, so go in order.
        for row in range(self.count):
            distance = self.shortfall(row) / self.length[row] if self.side[row] == 0 else 0
            if distance != 0:
                self.side[row] = 1 if distance > 0 else -1
                if not self.enforce(row, fabs(distance)):
                    self.side[row] = DROPPED
        return False
