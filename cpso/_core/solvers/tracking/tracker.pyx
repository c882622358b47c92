"""What both trackers share: a batch that is filled point by point, and draws from the space."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from cpso._core.kernels.layout cimport PLACE, Batch, get_point, resize, set_point
from cpso._core.support.buffers cimport doubles


cdef class TrackingSolver(Solver):
    """A search that ranks points by their latest values, since older ones may no longer hold."""

    name = "tracker"

    def __init__(self, Region region not None, Random random not None, Py_ssize_t capacity, starts):
        self.region, self.d, self.capacity = region, region.d, capacity
        self.random = self.adopt("random", random)
        self.points = self.adopt("points", Points(capacity, self.d, random))
        self.single = self.adopt("single", Points(1, self.d, random))
        self.scratch = self.reals(None, region.scratch_size)
        starts = doubles(starts).reshape(-1, self.d)
        self.starts, self.start_count = <double*>self.hold(starts), len(starts)
        self.started = <int*>self.indices("started", 1, self.start_count + 1)

    cdef Batch* batch(self) noexcept nogil:
        return &self.points.batch

    cdef void draw(self, double* point) noexcept nogil:
        if self.started[0] < self.start_count:
            memcpy(point, self.starts + self.started[0] * self.d, self.d * sizeof(double))
            self.started[0] += 1
        else:
            self.single.draw()
            self.region.confine_batch(&self.single.batch, PLACE, self.scratch)
            get_point(&self.single.batch, 0, point)

    cdef Py_ssize_t append(self, const double* point) noexcept nogil:
        cdef Py_ssize_t row = self.points.batch.count
        resize(&self.points.batch, row + 1)
        set_point(&self.points.batch, row, point)
        return row

    cdef bint skipped(self, Py_ssize_t row) noexcept nogil:
        return self.points.batch.violation[row] == INFINITY and self.points.batch.value[row] == INFINITY

    def announce(self, bint before_batch):
        """Take note of a change, which comes before the batch in flight is evaluated, or else before the next."""

    def peaks(self):
        """The points being followed, (n, d) in search coordinates, and their values. The best comes first."""
        raise NotImplementedError
