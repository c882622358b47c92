# build: hot
"""The population that a portfolio shows to monitors: its latest points, whichever solver they came from."""

cimport cython

from cpso._core.kernels.layout cimport offset


@cython.final
cdef class RecentPoints(Points):
    def __init__(self, Py_ssize_t count, Py_ssize_t d):
        Points.__init__(self, count, d, moving=True)

    cdef void add(self, const Batch* batch, bint moved) noexcept nogil:
        """Let a batch replace the oldest points. If they `moved`, a velocity is the way from one to the other."""
        cdef Batch* own = &self.batch
        cdef Py_ssize_t i, j, k, at
        cdef const double* column
        for k in range(min(batch.count, own.count) if moved else own.count):  # the first fills all places
            i = k % batch.count
            at, column = offset(own, self.oldest), batch.x + offset(batch, i)
            for j in range(own.d):
                own.v[at] = column[j * batch.stride] - own.x[at] if moved else 0
                own.x[at] = column[j * batch.stride]
                at += own.stride
            own.violation[self.oldest], own.value[self.oldest] = batch.violation[i], batch.value[i]
            self.oldest = self.oldest + 1 if self.oldest + 1 < own.count else 0

    cdef dict scalars(self):
        return Points.scalars(self) | {"oldest": self.oldest}

    cdef int load_scalars(self, dict scalars) except -1:
        Points.load_scalars(self, scalars)
        self.oldest = scalars["oldest"]
        return self.require(0 <= self.oldest < self.batch.count, scalars)
