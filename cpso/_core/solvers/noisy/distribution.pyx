"""CMA-ES as a distribution that Python samples, and updates with scores of its own making."""

import numpy as np

cimport cython
from libc.string cimport memcpy

from cpso._core.solvers.cma cimport CMAES
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.part cimport Part


cdef object copied(const double* numbers, shape):
    array = np.empty(shape)
    memcpy(address(array), numbers, array.nbytes)
    return array


@cython.final
cdef class Distribution(Part):
    cdef Workspace work
    cdef CMAES strategy

    def __init__(self, Workspace work not None):
        self.work, self.strategy = self.adopt("workspace", work), self.adopt("cma", CMAES(work))

    def restart(self, mean, double sigma, Py_ssize_t size):
        """Begin as a ball, with sigma in shares of the ranges. The population is as near `size` as it can be."""
        mean = doubles(mean).reshape(self.work.d)
        self.strategy.restart(<double*>address(mean), sigma, self.allowed(size))

    def resize(self, Py_ssize_t size):
        """Go on with another population."""
        self.strategy.now.size = self.allowed(size)
        self.strategy.set_rates()

    cdef Py_ssize_t allowed(self, Py_ssize_t size) noexcept:
        return max(4, min(size, self.strategy.capacity)) // 2 * 2

    @property
    def size(self):
        return self.strategy.now.size

    @property
    def mean(self):
        return copied(self.strategy.mean, self.work.d)

    @property
    def deviations(self):
        """By variable."""
        return copied(self.strategy.deviations(), self.work.d)

    @property
    def factor(self):
        """The triangular factor of the correlations, or None if there are too many variables for one."""
        return copied(self.strategy.factor, (self.work.d, self.work.d)) if self.strategy.full else None

    @property
    def spread(self):
        """The largest deviation of a real variable, in shares of its range; 1 if there is none."""
        return self.strategy.now.spread

    @property
    def level(self):
        """For how many updates in a row the values have differed only by rounding."""
        return self.strategy.now.level

    def sample(self):
        """A population."""
        return copied(self.work.rows, (self.strategy.fill(), self.work.d))

    def uniform(self, Py_ssize_t count):
        """Points from all over the space, up to the workspace's capacity."""
        self.work.draw(min(count, self.work.capacity))
        return copied(self.work.rows, (self.work.points.batch.count, self.work.d))

    def update(self, points, violations, values):
        """Take a population, which may have been drawn earlier or moved since."""
        cdef Py_ssize_t size = self.strategy.now.size
        points = doubles(points).reshape(size, self.work.d)
        violations, values = doubles(violations).reshape(size), doubles(values).reshape(size)
        memcpy(self.work.rows, address(points), points.nbytes)
        memcpy(self.work.points.batch.violation, address(violations), violations.nbytes)
        memcpy(self.work.points.batch.value, address(values), values.nbytes)
        self.strategy.adopt_samples()
        self.strategy.update(size)

    def widen(self, double factor):
        self.strategy.now.sigma *= factor
        self.strategy.bound_scales()

    def neighbours(self, x, Py_ssize_t most):
        """The points that differ by a step in one discrete variable, or by up to `most` in an unordered Choice."""
        cdef Py_ssize_t j
        cdef double value
        found = []
        for j in range(self.work.d):
            for direction in (-1, 1) if self.work.region.discrete[j] else ():
                value = x[j]
                for _ in range(most if self.work.region.categorical[j] else 1):
                    value = self.work.region.neighbour(j, value, direction)
                    if self.work.low[j] <= value <= self.work.high[j]:
                        found.append(np.array(x))
                        found[len(found) - 1][j] = value
        return np.reshape(found, (-1, self.work.d))
