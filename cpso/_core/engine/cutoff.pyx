"""A stop rule's say within a batch. See cutoff.pxd."""

cimport cython
from libc.math cimport INFINITY

from cpso._core.engine.trials cimport COMPLETE, Trial, Trials, trial_at

cdef double SLOW_SECONDS = 0.001  # calls are slow if most of the first SAMPLE take this long
cdef Py_ssize_t SAMPLE = 31


@cython.final
cdef class Cutoff:
    """For an engine that has a stop rule."""

    def __init__(self, Engine engine not None, bint expensive):
        if engine.stop is None:
            raise ValueError("the run has no stop rule")
        self.engine, self.expensive = engine, expensive
        for row in range(engine.run.trials.batch, engine.run.trials.end if expensive else 0):  # from a checkpoint
            self.finished(engine.run.trials.ids[row], 0)

    cdef bint timing(self) noexcept:
        return self.timed < SAMPLE

    cpdef bint slow(self):
        return self.expensive or 2 * self.long >= self.timed

    cpdef bint wants(self, int64_t id, Py_ssize_t calls):
        if id > self.engine.trials.last_wanted:
            return False
        if (calls or self.engine.run.tally.evaluations) and self.engine.stop.due(&self.engine.run, INFINITY):
            self.engine.trials.cut = True
            return False
        return True

    cpdef finished(self, int64_t id, double seconds):
        if self.timed < SAMPLE:
            self.timed += 1
            self.long += seconds >= SLOW_SECONDS
        if not self.slow():
            return
        cdef Trials trials = self.engine.trials
        cdef Trial trial = trial_at(&trials.table, trials.row_of(id))
        if trial.status != COMPLETE or not self.engine.feasibility.met(True, trial.constraints + trials.table.before):
            return
        if self.engine.stop.due(&self.engine.run, INFINITY):  # the time is up, and whatever was begun counts
            return
        if self.engine.stop.due(&self.engine.run, trial.value):
            trials.cut, trials.last_wanted = True, min(trials.last_wanted, id)
