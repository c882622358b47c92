"""Memory for monitors, which cannot know how long a run lasts or how large its population gets."""

import numpy as np

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport Tile, tile_count, tile_of
from cpso._core.support.buffers cimport address


cdef class GrowableArray(Part):
    def __init__(self, Py_ssize_t width):
        self.width = width
        self.array = np.empty((0, width))
        self.make_room(1)

    cdef int make_room(self, Py_ssize_t rows) except -1:
        """Move to a new array, so that views of the old one stay as they are."""
        array = np.empty((rows, self.width))
        array[:self.count] = self.array[:self.count]
        self.array, self.start, self.room = array, <double*>address(array), rows
        return 0

    cdef double* extend(self, Py_ssize_t rows) except NULL nogil:
        if self.count + rows > self.room:
            with gil:
                self.make_room(max(self.count + rows, 2 * self.room))
        self.count += rows
        return self.start + (self.count - rows) * self.width

    cdef double* add_points(self, const Batch* batch) except NULL nogil:
        cdef double* rows = self.extend(batch.count)
        cdef Tile tile
        cdef Py_ssize_t k
        for k in range(tile_count(batch)):
            tile = tile_of(batch, k)
            kernels.unpack(&tile, rows + tile.first * batch.d)
        return rows

    def view(self):
        """The rows in use, read-only."""
        rows = self.array[:self.count]
        rows.flags.writeable = False
        return rows

    def state(self, str prefix=""):
        return {prefix + "rows": self.view()}

    def restore(self, dict state, str prefix=""):
        rows = np.asarray(state[prefix + "rows"])
        if rows.shape[1:] != (self.width,) or rows.dtype != np.float64:
            raise ValueError(f"{prefix}rows is {rows.dtype} {rows.shape}, not float64 (n, {self.width})")
        self.count = 0
        self.make_room(len(rows) + 1)
        self.array[:len(rows)] = rows
        self.count = len(rows)
