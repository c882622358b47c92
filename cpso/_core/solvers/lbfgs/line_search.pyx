"""A line search by values alone: bracket the best step, three lengths to a batch, then try a parabola's vertex.

A slope would cost d evaluations, so the Wolfe conditions are not used, and a careful search is cheap by comparison.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from cpso._core.linalg.dense cimport copy


cdef enum:
    ROUNDS = 6  # batches, at most: enough to lengthen a step 3^15 times


@cython.final
cdef class LineSearch(Part):
    def __init__(self, Workspace work not None):
        self.work = work
        self.lengths, self.t, self.f = self.reals("lengths", 3), self.reals("t", 3), self.reals("f", 3)
        self.landing = self.reals("landing", work.d)

    cdef void start(self, double value) noexcept nogil:
        self.t[0] = self.t[1] = 0
        self.f[0] = self.f[1] = value
        self.t[2] = self.f[2] = INFINITY
        self.now.rounds = self.now.refining = 0
        self.try_lengths(1 / 3.0, 3)  # the quasi-Newton step in the middle

    cdef Py_ssize_t count(self) noexcept nogil:
        return 1 if self.now.refining else 3

    cdef void try_lengths(self, double shortest, double ratio) noexcept nogil:
        self.lengths[0] = shortest
        self.lengths[1] = shortest * ratio
        self.lengths[2] = shortest * ratio * ratio

    cdef void bracket(self, double length, Py_ssize_t i) noexcept nogil:
        """Let point i, at this length along the line, tighten the bracket around the best length."""
        cdef double* t = self.t
        cdef double* f = self.f
        cdef double value = self.work.value[i] if self.work.usable(i) else INFINITY
        cdef Py_ssize_t side = 2 if length > t[1] else 0
        if value < f[1]:
            if length > t[2]:
                t[1], f[1] = t[2], f[2]
                t[2] = f[2] = INFINITY
            t[2 - side], f[2 - side] = t[1], f[1]
            t[1], f[1] = length, value
            copy(self.landing, self.work.point(i), self.work.d)
        elif t[0] < length < t[2]:
            t[side], f[side] = length, value

    cdef bint update(self, Py_ssize_t count, bint patient) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t i
        for i in range(min(count, 3)):
            self.bracket(self.lengths[i], i)
        now.rounds += 1
        if now.refining or now.rounds == ROUNDS:
            return False
        if self.t[1] == 0:
            self.try_lengths(self.t[2] / 125, 5)
            return now.rounds < (4 if patient else 2)
        if self.t[2] == INFINITY:
            self.try_lengths(3 * self.t[1], 3)
            return True
        cdef double left = self.t[1] - self.t[0], right = self.t[2] - self.t[1]
        cdef double fall = (self.f[0] - self.f[1]) * right, rise = (self.f[2] - self.f[1]) * left
        cdef double shift = (fall * right - rise * left) / (2 * (fall + rise))
        self.lengths[0] = self.t[1] + shift
        now.refining = isfinite(shift) and fabs(shift) > 0.1 * self.t[1]  # nearer, it would gain under 1% more
        return now.refining

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return 0
