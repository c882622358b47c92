# build: hot
"""Convex quadratic programs, by the dual active-set method of Goldfarb and Idnani (1983), with warm starts.

Bounds on the multipliers make rows elastic, as in the Sl1QP method of Fletcher, "Practical Methods of Optimization"
(1987). linalg/least_distance.pyx has the case B = I for many variables, where a d x d basis would be too large.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from cpso._core.kernels.compiler cimport ConstRow, Row
from cpso._core.linalg.dense cimport add, clear, clip, copy, dot, largest
from cpso._core.linalg.givens cimport rotate
from cpso._core.solvers.sqp.sparse cimport add_row, times
from cpso._core.support.buffers cimport address, doubles


cdef enum:
    IGNORED = 2  # the side of a row that depends on the active ones, and cannot be met along with them
    CHANGES = 20  # of the active set for each variable, at most, since rounding could make it cycle


cdef double ROUNDING = 1e-13   # a row may be missed by this share of the step's length
cdef double PARALLEL = 1e-20   # the squared sine below which a row adds no direction
cdef double REDUNDANT = 1e-11  # the same for an equality, whose copies differ by the error of finite differences
cdef double SLIGHT = 1e-6      # of the step: a row that adds no direction and is missed by less is no contradiction,
cdef double NOTHING = 1e-13    # nor is one that is missed by this length


cdef inline void combine(
    Row out, const double* weights, const double* vectors, Py_ssize_t count, Py_ssize_t d
) noexcept nogil:
    """The weighted sum of vectors. It passes over weights of 0, and takes the others four at a time."""
    cdef Py_ssize_t[4] found
    cdef Py_ssize_t j, k, n = 0
    cdef ConstRow a, b, c, e
    cdef double wa, wb, wc, we
    clear(out, d)
    for k in range(count):
        found[n] = k
        n += weights[k] != 0
        if n == 4:
            a, b, c, e = vectors + found[0] * d, vectors + found[1] * d, vectors + found[2] * d, vectors + k * d
            wa, wb, wc, we, n = weights[found[0]], weights[found[1]], weights[found[2]], weights[k], 0
            for j in range(d):
                out[j] += (wa * a[j] + wb * b[j]) + (wc * c[j] + we * e[j])
    for k in range(n):
        add(out, weights[found[k]], vectors + found[k] * d, d)


@cython.final
cdef class QuadraticProgram(Part):
    """Room for `capacity` rows over `d` variables."""

    def __init__(self, Py_ssize_t capacity, Py_ssize_t d):
        self.d, self.gradient, self.low = d, self.reals(None, 5 * d), self.reals(None, 4 * capacity)
        self.step, self.parts = self.gradient + d, self.gradient + 2 * d
        self.direction, self.shift = self.gradient + 3 * d, self.gradient + 4 * d
        self.high, self.cap, self.multiplier = self.low + capacity, self.low + 2 * capacity, self.low + 3 * capacity
        self.side = <signed char*>self.allocate(None, capacity, np.int8)
        self.conflict = <unsigned char*>self.allocate(None, capacity, np.uint8)
        self.active = <Py_ssize_t*>self.allocate(None, d, np.intp)
        self.basis, self.triangle = self.reals(None, d * d), self.reals(None, d * d)

    cdef void factor(
        self, const Sparse* rows, Py_ssize_t count, const double* root, const double* guess
    ) noexcept nogil:
        cdef Py_ssize_t k, row, d = self.d
        cdef double square
        cdef bint equality
        self.rows, self.count, self.rank = rows, count, 0
        if root == NULL:
            clear(self.basis, d * d)
            for k in range(d):
                self.basis[k * d + k] = 1
        else:
            copy(self.basis, root, d * d)
        clear(self.multiplier, count)
        memset(self.side, 0, count)
        for k in range(count if guess == NULL else 2 * count):  # the equalities first
            row = k % count
            equality = self.low[row] == self.high[row]
            if self.rank < d and rows.length[row] > 0 and (equality if k < count else not equality and guess[row] != 0):
                square = self.split(row)
                if square > 0:
                    self.activate(row, 1 if equality or guess[row] > 0 else -1, square)

    cdef void widen(self, Py_ssize_t row, double down, double up) noexcept nogil:
        self.low[row] -= down
        self.high[row] += up

    cdef double split(self, Py_ssize_t row) noexcept nogil:
        """Fill `parts` and `direction`. Returns the squared length of what is new in the row, or 0 if nothing is."""
        cdef Py_ssize_t e, k, d = self.d, rank = self.rank
        cdef double* parts = self.parts
        cdef const double* column
        cdef double entry
        clear(parts, d)
        for e in range(self.rows.starts[row], self.rows.starts[row + 1]):
            entry, column = self.rows.entries[e], self.basis + self.rows.columns[e]
            for k in range(d):
                parts[k] += entry * column[k * d]
        cdef double square = dot(parts + rank, parts + rank, d - rank)
        if not square > (REDUNDANT if self.low[row] == self.high[row] else PARALLEL) * dot(parts, parts, rank):
            return 0
        combine(self.direction, parts + rank, self.basis + rank * d, d - rank, d)
        return square

    cdef void activate(self, Py_ssize_t row, int side, double square) noexcept nogil:
        """A Householder reflection turns the free vectors, so that only the first of them changes the row."""
        cdef Py_ssize_t k, d = self.d, rank = self.rank
        cdef double pivot = -copysign(sqrt(square), self.parts[rank])
        self.parts[rank] -= pivot
        add(self.direction, -pivot, self.basis + rank * d, d)
        cdef double factor = 1 / (pivot * self.parts[rank])
        for k in range(rank, d):
            if self.parts[k] != 0:
                add(self.basis + k * d, factor * self.parts[k], self.direction, d)
        self.parts[rank] = pivot
        copy(self.triangle + rank * d, self.parts, rank + 1)
        self.active[rank], self.side[row], self.rank = row, side, rank + 1

    cdef void release(self, Py_ssize_t k) noexcept nogil:
        """Take out active row k. Givens rotations make the rest triangular again."""
        cdef Py_ssize_t i, j, d = self.d
        cdef double a, b, cosine, sine
        self.side[self.active[k]] = 0
        self.rank -= 1
        for i in range(k, self.rank):
            self.active[i] = self.active[i + 1]
            copy(self.triangle + i * d, self.triangle + (i + 1) * d, i + 2)
        for i in range(k, self.rank):
            a, b = self.triangle[i * d + i], self.triangle[i * d + i + 1]
            cosine, sine = a / sqrt(a * a + b * b), b / sqrt(a * a + b * b)
            for j in range(i, self.rank):
                rotate(self.triangle + j * d + i, 1, cosine, sine)
            for j in range(d):
                rotate(self.basis + i * d + j, d, cosine, sine)

    cdef void back_substitute(self, double* vector) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.rank - 1, -1, -1):
            if vector[k] != 0:
                vector[k] /= self.triangle[k * self.d + k]
                add(vector, -vector[k], self.triangle + k * self.d, k)

    cdef (double, double) interval(self, Py_ssize_t row, int side) noexcept nogil:
        """The multipliers with which a row holds the step on that side."""
        cdef bint equality = self.low[row] == self.high[row]
        return -self.cap[row] if equality or side < 0 else 0, self.cap[row] if equality or side > 0 else 0

    cdef void solve_active(self) noexcept nogil:
        """Find the step with the active rows as equalities, and leave their multipliers in `shift`."""
        cdef Py_ssize_t k, row, d = self.d
        cdef double* pull = self.direction
        cdef double limit
        copy(pull, self.gradient, d)
        for row in range(self.count):
            if self.side[row] == 0 and self.multiplier[row] != 0:
                add_row(pull, -self.multiplier[row], self.rows, row)
        cdef bint pulled = largest(pull, d) > 0
        for k in range(self.rank):
            row = self.active[k]
            limit = self.low[row] if self.side[row] > 0 else self.high[row]
            self.parts[k] = (limit - dot(self.triangle + k * d, self.parts, k)) / self.triangle[k * d + k]
            self.shift[k] = self.parts[k] + (dot(self.basis + k * d, pull, d) if pulled else 0)
        for k in range(self.rank, d):
            self.parts[k] = -dot(self.basis + k * d, pull, d) if pulled else 0
        combine(self.step, self.parts, self.basis, d, d)
        self.back_substitute(self.shift)

    cdef void settle(self) noexcept nogil:
        """Release active rows until each one's multiplier lies in its interval, as the dual method requires."""
        cdef Py_ssize_t k, row, rank = -1
        cdef double least, most
        while rank != self.rank:
            rank = self.rank
            self.solve_active()
            for k in range(rank - 1, -1, -1):
                row = self.active[k]
                least, most = self.interval(row, self.side[row])
                self.multiplier[row] = clip(self.shift[k], least, most)
                if self.shift[k] < least or self.shift[k] > most:
                    self.release(k)

    cdef double shortfall(self, Py_ssize_t row) noexcept nogil:
        """What must be added to an inactive row's value. One at its cap is wrong if the step more than meets it."""
        cdef double value = times(self.rows, row, self.step)
        if self.multiplier[row] > 0:
            return min(self.low[row] - value, 0)
        if self.multiplier[row] < 0:
            return max(self.high[row] - value, 0)
        return clip(value, self.low[row], self.high[row]) - value

    cdef bint enforce(self, Py_ssize_t row, double shortfall) noexcept nogil:
        """Change a row's multiplier until the step meets the row, or the multiplier reaches its interval's end."""
        cdef double sign = copysign(1, shortfall), square, stride, reach, rate, least, most, own, end = 0
        cdef int side = 1 if (self.multiplier[row] if self.multiplier[row] != 0 else shortfall) > 0 else -1
        cdef Py_ssize_t k, blocking
        cdef bint first = True
        while True:
            square = self.split(row)
            if first and square == 0 and self.multiplier[row] == 0:
                if fabs(shortfall) <= (SLIGHT * largest(self.step, self.d) + NOTHING) * self.rows.length[row]:
                    self.side[row] = IGNORED
                    return True
            first = False
            copy(self.shift, self.parts, self.rank)
            self.back_substitute(self.shift)
            least, most = self.interval(row, side)
            own = most if sign > 0 else least
            stride, blocking = fabs(own - self.multiplier[row]), -2
            if square > 0 and sign * shortfall < stride * square:
                stride, blocking = max(sign * shortfall / square, 0), -1
            for k in range(self.rank):
                rate = -sign * self.shift[k]
                if fabs(rate) * self.rows.length[self.active[k]] > ROUNDING * self.rows.length[row]:
                    least, most = self.interval(self.active[k], self.side[self.active[k]])
                    reach = ((most if rate > 0 else least) - self.multiplier[self.active[k]]) / rate
                    if reach < stride:
                        stride, blocking, end = max(reach, 0), k, most if rate > 0 else least
            if not stride < INFINITY:
                for k in range(self.rank):
                    if fabs(self.shift[k]) * self.rows.length[self.active[k]] > SLIGHT * self.rows.length[row]:
                        self.conflict[self.active[k]] = True
                self.side[row], self.conflict[row] = IGNORED, True
                return False
            for k in range(self.rank):
                self.multiplier[self.active[k]] -= sign * stride * self.shift[k]
            self.multiplier[row] += sign * stride
            if square > 0:
                add(self.step, sign * stride, self.direction, self.d)
                shortfall -= sign * stride * square
            if blocking == -1:
                self.activate(row, side, square)
            elif blocking == -2:
                self.multiplier[row] = own
            if blocking < 0:
                return True
            self.multiplier[self.active[blocking]] = end
            self.release(blocking)

    cdef bint solve(self) noexcept nogil:
        cdef Py_ssize_t k, row, farthest
        cdef double distance, most
        cdef bint met = True, changed = False, refined = False
        for k in range(self.rank - 1, -1, -1):
            row = self.active[k]
            if not isfinite(self.low[row] if self.side[row] > 0 else self.high[row]):
                self.release(k)
        memset(self.conflict, 0, self.count)
        for row in range(self.count):
            if self.side[row] == IGNORED or self.side[row] == 0:
                self.side[row], self.multiplier[row] = 0 if self.rows.length[row] > 0 else IGNORED, 0
        self.settle()
        for _ in range(CHANGES * self.d + 2 * min(self.count, 10 * self.d)):
            farthest, most = -1, ROUNDING * largest(self.step, self.d)
            for row in range(self.count):
                distance = fabs(self.shortfall(row)) / self.rows.length[row] if self.side[row] == 0 else 0
                if distance > most:
                    farthest, most = row, distance
            if farthest >= 0:
                met &= self.enforce(farthest, self.shortfall(farthest))
                changed = True
            elif changed and not refined:  # a long way to the solution leaves its rounding errors in the step
                self.settle()
                refined = True
            else:
                return met and isfinite(dot(self.step, self.step, self.d))
        return False


def solve(root, gradient, matrix, low, high, cap, guess=None):
    """Return the step, the multipliers and whether the rows are met, for dense arrays. It serves to test the class."""
    matrix, root = doubles(matrix), doubles(root)
    cdef Py_ssize_t k, count = len(matrix), d = len(gradient)
    cdef QuadraticProgram program = QuadraticProgram(count, d)
    starts, columns = np.arange(count + 1, dtype=np.int32) * d, np.tile(np.arange(d, dtype=np.int32), count)
    length, guess = np.linalg.norm(matrix, axis=1), doubles(np.zeros(count) if guess is None else guess)
    cdef Sparse rows = Sparse(
        count, <int32_t*>address(starts), <int32_t*>address(columns), <double*>address(matrix),
        <double*>address(length), NULL,
    )
    for k in range(count):
        program.low[k], program.high[k], program.cap[k] = low[k], high[k], cap[k]
    for k in range(d):
        program.gradient[k] = gradient[k]
    program.factor(&rows, count, <double*>address(root), <double*>address(guess))
    met = program.solve()
    return np.array([program.step[k] for k in range(d)]), np.array([program.multiplier[k] for k in range(count)]), met
