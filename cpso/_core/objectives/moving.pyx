"""Benchmark functions that change, after a number of evaluations or when told to. Their peaks point down."""

import numpy as np

from libc.math cimport INFINITY, NAN, sqrt
from libc.stdint cimport int64_t

from cpso._core.objectives.benchmark cimport Benchmark
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.random cimport Random


cdef class Moving(Benchmark):
    """It has a clock, so it takes its points one after another. With a `period` of 0 only `advance` changes it."""

    cdef readonly int64_t period, evaluations, changes
    cdef readonly Py_ssize_t d

    cdef int wind(self, Py_ssize_t d, int64_t period) except -1:
        self.d, self.period = d, period
        self.compiled, self.tiled, self.threaded = True, False, False
        return 0

    cdef double value(self, const double* point) noexcept nogil:
        return NAN

    cdef void score(self, double value) noexcept nogil:
        pass

    cdef void change(self) noexcept nogil:
        self.changes += 1

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            values[i] = self.value(rows + i * d)
            self.score(values[i])
            self.evaluations += 1
            if self.period and self.evaluations % self.period == 0:
                self.change()

    def check(self, Py_ssize_t d):
        """Refuse another number of variables than its own."""
        if d != self.d:
            raise ValueError(f"this {type(self).__name__} takes {self.d} variables; got {d}")

    def advance(self):
        """Make the next change now."""
        self.change()

    def peek(self, x):
        """Return the value at a point, or at the rows of an (n, d) array, and count no evaluation."""
        points = doubles(x)
        if points.ndim > 2:
            raise ValueError(f"expected a point or an (n, d) array, not shape {points.shape}")
        self.check(points.shape[points.ndim - 1])
        cdef const double* rows = <double*>address(points)
        values = np.empty(points.size // self.d)
        cdef double* out = <double*>address(values)
        cdef Py_ssize_t i
        for i in range(len(values)):
            out[i] = self.value(rows + i * self.d)
        return values if points.ndim == 2 else values.item()


cdef inline double bump(double x, double y) noexcept nogil:
    return 1 / (1 + x * x + y * y)


cdef class Landscape(Moving):
    """The constriction paper's landscape. It slides by `slide` in x1 at each change, and turns back after 155."""

    cdef double slide, swing

    def __init__(self, double slide, double swing, int64_t period):
        Benchmark.__init__(self, "landscape")
        self.wind(2, period)
        self.slide, self.swing = slide, swing

    cdef double value(self, const double* point) noexcept nogil:
        cdef int64_t steps = min(self.changes % 310, 310 - self.changes % 310)
        cdef double[2] at = [point[0] - self.slide * steps, point[1]]
        cdef double height
        self.function(at, 2, 1, 1, &height)
        # The paper's two height terms are lost. These lower the highest peak and raise a distant one.
        cdef double terms = bump(at[0] - 1.95, at[1] - 1.57) - bump(at[0] + 1.63, at[1] + 1.58)
        return -height * (1 + self.swing * steps / 155 * terms)


cdef inline double reflect(double x, double low, double high) noexcept nogil:
    """Mirror in a limit. A step longer than the whole range ends on the other limit."""
    if x < low:
        return min(2 * low - x, high)
    return max(2 * high - x, low) if x > high else x


cdef class Cones(Moving):
    """Branke's Moving Peaks, with the ranges of scenario 2. It keeps the score of whoever evaluates it."""

    cdef Random random
    cdef Py_ssize_t count
    cdef double shift, correlation, height_severity, width_severity
    cdef double* centre
    cdef double* heading   # each cone's last move
    cdef double* height
    cdef double* width
    cdef double* fresh     # one direction
    cdef double highest
    cdef double error      # of the best value since the last change
    cdef double errors, last_errors  # summed over the evaluations, and over the changes that followed one
    cdef int64_t scored_changes

    def __init__(
        self, Py_ssize_t d, Py_ssize_t count, Random random not None, *, int64_t period, double shift,
        double correlation, double height_severity, double width_severity,
    ):
        self.wind(d, period)
        self.random, self.count, self.shift, self.correlation = random, count, shift, correlation
        self.height_severity, self.width_severity = height_severity, width_severity
        self.centre = <double*>random.hold(100 * random.uniforms(count * d))
        self.heading = <double*>random.hold(random.uniforms(count * d) - 0.5)
        self.width = <double*>random.hold(1 + 11 * random.uniforms(count))
        self.height = <double*>random.hold(np.full(count, 50.0))
        self.fresh = random.reals(None, d)
        self.highest, self.error = 50, INFINITY

    cdef double value(self, const double* point) noexcept nogil:
        cdef double apart, total, lowest = INFINITY
        cdef Py_ssize_t j, k
        for k in range(self.count):
            total = 0
            for j in range(self.d):
                apart = point[j] - self.centre[k * self.d + j]
                total += apart * apart
            if total != total:
                return NAN
            lowest = min(lowest, self.width[k] * sqrt(total) - self.height[k])
        return lowest

    cdef void score(self, double value) noexcept nogil:
        if value + self.highest < self.error:
            self.error = value + self.highest
        self.errors += self.error

    cdef void rescale(self, double* step) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t j
        for j in range(self.d):
            total += step[j] * step[j]
        for j in range(self.d):
            step[j] *= self.shift / sqrt(total) if total else 0

    cdef void move(self, double* centre, double* heading) noexcept nogil:
        cdef double moved
        cdef Py_ssize_t j
        for j in range(self.d):
            self.fresh[j] = self.random.uniform() - 0.5
        self.rescale(self.fresh)
        for j in range(self.d):
            heading[j] = (1 - self.correlation) * self.fresh[j] + self.correlation * heading[j]
        self.rescale(heading)
        for j in range(self.d):
            moved = centre[j] + heading[j]
            centre[j] = reflect(moved, 0, 100)
            if centre[j] != moved:
                heading[j] = -heading[j]

    cdef void change(self) noexcept nogil:
        cdef Py_ssize_t k
        if self.error < INFINITY:
            self.last_errors += self.error
            self.scored_changes += 1
        self.changes += 1
        self.highest, self.error = 0, INFINITY
        for k in range(self.count):
            self.move(self.centre + k * self.d, self.heading + k * self.d)
            self.height[k] = reflect(self.height[k] + self.height_severity * self.random.normal(), 30, 70)
            self.width[k] = reflect(self.width[k] + self.width_severity * self.random.normal(), 1, 12)
            self.highest = max(self.highest, self.height[k])

    def minimum(self, d=None):
        """Return the lowest value at present."""
        self.check(self.d if d is None else d)
        return -self.highest

    @property
    def centres(self):
        """The tips of the cones at present, (peaks, d). A tip may lie under another cone."""
        return np.array([self.centre[i] for i in range(self.count * self.d)]).reshape(self.count, self.d)

    @property
    def offline_error(self):
        """The error of the best value since the last change, averaged over every evaluation so far."""
        return self.errors / self.evaluations if self.evaluations else NAN

    @property
    def error_before_change(self):
        """The same error just before each change, averaged over the changes so far."""
        return self.last_errors / self.scored_changes if self.scored_changes else NAN
