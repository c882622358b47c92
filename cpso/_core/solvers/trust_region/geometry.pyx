"""Steps that improve the models, where Powell's methods maximize a Lagrange polynomial."""

cimport cython
from libc.math cimport sqrt

from cpso._core.linalg.dense cimport clear, clip, copy, dot, stretch


cdef enum:
    POWERS = 5  # steps of the power method; any direction with a large variance will do


@cython.final
cdef class Geometry(Part):
    def __init__(self, Steps steps not None):
        cdef Py_ssize_t d = steps.work.d
        self.work, self.steps, self.limits = steps.work, steps, steps.range
        self.direction, self.candidate = self.reals(None, d), self.reals(None, d)
        self.point, self.step = self.reals(None, d), self.reals(None, d)

    cdef bint can_move(self, Py_ssize_t j) noexcept nogil:
        return not self.steps.is_frozen(j) and self.limits[2 * j] < self.limits[2 * j + 1]

    cdef Py_ssize_t stencil(self, double* points, Py_ssize_t most) noexcept nogil:
        """One for each variable, toward its farther limit. The curvature is left for the steps to show."""
        cdef Py_ssize_t j, count = 0, d = self.work.d
        cdef const double* centre = self.steps.centre
        cdef double low, high, change
        for j in range(d):
            low, high = self.limits[2 * j] - centre[j], self.limits[2 * j + 1] - centre[j]
            change = clip(self.steps.snap(j, self.steps.reach[j] if high >= -low else -self.steps.reach[j]), low, high)
            if change and self.can_move(j) and count < most:
                copy(points + count * d, centre, d)
                points[count * d + j] += change
                count += 1
        return count

    cdef double explore(self) noexcept nogil:
        """Try the axes, and the direction in which the slopes are least certain."""
        cdef Py_ssize_t j, d = self.work.d
        cdef double length
        self.variance = 0
        for j in range(d):
            clear(self.direction, d)
            self.direction[j] = 1
            self.consider(1)
            self.consider(-1)
        if self.variance == 0:
            return 0
        copy(self.direction, self.step, d)
        for _ in range(POWERS):
            self.steps.models.amplify(self.direction)
            for j in range(d):
                self.direction[j] *= self.can_move(j)
            length = sqrt(dot(self.direction, self.direction, d))
            if not length > 0:
                return self.variance
            stretch(self.direction, 1 / length, d)
        self.consider(1)
        self.consider(-1)
        return self.variance

    cdef void consider(self, double sign) noexcept nogil:
        """Of two opposite steps the one that goes downhill wins, and one that is likely to fail loses."""
        cdef Py_ssize_t j, d = self.work.d
        cdef const double* centre = self.steps.centre
        cdef double change, variance
        for j in range(d):
            change = self.steps.snap(j, sign * self.direction[j] * self.steps.reach[j] * self.can_move(j))
            self.point[j] = clip(centre[j] + change, self.limits[2 * j], self.limits[2 * j + 1])
            self.candidate[j] = (self.point[j] - centre[j]) / self.steps.reach[j]
        variance = self.steps.models.variance(self.candidate)
        if dot(self.steps.models.gradients, self.candidate, d) > 0:
            variance *= 0.99
        if self.steps.wall.room < 1 and dot(self.steps.wall.normal, self.candidate, d) > self.steps.wall.room:
            variance *= 0.1
        if variance > self.variance and not self.steps.wall.failures.has_near(
            self.point, 0.1 * self.steps.models.radius
        ):
            self.variance = variance
            copy(self.step, self.candidate, d)
