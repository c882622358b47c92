"""Peaks that lie against a limit, and variables that take whole numbers. pins.pxd has the idea."""

from libc.string cimport memcpy, memset

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport MAX_LANES
from cpso._core.kernels.program cimport stack_size

cdef double LEAST_TRIAL = 1e-6  # of a variable's range


cdef class ActiveSet(Part):
    def __init__(self, Region region not None, Py_ssize_t peaks):
        self.region, self.d = region, region.d
        self.pin = self.indices("pin", peaks * self.d, PINS)
        self.tried = self.indices("tried", peaks, self.d)
        self.limits = self.reals(None, 2 * self.d)
        self.stack = self.reals(None, stack_size(&region.program) * MAX_LANES)

    cdef Py_ssize_t count(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t j, count = 0
        for j in range(self.d):
            count += self.pin[k * self.d + j] != LOOSE
        return count

    cdef void clear(self, Py_ssize_t k) noexcept nogil:
        memset(self.pin + k * self.d, 0, self.d * sizeof(int32_t))

    cdef void press(self, Py_ssize_t k, const double* wanted, const double* confined) noexcept nogil:
        """Pin the variables in which a step led past a limit."""
        cdef bint known = False
        cdef Py_ssize_t j
        for j in range(self.d):
            if self.pin[k * self.d + j] == LOOSE and wanted[j] != confined[j] and not self.region.whole[j]:
                if not known:
                    kernels.limits(&self.region.program, confined, self.limits, self.stack)
                    known = True
                if wanted[j] < confined[j] <= self.limits[2 * j]:
                    self.pin[k * self.d + j] = AT_LOW
                elif wanted[j] > confined[j] >= self.limits[2 * j + 1]:
                    self.pin[k * self.d + j] = AT_HIGH

    cdef void keep_touching(self, Py_ssize_t k, const double* point) noexcept nogil:
        """Let go of the variables in which a point does not lie on the limit."""
        cdef int32_t* pin = self.pin + k * self.d
        cdef Py_ssize_t j
        if self.count(k):
            kernels.limits(&self.region.program, point, self.limits, self.stack)
            for j in range(self.d):
                if pin[j] == AT_LOW and point[j] > self.limits[2 * j]:
                    pin[j] = LOOSE
                if pin[j] == AT_HIGH and point[j] < self.limits[2 * j + 1]:
                    pin[j] = LOOSE

    cdef void apply(self, Py_ssize_t k, const double* centre, double* point) noexcept nogil:
        """Set a point's pinned variables. Confinement takes them from the box's side to the true limit."""
        cdef Py_ssize_t j
        for j in range(self.d):
            if self.pin[k * self.d + j] == HELD:
                point[j] = centre[j]
            elif self.pin[k * self.d + j] != LOOSE:
                point[j] = self.region.program.box[2 * j + (self.pin[k * self.d + j] == AT_HIGH)]

    cdef Py_ssize_t trials(self, Py_ssize_t k, const double* best, double radius, double* rows) noexcept nogil:
        """Write copies of the best point that differ in the next pinned variable, and give their number."""
        cdef Py_ssize_t i, j = self.tried[k], count
        for _ in range(self.d):
            j = (j + 1) % self.d
            if self.pin[k * self.d + j] != LOOSE:
                break
        else:
            return 0
        self.tried[k] = <int32_t>j
        cdef int32_t pin = self.pin[k * self.d + j]
        cdef double step = 1 if pin == HELD else max(radius, LEAST_TRIAL) * self.region.program.width[j]
        count = 2 if pin == HELD else 1
        for i in range(count):
            memcpy(rows + i * self.d, best, self.d * sizeof(double))
            self.apply(k, best, rows + i * self.d)
            rows[i * self.d + j] = best[j] + (-step if i or pin == AT_HIGH else step)
        return count

    cdef double release(self, Py_ssize_t k) noexcept nogil:
        """Let go of the variable whose trial succeeded, and give the least radius that should follow it up."""
        cdef Py_ssize_t j = self.tried[k]
        cdef double width = self.region.program.width[j]
        self.pin[k * self.d + j] = LOOSE
        return 1.5 / width if self.region.whole[j] and width >= 20 else LEAST_TRIAL
