"""The latest rows of a stream."""

import numpy as np

cimport cython


@cython.final
cdef class Ring(Part):
    """Grows to `size` rows of `width` numbers, and then overwrites the oldest."""

    def __init__(self, Py_ssize_t width, Py_ssize_t size):
        self.table, self.size = GrowableArray(width), size

    cdef int reserve(self) except -1 nogil:
        if self.table.count < self.size:
            self.table.extend(1)
            self.table.count -= 1
        return 0

    cdef double* next(self) noexcept nogil:
        cdef Py_ssize_t row = self.table.count
        if row < self.size:
            self.table.count += 1
        else:
            row, self.oldest = self.oldest, self.oldest + 1 if self.oldest + 1 < self.size else 0
        return self.table.start + row * self.table.width

    def rows(self):
        """A copy, oldest first."""
        return np.roll(self.table.view(), -self.oldest, axis=0)

    def state(self, str prefix=""):
        return {prefix + "rows": self.rows()}

    def restore(self, dict state, str prefix=""):
        self.table.restore({"rows": state[prefix + "rows"][-self.size:]})
        self.oldest = 0
