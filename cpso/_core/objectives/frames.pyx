"""Changes of coordinates, for shifted and rotated functions."""

import numpy as np

from libc.math cimport NAN, fabs, floor

from cpso._core.kernels.layout cimport LANES, Tile, widest_tile
from cpso._core.objectives.benchmark cimport Benchmark
from cpso._core.support.buffers cimport address, doubles


cdef struct Frame:  # z = centre + matrix (x - origin), mirrored into the box
    Py_ssize_t d
    const double* centre
    const double* origin
    const double* matrix  # by rows, or NULL for none
    const double* box     # low and high by variable, or NULL for none
    Frame* next           # the frame for another number of variables


cdef inline double mirrored(double z, double low, double high) noexcept nogil:
    if low <= z <= high:
        return z
    cdef double turns = (z - low) / (2 * (high - low))
    z = high - (high - low) * fabs(2 * (turns - floor(turns)) - 1)
    return z if low <= z <= high else low


cdef void rotate(const double* matrix, const double* x, Py_ssize_t d, Py_ssize_t lanes, double* z) noexcept nogil:
    """Whole blocks of lanes are summed in registers, in the same order as the rest."""
    cdef double sums[LANES]
    cdef Py_ssize_t i, j, k, block, blocks = lanes // LANES
    for j in range(d):
        for block in range(blocks):
            for i in range(LANES):
                sums[i] = 0
            for k in range(d):
                for i in range(LANES):
                    sums[i] += matrix[j * d + k] * x[k * lanes + block * LANES + i]
            for i in range(LANES):
                z[j * lanes + block * LANES + i] = sums[i]
        for i in range(blocks * LANES, lanes):
            sums[0] = 0
            for k in range(d):
                sums[0] += matrix[j * d + k] * x[k * lanes + i]
            z[j * lanes + i] = sums[0]


cdef void apply(
    const Frame* frame, const double* x, Py_ssize_t stride, Py_ssize_t lanes, double* z, double* scratch
) noexcept nogil:
    """Variable j of lane i goes from x[j * stride + i] to z[j * lanes + i]. `scratch` is as large as z."""
    cdef double* moved = scratch if frame.matrix != NULL else z
    cdef Py_ssize_t i, j
    for j in range(frame.d):
        for i in range(lanes):
            moved[j * lanes + i] = x[j * stride + i] - frame.origin[j]
    if frame.matrix != NULL:
        rotate(frame.matrix, moved, frame.d, lanes, z)
    for j in range(frame.d):
        for i in range(j * lanes, (j + 1) * lanes):
            z[i] += frame.centre[j]
            if frame.box != NULL:
                z[i] = mirrored(z[i], frame.box[2 * j], frame.box[2 * j + 1])


cdef class Frames:
    """A frame for each number of variables in use. The list only grows at its end, so runs read it with no lock."""

    cdef Frame head
    cdef list arrays

    def __cinit__(self):
        self.arrays = []

    cdef const Frame* find(self, Py_ssize_t d) noexcept nogil:
        cdef const Frame* frame = self.head.next
        while frame != NULL and frame.d != d:
            frame = frame.next
        return frame

    cdef double* keep(self, values) except? NULL:
        if values is None:
            return NULL
        array = np.array(values, np.float64, order="C")
        self.arrays.append(array)
        return <double*>address(array)

    def add(self, centre, origin, matrix, box):
        """The caller vouches for the shapes."""
        cdef Frame* frame = <Frame*>self.keep(np.zeros(sizeof(Frame) // sizeof(double) + 1))
        frame[0] = Frame(len(centre), self.keep(centre), self.keep(origin), self.keep(matrix), self.keep(box), NULL)
        cdef Frame* last = &self.head
        while last.next != NULL:
            last = last.next
        last.next = frame

    def apply(self, points):
        """A point, or the rows of an array, in the function's own coordinates."""
        points = doubles(points)
        cdef Py_ssize_t i, d = points.shape[points.ndim - 1]
        cdef const Frame* frame = self.find(d)
        if frame == NULL:
            raise ValueError(f"there is no frame for {d} variables")
        out, scratch = np.empty_like(points), np.empty(d)
        cdef double* x = <double*>address(points)
        cdef double* z = <double*>address(out)
        for i in range(points.size // d):
            apply(frame, x + i * d, 1, 1, z + i * d, <double*>address(scratch))
        return out


cdef class Framed(Benchmark):
    """A kernel function in other coordinates. A subclass adds each frame in `check`."""

    cdef Frames frames

    def __init__(self, str name, Frames frames not None):
        Benchmark.__init__(self, name)
        self.frames = frames

    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil:
        cdef const Frame* frame = self.frames.find(tile.d)
        cdef Py_ssize_t i
        if frame == NULL:
            for i in range(tile.lanes):
                values[i] = NAN
            return
        apply(frame, tile.x, tile.stride, tile.lanes, scratch, scratch + tile.d * widest_tile(tile.d))
        self.function(scratch, tile.d, tile.lanes, tile.lanes, values)
