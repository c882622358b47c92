"""Solvers of one batch, from whose best point a portfolio lets another solver set out."""

cimport cython
from libc.math cimport exp, fabs, log

from cpso._core.linalg.dense cimport copy
from cpso._core.solvers.workspace cimport RowSolver, Workspace
from cpso._core.support.buffers cimport doubles

cdef double DECADES = 1e-12  # how far below its larger limit a range that reaches 0 is sampled
cdef int[8] CHANGES = [1, 1, 2, 2, 2, 2, 3, 4]  # in a neighbour; mostly a pair, which coordinate search never tries


cdef class Sample(RowSolver):
    """Uniform in the window, for about the cost of one gradient."""

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, 8 + work.d // 2 * 2)


@cython.final
cdef class GivenPoints(RowSolver):
    """The rows of an array."""

    cdef const double* points

    def __init__(self, Workspace work not None, points):
        points = doubles(points).reshape(-1, work.d)
        RowSolver.__init__(self, work, len(points))
        self.points = <double*>self.hold(points)

    cdef Py_ssize_t fill(self) noexcept nogil:
        copy(self.work.rows, self.points, self.capacity * self.work.d)
        return self.capacity


@cython.final
cdef class LogUniformSample(Sample):
    """Every order of magnitude is as likely as the next.

    Half the points draw each variable by itself. A quarter draw all at much the same size, and reach twice as far
    down. A quarter are the best point with one variable drawn anew, which frees one that is stuck at 0.
    """

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i, j, kind, chosen, d = self.work.d
        cdef double shared, quantile
        cdef double* point
        self.work.draw(self.capacity)
        for i in range(self.capacity):
            point, kind = self.work.point(i), self.work.random.below(4)
            shared, chosen = 2 * self.work.random.uniform(), self.work.random.below(self.work.window.scalable)
            if kind == 0:
                copy(point, self.work.best.x, d)
            for j in range(d):
                if self.work.window.least[j] < 1:
                    quantile = self.work.random.uniform()
                    if kind or chosen == 0:
                        point[j] = self.value(j, shared + 0.1 * quantile if kind == 1 else quantile)
                    chosen -= 1
        return self.capacity

    cdef double value(self, Py_ssize_t j, double quantile) noexcept nogil:
        cdef double low = self.work.low[j], high = self.work.high[j], widest = self.work.window.widest[j]
        cdef bint negative = high <= 0 or low < 0 and self.work.random.uniform() < 0.5
        cdef double near = max(-high if negative else low, 0), far = min(fabs(low if negative else high), widest)
        near = near if near > 0 else 0.5 if self.work.region.discrete[j] else DECADES * far
        return (-far if negative else far) * exp(quantile * log(near / far))


@cython.final
cdef class Neighbours(Sample):
    """The best point with a few discrete variables changed.

    This is the shaking of Mladenovic and Hansen, "Variable Neighborhood Search" (1997). Changes go up and down in
    turn, so two of them swap a switch that is on for one that is off, which a limit on their number allows.
    """

    cdef double* limits

    def __init__(self, Workspace work not None):
        Sample.__init__(self, work)
        self.limits = self.reals(None, 2 * work.d)

    cdef Py_ssize_t fill(self) noexcept nogil:
        # The best of many is the change that does least harm as it stands. A lone one is judged after a descent.
        cdef bint lone = self.work.real_count and self.work.random.below(2)
        cdef Py_ssize_t i, j, count = 1 if lone else self.capacity
        cdef const double* best = self.work.best.x
        cdef double* point
        cdef int side
        self.work.find_limits(best, self.limits)
        for i in range(count):
            point, side = self.work.point(i), 1 - 2 * <int>self.work.random.below(2)
            copy(point, best, self.work.d)
            for j in range(self.work.d):  # one that has no room now gets a value, in case a change gives it some
                if self.limits[2 * j] >= self.limits[2 * j + 1] and not self.is_switch(j):
                    point[j] = self.anywhere(j)
            for _ in range(CHANGES[self.work.random.below(8)]):
                self.change(point, side)
                side = -side if self.work.random.below(4) else side
        return count

    cdef double anywhere(self, Py_ssize_t j) noexcept nogil:
        cdef double reach = self.work.window.unit[j], x = self.work.best.x[j]
        cdef double low = max(self.work.low[j], x - reach), high = min(self.work.high[j], x + reach)
        return low + (high - low) * self.work.random.uniform()

    cdef bint is_switch(self, Py_ssize_t j) noexcept nogil:
        return self.work.region.discrete[j] and self.work.high[j] - self.work.low[j] <= 1

    cdef void change(self, double* point, int side) noexcept nogil:
        """Move a random discrete variable that is still as it was, and has room on that side."""
        cdef Py_ssize_t j, options
        cdef double moved
        for _ in range(8 * self.work.d):
            j = self.work.random.below(self.work.d)
            if not self.work.region.discrete[j] or point[j] != self.work.best.x[j]:
                continue
            options = <Py_ssize_t>(self.work.high[j] - self.work.low[j]) + 1
            if self.work.region.categorical[j] and options > 2:
                moved = (<Py_ssize_t>point[j] + 1 + self.work.random.below(options - 1)) % options
            else:
                moved = self.work.region.neighbour(j, point[j], side)
            if self.work.low[j] <= moved <= self.work.high[j]:
                point[j] = moved
                return
