# build: hot
"""A linear or quadratic model of the latest evaluations, by weighted least squares.

It is the model of Hansen, "A Global Surrogate Assisted CMA-ES" (2019), but fitted in the coordinates in which the
strategy's samples are standard normal. The normal equations are then accurate enough, whatever the variables' units.
His weights go by rank. These fall with the distance from the best point, as a Taylor series' accuracy does, and with
the value, so that a huge penalty does no harm.
"""

import numpy as np

cimport cython
from libc.math cimport isfinite, sqrt

from cpso._core.engine.trials cimport Trial, archive_count, archived
from cpso._core.linalg.dense cimport clear, copy, dot, stretch
from cpso._core.linalg.sorting cimport argsort
from cpso._core.linalg.triangular cimport add_products, back_substitute, cholesky, solve, transform


cdef enum:
    MOST_FULL = 20  # variables for a model with products; the time of its fit grows with the sixth power


cdef double FEWEST = 1.1   # evaluations for each term, before a form is used
cdef double MOST = 1.6     # and for each term of the richest form; older ones are forgotten
cdef double HUDDLE = 0.25  # the squared distance, in deviations, within which another search's points count as one
cdef double FAR = 6        # 1 / weight grows by this for a typical sample's squared distance,
cdef double HIGH = 2       # and by this factor for the median's height above the least value
cdef double RIDGE = 1e-13  # settles the terms that the data leave open, as those of a fixed variable


cdef inline int order_of(double a, double b) noexcept nogil:
    return <int>(a > b) - <int>(a < b)


