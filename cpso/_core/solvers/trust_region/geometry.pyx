"""Steps that improve the models, where Powell's methods maximize a Lagrange polynomial."""

cimport cython
from libc.math cimport INFINITY, sqrt

from cpso._core.linalg.dense cimport add, clear, clip, copy, dot, stretch


cdef enum:
    POWERS = 5  # steps of the power method; any direction with a large variance will do


# What is left of a candidate's variance if it:
cdef double UPHILL = 0.99  # goes uphill, which only breaks the tie with its opposite
cdef double RISKY = 0.1    # crosses the wall, so that it is tried only if nothing else comes near it
cdef double NEAR_FAILURE = 0.1  # radii from a call that failed, within which another would most likely fail too


@cython.final
cdef class Geometry(Part):
    def __init__(self, Steps steps not None):
        cdef Py_ssize_t j, d = steps.work.d
        self.work, self.steps, self.limits = steps.work, steps, steps.range
        self.direction, self.candidate = self.reals(None, d), self.reals(None, d)
        self.point, self.step = self.reals(None, d), self.reals(None, d)
        self.polytope = LeastDistance(d + steps.most_planes, d)
        for j in range(d):
            self.polytope.rows[j * d + j] = self.polytope.scale[j] = 1

    cdef bint can_move(self, Py_ssize_t j) noexcept nogil:
        """Whether it can while the variables that its limits depend on stay."""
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
        """Try the axes, and the direction in which the gradients are least certain."""
        cdef Py_ssize_t j, d = self.work.d
        self.variance = 0
        if self.steps.planes:
            copy(self.polytope.rows + d * d, self.steps.normals, self.steps.planes * d)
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
            if not self.steps.planes:
                for j in range(d):
                    self.direction[j] *= self.can_move(j)
            elif self.normalize():
                self.project(self.direction)
            if not self.normalize():
                return self.variance
        self.consider(1)
        self.consider(-1)
        return self.variance

    cdef bint normalize(self) noexcept nogil:
        cdef double length = sqrt(dot(self.direction, self.direction, self.work.d))
        if length > 0:
            stretch(self.direction, 1 / length, self.work.d)
        return length > 0

    cdef void project(self, double* step) noexcept nogil:
        """Move a step to the nearest one that keeps to the planes.

        No sample can show the gradient across an equality, such as a simplex has. A step that way would promise
        much, be moved elsewhere before its call, and leave the same promise for the next time.
        """
        cdef Py_ssize_t j, k, d = self.work.d
        self.polytope.count = d + self.steps.planes
        for j in range(d):
            self.polytope.low[j] = self.steps.room(j, 0) - step[j]
            self.polytope.high[j] = self.steps.room(j, 1) - step[j]
        for k in range(self.steps.planes):
            self.polytope.low[d + k] = -INFINITY
            self.polytope.high[d + k] = self.steps.distances[k] - dot(self.steps.normals + k * d, step, d)
        self.polytope.solve()
        add(step, 1, self.polytope.step, d)

    cdef void consider(self, double sign) noexcept nogil:
        """Of two opposite steps the one that goes downhill wins, and one that is likely to fail loses."""
        cdef Py_ssize_t j, d = self.work.d
        cdef const double* centre = self.steps.centre
        cdef double variance
        for j in range(d):
            self.candidate[j] = sign * self.direction[j] * (self.steps.planes > 0 or self.can_move(j))
        if self.steps.planes:
            self.project(self.candidate)
        for j in range(d):
            self.point[j] = centre[j] + self.steps.snap(j, self.candidate[j] * self.steps.reach[j])
            if not self.steps.planes:
                self.point[j] = clip(self.point[j], self.limits[2 * j], self.limits[2 * j + 1])
            self.candidate[j] = (self.point[j] - centre[j]) / self.steps.reach[j]
        variance = self.steps.models.variance(self.candidate)
        if dot(self.steps.models.gradients, self.candidate, d) > 0:
            variance *= UPHILL
        if self.steps.wall.room < 1 and dot(self.steps.wall.normal, self.candidate, d) > self.steps.wall.room:
            variance *= RISKY
        if variance > self.variance and not self.steps.wall.failures.has_near(
            self.point, NEAR_FAILURE * self.steps.models.radius
        ):
            self.variance = variance
            copy(self.step, self.candidate, d)
