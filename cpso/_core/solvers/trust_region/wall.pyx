"""The plane with the widest margin between the calls that failed and those that did not.

That is the classifier of Boser, Guyon and Vapnik, "A Training Algorithm for Optimal Margin Classifiers" (1992). A step
to the plane narrows the margin whichever way it turns out, so a search closes in on the edge as bisection would.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from cpso._core.linalg.dense cimport copy, dot, stretch

cdef double FARTHEST = 16  # radii. Points further out say little about a curved edge
cdef double OFFSET_UNIT = 10  # the plane's offset is found along with its normal, and so counts for little beside it


@cython.final
cdef class Wall(Part):
    def __init__(self, Samples samples not None):
        cdef Py_ssize_t j, d = samples.d
        self.samples, self.failures = samples, self.adopt("failures", Samples(d, 0, samples.capacity))
        self.failures.centre, self.failures.unit = samples.centre, samples.unit
        self.plane, self.normal = LeastDistance(2 * samples.capacity + 1, d + 1), self.reals(None, d)
        for j in range(d + 1):
            self.plane.scale[j] = 1 if j < d else OFFSET_UNIT

    cdef void locate(self, double radius) noexcept nogil:
        """Where the edge is curved, no plane parts all the points, so leave out more and more of the far ones."""
        cdef double reach = FARTHEST
        self.room = INFINITY
        while self.failures.has_near(self.samples.centre, reach * radius) and not self.separate(radius, reach):
            reach *= 0.5
            if reach < 1:
                return

    cdef bint separate(self, double radius, double reach) noexcept nogil:
        cdef Py_ssize_t d = self.samples.d
        self.plane.count = 0
        self.add_rows(self.samples, -1, radius, reach)
        self.add_rows(self.failures, 1, radius, reach)
        if not self.plane.solve():
            return False
        cdef double length = sqrt(dot(self.plane.step, self.plane.step, d))
        if not length > 0:
            return False
        copy(self.normal, self.plane.step, d)
        stretch(self.normal, 1 / length, d)
        self.room = max(-self.plane.step[d], 0) / length
        return True

    cdef void add_rows(self, Samples points, double side, double radius, double reach) noexcept nogil:
        cdef Py_ssize_t i, d = points.d
        cdef double* row
        for i in range(points.count):
            row = self.plane.rows + self.plane.count * (d + 1)
            if points.offset(points.row(i), radius, row) <= reach:
                row[d] = 1
                stretch(row, side, d + 1)
                self.plane.low[self.plane.count], self.plane.high[self.plane.count] = 1, INFINITY
                self.plane.count += 1
