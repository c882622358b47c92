"""The monitor that keeps the history of a front."""

from cpso._core.engine.contracts cimport Monitor, Run
from cpso._core.engine.front cimport FrontArchive
from cpso._core.kernels.layout cimport Batch
from cpso._core.support.growable cimport GrowableArray


cdef class FrontRecorder(Monitor):
    """Keeps each member's values once, at the end of the iteration in which it joined."""

    cdef readonly GrowableArray figures  # by iteration: the evaluations, and the numbers in `values`, so far
    cdef readonly GrowableArray values   # one member after another, with the signs that make lower better
    cdef FrontArchive front
    cdef double latest                   # serial number among those

    def __init__(self, FrontArchive front not None):
        self.front, self.latest = front, -1
        self.figures, self.values = self.adopt("figures", GrowableArray(2)), self.adopt("values", GrowableArray(1))

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        cdef Py_ssize_t i, j
        cdef double serial, seen = self.latest
        cdef double* row
        for i in range(self.front.count):
            serial = self.front.member(i)[2 * self.front.d]
            if serial > seen:
                self.latest = max(self.latest, serial)
                row = self.values.extend(self.front.k)
                for j in range(self.front.k):
                    row[j] = self.front.values[j * (self.front.capacity + 1) + i]
        row = self.figures.extend(1)
        row[0], row[1] = run.tally.evaluations, self.values.count
        return 0

    cdef dict scalars(self):
        return {"latest": self.latest}

    cdef int load_scalars(self, dict scalars) except -1:
        self.latest = scalars["latest"]
        return 0
