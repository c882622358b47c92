"""Units that follow the size of the values found. window.pxd explains them."""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport fabs, pow

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.linalg.dense cimport clip, copy
from cpso._core.support.buffers cimport address, doubles

cdef double SMALL = 0.005     # of its unit. By chance, 1 value in 100 is so near 0 in a range that fits it
cdef double TINY = 1e-5       # and next to none this near
cdef double LEAST = 1e-40     # so that closing in on an optimum at 0 has an end
cdef double WHOLE_UNIT = 16   # at least, so that steps reach other whole numbers
cdef double OPEN_UNIT = 8     # for an infinite range, whose coordinate is 1 at the size of x0


@cython.final
cdef class Window(Part):
    """`starts` holds the user's start points, whose size it must be able to reach however wide the ranges."""

    def __init__(self, Region region not None, starts=()):
        cdef Py_ssize_t j, d = region.d
        cdef const double* box = region.program.box
        self.region, self.zoom, self.widest = region, self.reals("zoom", d), self.reals(None, 3 * d)
        self.unit, self.least = self.widest + d, self.widest + 2 * d
        if region.dependent:
            self.scratch = self.reals(None, 3 * d + region.scratch_size)
        for j in range(d):
            self.widest[j] = min(region.program.width[j], OPEN_UNIT) if region.unbounded[j] else region.program.width[j]
            self.least[j] = 1
            if (
                not (region.logarithmic[j] or region.categorical[j] or region.tables[j] >= 0)
                and fabs(clip(0, box[2 * j], box[2 * j + 1])) < SMALL * self.widest[j]
            ):
                self.least[j] = min(WHOLE_UNIT / self.widest[j], 1) if region.discrete[j] else LEAST
                self.least[j] = self.least[j] if self.least[j] < 0.1 else 1
            self.scalable += self.least[j] < 1
        self.open()
        self.starts = starts
        for start in doubles(starts):
            self.reach(<double*>address(start))

    cdef void reach(self, const double* x) noexcept:
        cdef double size = 1
        cdef Py_ssize_t j
        for j in range(self.region.d):
            if self.least[j] < 1 and x[j] != 0:
                size = min(size, fabs(x[j]) / self.widest[j])
        for j in range(self.region.d):
            if self.least[j] <= LEAST:
                self.least[j] = max(min(self.least[j], LEAST * size), DBL_MIN)

    cdef void update(self) noexcept nogil:
        cdef Py_ssize_t j
        self.zoomed = False
        for j in range(self.region.d):
            self.zoom[j] = clip(self.zoom[j], self.least[j], 1)
            self.unit[j] = self.widest[j] * self.zoom[j]
            self.zoomed |= self.zoom[j] < 1

    cdef void open(self) noexcept nogil:
        self.relax(0)

    cdef void relax(self, double power) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.region.d):
            self.zoom[j] = pow(self.zoom[j], power) if power else 1
        self.update()

    cdef void match(self, Window other) noexcept nogil:
        copy(self.zoom, other.zoom, self.region.d)
        self.update()

    cdef double size(self, const double* x, Py_ssize_t j) noexcept nogil:
        """In its unit; 1 if the window cannot close in on it any further."""
        return fabs(x[j]) / self.unit[j] if self.zoom[j] > self.least[j] else 1

    cdef const double* own_values(self, const double* x) noexcept nogil:
        """A small value on a dependent limit is only what the others have left over, so it counts as 0.

        Closing in on such a remainder, as the last weight of a simplex often is, would hold the others to their sum.
        """
        if not self.region.dependent:
            return x
        cdef Py_ssize_t j, d = self.region.d
        cdef const double* box = self.region.program.box
        cdef double* limits = self.scratch + d
        kernels.limits(&self.region.program, x, limits, limits + 2 * d)
        copy(self.scratch, x, d)
        for j in range(d):
            if self.size(x, j) < SMALL and (
                box[2 * j] < x[j] <= limits[2 * j] or limits[2 * j + 1] <= x[j] < box[2 * j + 1]
            ):
                self.scratch[j] = 0
        return self.scratch

    cdef double smallness(self, const double* x) noexcept nogil:
        """An exact 0 has no size, and is not counted."""
        cdef Py_ssize_t j, small = 0, sized = 0
        x = self.own_values(x)
        for j in range(self.region.d):
            if self.least[j] < 1 and x[j] != 0:
                small += self.size(x, j) < SMALL
                sized += 1
        return <double>small / sized if sized else 0

    cdef bint has_small(self, const double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.region.d):
            if self.size(x, j) < SMALL:
                return True
        return False

    cdef bint is_surely_small(self, const double* x) noexcept nogil:
        cdef const double* own = self.own_values(x)
        cdef Py_ssize_t j
        for j in range(self.region.d):
            if 0 < self.size(own, j) < TINY:
                return True
        return self.smallness(x) > 0.5

    cdef bint spans_decades(self) noexcept nogil:
        cdef const double* box = self.region.program.box
        cdef Py_ssize_t j
        for j in range(self.region.d):
            if self.least[j] < 1 and (box[2 * j] > 0 or box[2 * j + 1] < 0):
                return True
        return False

    cdef bint narrow(self, const double* x, double margin, bint sure) noexcept nogil:
        cdef double share = self.smallness(x), largest = 0
        cdef double small = TINY if sure and share <= 0.5 else SMALL
        cdef Py_ssize_t j
        x = self.own_values(x)
        for j in range(self.region.d):
            if self.size(x, j) < small:
                largest = max(largest, self.size(x, j))
        if largest == 0:
            return False
        for j in range(self.region.d):
            if self.size(x, j) < small and (x[j] != 0 or share > 0.5):  # a 0 goes with the majority
                self.zoom[j] *= margin * largest
        self.update()
        return True

    cdef bint widen(self, const double* x) noexcept nogil:
        cdef bint changed = False
        cdef Py_ssize_t j
        for j in range(self.region.d):
            if self.zoom[j] < 1 and fabs(x[j]) > 2 * self.unit[j]:
                self.zoom[j], changed = 4 * fabs(x[j]) / self.widest[j], True
        self.update()
        return changed

    cdef int load_scalars(self, dict scalars) except -1:
        self.update()
        return 0