@cython.final
cdef class Regression(Part):
    def __init__(self, Py_ssize_t d):
        self.d, self.richest = d, FULL if d <= MOST_FULL else SEPARABLE
        self.capacity = max(<Py_ssize_t>(MOST * self.size(self.richest)), 16)

    cdef int reserve(self) except -1 with gil:
        cdef Py_ssize_t d = self.d, width = self.size(self.richest) + 1, rows = self.capacity
        self.points, self.values = self.reals(None, rows * d), self.reals(None, rows)
        self.centre, self.deviations, self.factor = self.reals(None, d), self.reals(None, d), self.reals(None, d * d)
        self.coefficients, self.lengths = self.reals(None, width), self.reals(None, width)
        self.ranking, self.zeros = <int32_t*>self.allocate(None, 2 * rows, np.int32), self.reals(None, rows)
        self.normal, self.spare = self.reals(None, width * width), self.reals(None, max(width * width, rows))
        self.terms, self.design = self.reals(None, width), self.reals(None, rows * width)
        return 0

    cdef Py_ssize_t size(self, Form form) noexcept nogil:
        """How many terms it has."""
        return 1 + self.d * (1 if form == LINEAR else 2) + (self.d * (self.d - 1) // 2 if form == FULL else 0)

    cdef bint fit(self, const Table* archive, int64_t since, CMAES strategy) noexcept nogil:
        cdef Py_ssize_t i, d = self.d
        copy(self.deviations, strategy.deviations(), d)
        self.choose(archive, since)
        self.form = self.richest
        while self.form != NO_MODEL and self.count < FEWEST * self.size(self.form):
            self.form = <Form>(self.form - 1)
        if self.form == NO_MODEL:
            return False
        if self.form == FULL:
            copy(self.factor, strategy.factor, d * d)
        argsort(self.ranking, self.zeros, self.values, self.count)
        copy(self.centre, self.points + self.ranking[0] * d, d)
        self.least = self.values[self.ranking[0]]
        for i in range(self.count // 2, self.count):  # the median, unless it is on a plateau with the least
            self.span = self.values[self.ranking[i]] - self.least
            if self.span > 0:
                break
        if not (self.span > 0 and self.solve_weighted()):
            self.form = NO_MODEL
        return self.form != NO_MODEL

    cdef void choose(self, const Table* archive, int64_t since) noexcept nogil:
        """Take the newest valid evaluations. Of those that another search left in a huddle, take one."""
        cdef Py_ssize_t index = archive_count(archive), d = self.d
        cdef Trial one
        self.count = 0
        while index > 0 and self.count < self.capacity:
            index -= 1
            one = archived(archive, index)
            if one.violation != 0 or not isfinite(one.value):
                continue
            if self.count and archive.total - archive_count(archive) + index < since:
                if self.is_near(one.x, self.points + (self.count - 1) * d):
                    continue
            copy(self.points + self.count * d, one.x, d)
            self.values[self.count] = one.value
            self.count += 1

    cdef bint is_near(self, const double* x, const double* other) noexcept nogil:
        cdef Py_ssize_t j
        cdef double distance = 0
        for j in range(self.d):
            if self.deviations[j] > 0:
                distance += ((x[j] - other[j]) / self.deviations[j]) ** 2
        return distance < HUDDLE

    cdef void expand(self, const double* x, double* terms) noexcept nogil:
        """Write 1, each z, and as the form has them their squares and their products."""
        cdef Py_ssize_t i, j, d = self.d
        cdef double* z = terms + 1
        cdef double* product = z + 2 * d
        terms[0] = 1
        for j in range(d):
            z[j] = (x[j] - self.centre[j]) / self.deviations[j] if self.deviations[j] > 0 else 0
        if self.form == FULL:
            solve(self.factor, z, d)
        for j in range(d if self.form != LINEAR else 0):
            z[d + j] = z[j] * z[j]
        for i in range(d if self.form == FULL else 0):
            for j in range(i):
                product[j] = z[i] * z[j]
            product += i

    cdef bint solve_weighted(self) noexcept nogil:
        """With the values as a last column, the factorization also does the forward solve."""
        cdef Py_ssize_t i, j, d = self.d, size = self.size(self.form), width = size + 1
        cdef double* row
        for i in range(self.count):
            row = self.design + i * width
            self.expand(self.points + i * d, row)
            row[size] = min((self.values[i] - self.least) / self.span, 1e100)
            stretch(row, 1 / ((1 + HIGH * row[size]) * (1 + FAR * dot(row + 1, row + 1, d) / d)), width)
        clear(self.normal, width * width)
        add_products(self.normal, self.design, self.design, self.count, width, self.spare)
        for i in range(width):
            self.lengths[i] = 1 / sqrt(self.normal[i * width + i]) if self.normal[i * width + i] > 0 else 0
        for i in range(width):
            row = self.normal + i * width
            for j in range(i, width):
                row[j] *= self.lengths[i] * self.lengths[j]
            row[i] = 1 + RIDGE
        cholesky(self.normal, RIDGE, width, self.spare)
        clear(self.coefficients, size)
        self.coefficients[size] = -self.normal[width * width - 1]
        back_substitute(self.normal, self.coefficients, width)
        for i in range(size):
            self.coefficients[i] *= self.lengths[i] / self.lengths[size]
        return isfinite(dot(self.coefficients, self.coefficients, size))

    cdef double predict(self, const double* x) noexcept nogil:
        self.expand(x, self.terms)
        return self.least + self.span * dot(self.terms, self.coefficients, self.size(self.form))

    cdef double agreement(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i, k, balance = 0
        cdef double* guess = self.spare
        count = min(count, self.count)
        for i in range(count):
            guess[i] = self.predict(self.points + i * self.d)
            for k in range(i):
                balance += order_of(guess[i], guess[k]) * order_of(self.values[i], self.values[k])
        return 2.0 * balance / (count * (count - 1))

    cdef bint minimize(self, double* x, double radius) noexcept nogil:
        """Damp the Newton step, as Levenberg does, until the model is convex and the step short enough."""
        cdef Py_ssize_t j, d = self.d
        cdef double* step = self.terms
        cdef double damping = 0, slope = sqrt(dot(self.coefficients + 1, self.coefficients + 1, d))
        for _ in range(60):
            if self.damped_step(damping, step) and dot(step, step, d) <= radius * radius:
                break
            damping = 2 * damping if damping else slope / radius / 1024
        else:
            return False
        if self.form == FULL:
            transform(self.factor, step, self.lengths, 1, d)
            step = self.lengths
        for j in range(d):
            x[j] = self.centre[j] + self.deviations[j] * step[j]
        return True

    cdef bint damped_step(self, double damping, double* step) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.d
        cdef const double* squares = self.coefficients + 1 + d
        cdef const double* product = squares + d
        cdef double* hessian = self.normal
        cdef double curvature
        if self.form != FULL:
            for j in range(d):
                curvature = damping + (2 * squares[j] if self.form == SEPARABLE else 0)
                if not curvature > 0:
                    return False
                step[j] = -self.coefficients[1 + j] / curvature
            return True
        clear(hessian, d * d)
        for i in range(d):
            step[i], hessian[i * d + i] = -self.coefficients[1 + i], 2 * squares[i] + damping
            for j in range(i):
                hessian[j * d + i] = product[j]
            product += i
        cholesky(hessian, 0, d, self.spare)  # a pivot of 0 leaves NaN, which no radius admits
        solve(hessian, step, d)
        back_substitute(hessian, step, d)
        return True

    cdef void flatten(self, double* change, double rate) noexcept nogil:
        """Subtract the Hessian, less its mean curvature, over its norm: steep directions shrink and flat ones grow."""
        cdef Py_ssize_t i, j, d = self.d
        cdef const double* squares = self.coefficients + 1 + d
        cdef const double* product = squares + d
        cdef double mean = 0, norm = sqrt(dot(squares, squares, d) + dot(product, product, d * (d - 1) // 2) / 2)
        if not norm > 0:
            return
        for i in range(d):
            mean += squares[i] / d
        for i in range(d):
            change[i * d + i] -= rate / norm * (squares[i] - mean)
            for j in range(i):
                change[j * d + i] -= rate / norm * product[j] / 2
            product += i
