"""Gradients and Jacobians from probes that stay in the space. differences.pxd explains how."""

cimport cython

from cpso._core.space.region cimport Region


@cython.final
cdef class FiniteDifferences(Part):
    """With `independent`, the caller's probes carry nothing along, and the variables go in their own order."""

    def __init__(self, Region region not None, bint independent=False):
        cdef Py_ssize_t k
        self.d, self.dependent = region.d, region.dependent and not independent
        self.order = self.indices(None, 2 * self.d, self.d)
        self.variables = self.order + self.d
        for k in range(self.d):
            self.order[k] = <int32_t>k if independent else region.program.steps[self.d - 1 - k].variable

    cdef Py_ssize_t next_variables(self, Py_ssize_t most) noexcept nogil:
        cdef Py_ssize_t turn, count = 0
        for turn in range(self.done, self.d):
            if count < most and is_wanted(self, turn):
                self.variables[count] = self.order[turn]
                count += 1
        return count

    cdef Py_ssize_t take(self) noexcept nogil:
        skip_unwanted(self)
        cdef Py_ssize_t j = self.order[min(self.done, self.d - 1)]
        self.done = min(self.done + 1, self.d)
        skip_unwanted(self)
        return j

    cdef double slope(
        self, Py_ssize_t j, const double* a, const double* b, double rise, const double* slopes, const double* kept
    ) noexcept nogil:
        cdef double run = (a[j] - b[j]) / unit_of(self, j)
        cdef Py_ssize_t k
        for k in range(self.d if self.dependent else 0):
            if a[k] != b[k] and (kept == NULL or kept[k] == 0):
                rise -= slopes[k] * (a[k] - b[k]) / unit_of(self, k)
        return rise / run if run != 0 else 0

    cdef dict scalars(self):
        return {"done": self.done}

    cdef int load_scalars(self, dict scalars) except -1:
        self.done = scalars["done"]
        return self.require(0 <= self.done <= self.d, scalars)


cdef inline bint is_wanted(FiniteDifferences differences, Py_ssize_t turn) noexcept nogil:
    return differences.wanted == NULL or differences.wanted[differences.order[turn]]


cdef inline void skip_unwanted(FiniteDifferences differences) noexcept nogil:
    while differences.done < differences.d and not is_wanted(differences, differences.done):
        differences.done += 1


cdef inline double unit_of(FiniteDifferences differences, Py_ssize_t j) noexcept nogil:
    return 1 if differences.unit == NULL else differences.unit[j]
