# build: hot
"""A damped Gauss-Newton step within linear inequalities.

The damping is chosen as in More, "The Levenberg-Marquardt Algorithm: Implementation and Theory" (1978). With
inequalities, the step is a least-distance problem: Lawson and Hanson, "Solving Least Squares Problems", chapter 23.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from cpso._core.linalg.dense cimport add, clear, clip, copy, dot
from cpso._core.space.inequalities cimport push

cdef double LEAST_DAMPING = 1e-22  # of columns of length 1. It only keeps a singular triangle solvable
cdef double SHORTEST = 0.7, LONGEST = 1.2  # in radii: a step between these is near enough


cdef enum:
    TRIES = 20  # of dampings


@cython.final
cdef class Steps(Part):
    def __init__(self, Workspace work not None):
        self.work, self.limits = work, Inequalities(work.region) if work.region.dependent else None
        self.upper, self.spare = self.reals(None, work.d * (work.d + 1)), self.reals(None, work.d + 1)
        self.room = -1
        self.make_room(0)

    cdef int make_room(self, Py_ssize_t constraints) except -1:
        cdef Py_ssize_t d = self.work.d, rows = constraints + (0 if self.limits is None else self.limits.count)
        if constraints > self.room:
            self.room, self.problem = constraints, LeastDistance(d + rows, d)
            self.rows = self.reals(None, (rows + 1) * (d + 2))
        return 0

    cdef void begin(self, const double* x, const double* unit) noexcept nogil:
        cdef Py_ssize_t k, j, d = self.work.d
        self.count = 0
        if self.limits is None:
            return
        self.limits.linearize(x, unit, True)
        for k in range(self.limits.count):
            if self.limits.norms[k] and self.limits.rows[k].start < self.limits.rows[k].stop:
                clear(self.spare, d)
                push(self.limits, k, 1, self.spare)
                for j in range(d):
                    self.spare[j] = self.spare[j] / unit[j] if unit[j] else 0
                self.add_row(self.spare, -self.limits.room[k], INFINITY)

    cdef void add_row(self, const double* row, double low, double high) noexcept nogil:
        """No step at all must be valid, so a row that rounding has violated is eased."""
        cdef Py_ssize_t d = self.work.d
        cdef double* own = self.rows + self.count * (d + 2)
        if dot(row, row, d) < INFINITY and low <= high:
            copy(own, row, d)
            own[d], own[d + 1] = min(low, 0), max(high, 0)
            self.count += 1

    cdef void factor(self, const Model* model, double damping) noexcept nogil:
        """Rotate into the triangle a row for each variable's damping, and what a held variable's row has left."""
        cdef Py_ssize_t i, j, k, d = self.work.d, width = d + 1
        cdef double* extra = self.spare
        cdef double* row
        cdef double length, cosine, sine
        for i in range(d):
            for j in range(i, d):
                self.upper[i * width + j] = model.triangle[i * d + j] / model.scale[j] if model.scale[j] else 0
            self.upper[i * width + d] = model.target[i]
        for k in range(d - 1, -1, -1):
            if model.scale[k]:
                clear(extra, width)
                extra[k] = sqrt(damping)
            else:
                copy(extra + k, self.upper + k * width + k, width - k)
                clear(self.upper + k * width + k, width - k)
                self.upper[k * width + k] = 1
            for i in range(k, d):
                if extra[i] == 0:
                    continue
                row = self.upper + i * width
                length = sqrt(row[i] * row[i] + extra[i] * extra[i])
                cosine, sine = row[i] / length, extra[i] / length
                for j in range(i, width):
                    row[j], extra[j] = cosine * row[j] + sine * extra[j], cosine * extra[j] - sine * row[j]

    cdef void substitute(self, double* y) noexcept nogil:
        """Replace y by the z for which y = U z."""
        cdef Py_ssize_t k, d = self.work.d
        for k in range(d - 1, -1, -1):
            y[k] = (y[k] - dot(self.upper + k * (d + 2) + 1, y + k + 1, d - k - 1)) / self.upper[k * (d + 2)]

    cdef void transpose(self, double* y) noexcept nogil:
        """Replace y by the z for which y = z U."""
        cdef Py_ssize_t k, d = self.work.d
        for k in range(d):
            y[k] /= self.upper[k * (d + 2)]
            add(y + k + 1, -y[k], self.upper + k * (d + 2) + 1, d - k - 1)

    cdef bint is_valid(self, const Model* model, const double* scaled) noexcept nogil:
        cdef Py_ssize_t j, k, d = self.work.d
        cdef const double* row
        cdef double change
        for j in range(d):
            self.spare[j] = scaled[j] / model.scale[j] if model.scale[j] else 0
            if not model.low[j] <= self.spare[j] <= model.high[j]:
                return False
        for k in range(self.count):
            row = self.rows + k * (d + 2)
            change = dot(row, self.spare, d)
            if not row[d] <= change <= row[d + 1]:
                return False
        return True

    cdef bint constrain(self, const Model* model, double* scaled) noexcept nogil:
        """Add to the free step the least change, as the triangle measures it, that meets all rows."""
        cdef Py_ssize_t j, k, d = self.work.d
        cdef const double* given
        cdef double* row
        cdef double low, high, change
        self.problem.count = d + self.count
        for k in range(d + self.count):
            row = self.problem.rows + k * d
            if k < d:
                clear(row, d)
                row[k], self.problem.scale[k] = model.scale[k] != 0, 1
                low, high = model.low[k] * model.scale[k], model.high[k] * model.scale[k]
            else:
                given = self.rows + (k - d) * (d + 2)
                for j in range(d):
                    row[j] = given[j] / model.scale[j] if model.scale[j] else 0
                low, high = given[d], given[d + 1]
            change = dot(row, scaled, d)
            self.problem.low[k], self.problem.high[k] = low - change, high - change
            self.transpose(row)
        if not self.problem.solve():
            return False
        self.substitute(self.problem.step)
        add(scaled, 1, self.problem.step, d)
        return True

    cdef double solve(self, const Model* model, double damping, double* step) noexcept nogil:
        cdef Py_ssize_t j, d = self.work.d
        self.factor(model, damping)
        for j in range(d):
            step[j] = -self.upper[j * (d + 1) + d]
        self.substitute(step)
        self.curvature = 0
        if self.is_valid(model, step):
            copy(self.spare, step, d)
            self.transpose(self.spare)
            self.curvature = dot(self.spare, self.spare, d) / dot(step, step, d)
        elif not self.constrain(model, step):
            clear(step, d)
            return INFINITY
        cdef double length = sqrt(dot(step, step, d))
        for j in range(d):
            step[j] = clip(step[j] / model.scale[j], model.low[j], model.high[j]) if model.scale[j] else 0
        return length if length == length else INFINITY

    cdef double within(self, const Model* model, double radius, double* damping, double* step) noexcept nogil:
        """The best step within about the radius. `damping` goes from the last step's to its own."""
        cdef Py_ssize_t d = self.work.d
        cdef double length, guess, low = 0
        cdef double high = max(sqrt(d * dot(model.target, model.target, d)) / radius, 1)  # no step is too long there
        damping[0] = clip(damping[0], LEAST_DAMPING, high)
        for _ in range(TRIES):
            length = self.solve(model, damping[0], step)
            if length > LONGEST * radius:
                low = damping[0]
            elif length >= SHORTEST * radius or damping[0] <= max(LEAST_DAMPING, 4 * low):
                return length
            else:
                high = damping[0]
            guess = damping[0] + (length / radius - 1) / self.curvature if self.curvature > 0 else -1
            if low < guess < high:
                damping[0] = max(guess, LEAST_DAMPING)
            else:
                damping[0] = sqrt(low * high) if low else LEAST_DAMPING
        damping[0] = high
        return self.solve(model, high, step)
