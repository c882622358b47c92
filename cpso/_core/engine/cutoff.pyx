"""A stop rule's say within a batch. See cutoff.pxd."""

cimport cython
from libc.math cimport INFINITY

from cpso._core.engine.trials cimport COMPLETE, Evaluation, Trials

cdef double SLOW_SECONDS = 0.001  # calls are slow if most of the first SAMPLE take this long
cdef Py_ssize_t SAMPLE = 31


@cython.final
cdef class Cutoff:
    """For an engine that has a stop rule."""

    def __init__(self, Engine engine not None, bint dear):
        if engine.stop is None:
            raise ValueError("the run has no stop rule")
        self.engine, self.dear = engine, dear
        for row in range(engine.trials.pending, engine.trials.count if dear else 0):  # from before a checkpoint
            self.finished(row, 0)

    cdef bint timing(self) noexcept:
        return self.timed < SAMPLE

    cpdef bint slow(self):
        return self.dear or 2 * self.long >= self.timed

    cpdef bint wants(self, Py_ssize_t row, Py_ssize_t calls):
        cdef Trials trials = self.engine.trials
        if trials.ids[row] > trials.last_wanted:
            return False
        if (calls or self.engine.run.tally.evaluations) and self.engine.stop.due(&self.engine.run, INFINITY):
            trials.cut = True
            return False
        return True

    cpdef finished(self, Py_ssize_t row, double seconds):
        if self.timed < SAMPLE:
            self.timed += 1
            self.long += seconds >= SLOW_SECONDS
        if not self.slow():
            return
        cdef Trials trials = self.engine.trials
        cdef Evaluation trial = trials.record(row)
        if trial.status != COMPLETE or not (self.engine.judge is None or self.engine.judge.met(trial.measures)):
            return
        if self.engine.stop.due(&self.engine.run, INFINITY):  # the time is up, and whatever was begun counts
            return
        if self.engine.stop.due(&self.engine.run, self.engine.run.sign * trial.objectives[0]):
            trials.cut, trials.last_wanted = True, min(trials.last_wanted, trial.id)
