"""The counts of an asynchronous run. See pace.pxd."""

cimport cython

cdef double MEMORY = 64  # reports over which the lag is averaged


@cython.final
cdef class Pace(Part):
    def __init__(self, SteadyState solver not None, Py_ssize_t sweep):
        self.solver, self.sweep = self.adopt("solver", solver), sweep

    cdef bint allows(self, const Tally* tally, Py_ssize_t out) noexcept nogil:
        return (
            tally.evaluations + out < tally.max_evals
            and tally.iterations + (self.now.results + out) // self.sweep <= tally.max_iter
        )

    cdef void note_report(self, int64_t later) noexcept nogil:
        self.now.reports += 1
        self.now.lag += (later - self.now.lag) / min(<double>self.now.reports, MEMORY)

    cdef void count_workers(self, Py_ssize_t out) noexcept nogil:
        """The lag is noisy, so the count of trials rules unless it is well above that."""
        self.solver.crowd = min(out + 1.0, 2 * self.now.lag) if self.now.reports else out + 1

    cdef dict scalars(self):
        return <dict>self.now | {"ticket": self.solver.ticket}

    cdef int load_scalars(self, dict scalars) except -1:
        self.now, self.solver.ticket = scalars, scalars["ticket"]
        return self.require(
            self.now.results >= 0 and self.now.reports >= 0 and 0 <= self.now.lag < 2**62
            and self.solver.single.batch.count == 1, scalars,
        )
