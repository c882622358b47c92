# build: hot
"""The BFGS matrix, whole or with limited memory. Numbers are those of Nocedal and Wright, "Numerical Optimization"."""

cimport cython

from cpso._core.kernels.compiler cimport ConstRow, Row
from cpso._core.linalg.dense cimport add, clear, copy, dot, stretch


cdef enum:
    MOST_DENSE = 64  # variables. A whole matrix takes fewer steps on a badly scaled problem, but d * d work for each
    PAIRS = 10       # of the limited memory


cdef double GROW = 3    # the most that one update scales the matrix up
cdef double KEPT = 0.1  # the share of its curvature that a pair must keep when it loses a variable


cdef Curvature curvature_for(Py_ssize_t d):
    return Dense(d) if d <= MOST_DENSE else Limited(d)


cdef class Curvature(Part):
    cdef void forget(self) noexcept nogil:
        self.updates.count = 0

    cdef void update(self, const double* step, const double* change, double along) noexcept nogil:
        self.updates = Updates(self.updates.count + 1, along / dot(change, change, self.d))

    cdef void multiply(self, const double* vector, double* product) noexcept nogil:
        pass

    cdef void fix(self, Py_ssize_t j) noexcept nogil:
        pass

    cdef void release(self, Py_ssize_t j) noexcept nogil:
        pass

    cdef dict scalars(self):
        return self.updates

    cdef int load_scalars(self, dict scalars) except -1:
        self.updates = scalars
        return self.require(0 <= self.updates.count < 1 << 62, scalars)


cdef inline void mix(
    Row row, double keep, double a, ConstRow first, double b, ConstRow second, Py_ssize_t d
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(d):
        row[j] = keep * row[j] + (a * first[j] + b * second[j])


@cython.final
cdef class Dense(Curvature):
    cdef double* matrix
    cdef double* spare

    def __init__(self, Py_ssize_t d):
        self.d, self.matrix = d, self.reals("matrix", d * (d + 1))
        self.spare = self.matrix + d * d

    cdef void update(self, const double* step, const double* change, double along) noexcept nogil:
        """(6.17), from (6.20) at first. A matrix that proves too small is first scaled up.

        BFGS soon corrects one that is too large, but not this: see Al-Baali, "Numerical Experience with a Class of
        Self-Scaling Quasi-Newton Algorithms" (1998).
        """
        cdef Py_ssize_t i, d = self.d
        cdef double* image = self.spare
        Curvature.update(self, step, change, along)
        if self.updates.count == 1:
            clear(self.matrix, d * d)
            for i in range(d):
                self.matrix[i * d + i] = self.updates.scale
        self.multiply(change, image)
        cdef double expected = dot(change, image, d)
        cdef double growth = min(max(along / expected, 1), GROW) if expected > 0 else 1
        cdef double half = (1 + growth * expected / along) / 2
        for i in range(d):  # the change of the matrix is step image' + image step'
            image[i] = (half * step[i] - growth * image[i]) / along
        for i in range(d):
            mix(self.matrix + i * d, growth, step[i], image, image[i], step, d)

    cdef void multiply(self, const double* vector, double* product) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.d):
            product[i] = dot(self.matrix + i * self.d, vector, self.d)

    cdef void fix(self, Py_ssize_t j) noexcept nogil:
        """The Schur complement is the inverse of the Hessian without that row and column."""
        cdef Py_ssize_t i, d = self.d
        cdef double* column = self.spare
        copy(column, self.matrix + j * d, d)
        for i in range(d if column[j] > 0 else 0):
            add(self.matrix + i * d, -column[i] / column[j], column, d)
        for i in range(d):
            self.matrix[i * d + j] = self.matrix[j * d + i] = 0

    cdef void release(self, Py_ssize_t j) noexcept nogil:
        self.matrix[j * self.d + j] = max(self.matrix[j * self.d + j], self.updates.scale)


@cython.final
cdef class Limited(Curvature):
    cdef double* steps    # s, by pair
    cdef double* changes  # y
    cdef double* weights  # 1 / s . y; 0 for a pair that no longer counts

    def __init__(self, Py_ssize_t d):
        self.d, self.steps = d, self.reals("pairs", PAIRS * (2 * d + 1))
        self.changes, self.weights = self.steps + PAIRS * d, self.steps + 2 * PAIRS * d

    cdef void update(self, const double* step, const double* change, double along) noexcept nogil:
        cdef Py_ssize_t slot = self.updates.count % PAIRS
        copy(self.steps + slot * self.d, step, self.d)
        copy(self.changes + slot * self.d, change, self.d)
        self.weights[slot] = 1 / along
        Curvature.update(self, step, change, along)

    cdef void multiply(self, const double* vector, double* product) noexcept nogil:
        """The two-loop recursion, Algorithm 7.4, from (7.20)."""
        cdef double alphas[PAIRS]
        cdef Py_ssize_t age, slot, d = self.d, kept = min(self.updates.count, PAIRS)
        cdef double beta
        copy(product, vector, d)
        for age in range(kept):
            slot = (self.updates.count - 1 - age) % PAIRS
            alphas[age] = self.weights[slot] * dot(self.steps + slot * d, product, d)
            add(product, -alphas[age], self.changes + slot * d, d)
        stretch(product, self.updates.scale, d)
        for age in reversed(range(kept)):
            slot = (self.updates.count - 1 - age) % PAIRS
            beta = self.weights[slot] * dot(self.changes + slot * d, product, d)
            add(product, alphas[age] - beta, self.steps + slot * d, d)

    cdef void fix(self, Py_ssize_t j) noexcept nogil:
        """Each pair loses the variable, and is dropped if that takes most of its curvature."""
        cdef Py_ssize_t slot, at
        cdef double kept
        for slot in range(min(self.updates.count, PAIRS)):
            at = slot * self.d + j
            kept = 1 - self.weights[slot] * self.steps[at] * self.changes[at]
            self.weights[slot] = self.weights[slot] / kept if kept > KEPT else 0
            self.steps[at] = self.changes[at] = 0
