# build: hot
"""Coordinate search: the best point jumps along one variable at a time, and the jumps that succeed are joined.

That is the exploratory move of Hooke and Jeeves, "'Direct Search' Solution of Numerical and Statistical Problems"
(1961), but the lengths are drawn evenly over several orders of magnitude. So it crosses ridges wherever variables act
on their own, and tries the neighbours of integers.
"""

cimport cython
from libc.math cimport pow
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport ITERATED
from cpso._core.kernels.layout cimport LANES, better
from cpso._core.linalg.dense cimport copy
from cpso._core.solvers.workspace cimport RowSolver, Workspace

cdef double SHORTEST_JUMP = 0.004  # in the window's unit. Finer moves are the work of a local search


cdef struct State:
    int64_t next      # the variable whose turn it is
    int64_t merging   # the first point of the batch joins the jumps that succeeded in the last one
    double violation  # of the point that the batch jumped from
    double value


@cython.final
cdef class CoordinateSearch(RowSolver):
    """A batch has a jump for each variable, and fills at least one band of vector lanes."""

    name = "coordinate_search"

    cdef State now
    cdef double* merged

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, max(LANES, work.d))
        self.merged = self.reals("merged", work.d)

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t i, j, d = self.work.d
        cdef double* point
        now.violation, now.value = self.work.best.violation, self.work.best.value
        if now.merging:
            copy(self.work.point(0), self.merged, d)
        for i in range(now.merging, self.capacity):
            point, j = self.work.point(i), (now.next + i) % d
            copy(point, self.work.best.x, d)
            point[j] = self.jump(j, point[j])
        return self.capacity

    cdef double jump(self, Py_ssize_t j, double x) noexcept nogil:
        """One that leaves the box goes the other way or, if that does too, anywhere."""
        cdef double low = self.work.low[j], high = self.work.high[j], width = high - low
        cdef double length = self.work.window.unit[j] * pow(SHORTEST_JUMP, self.work.random.uniform())
        length = max(length, self.work.spacing(j, x))
        if self.work.random.uniform() < 0.5:
            length = -length
        if low <= x + length <= high:
            return x + length
        return x - length if low <= x - length <= high else low + width * self.work.random.uniform()

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t i, j, successes = 0, d = self.work.d
        copy(self.merged, self.work.best.x, d)
        for i in range(now.merging, count):
            j = (now.next + i) % d
            if better(self.work.violation[i], self.work.value[i], now.violation, now.value):
                successes += self.merged[j] != self.work.point(i)[j]
                self.merged[j] = self.work.point(i)[j]
        now.merging = successes > 0
        now.next = (now.next + count + (count % d == 0)) % d  # or one variable would always yield to the merged point
        return ITERATED

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(0 <= self.now.next < self.work.d and 0 <= self.now.merging <= 1, scalars)
