"""Connects the engine to the director of a noisy search, which cpso/noise/director.py describes."""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, INT64_MAX, int64_t
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport ITERATED, UNDER_WAY, Monitor, Run, Solver
from cpso._core.engine.steady_state cimport SteadyState
from cpso._core.engine.trials cimport COMPLETE, Trials
from cpso._core.kernels.layout cimport CLAMP, Batch, resize, set_point
from cpso._core.solvers.noisy.flock cimport Flock
from cpso._core.space.region cimport Region
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.part cimport Part
from cpso._core.support.points cimport Points, rows_of
from cpso._core.support.threads cimport ThreadPool


cdef struct State:
    int64_t end        # the calls after which the run ends ahead of its budget; 0 until it is closing
    int64_t last_gain  # these three replace the tally's, which follow the luckiest call
    double violation
    double value


@cython.final
cdef class NoisySolver(Solver):
    """`parts` are the compiled things that the director uses, by name."""

    cdef State now
    cdef readonly object director
    cdef public Trials trials  # the engine's
    cdef Points points
    cdef int64_t* tickets      # by point of the batch
    cdef double* incumbent
    cdef Flock flock           # or None
    cdef bint stopping         # a stop rule has been met

    def __init__(self, Region region not None, director, dict parts, Py_ssize_t capacity):
        self.director, self.capacity, self.names, self.flock = director, capacity, director.names, parts.get("flock")
        self.archive_size = 1  # so that every call is a trial
        self.points = self.adopt("points", Points(capacity, region.d))
        self.tickets = <int64_t*>self.allocate("tickets", capacity, np.int64)
        self.incumbent = self.reals("incumbent", region.d)
        self.now.violation = self.now.value = INFINITY
        for name, part in parts.items():
            self.adopt(name, <Part?>part)

    cdef int hand_out(self, const Run* run, Batch* batch, int64_t* tickets, int64_t most, int64_t end) except -1:
        cdef Py_ssize_t i
        if not self.stopping and run.tally.iterations < run.tally.max_iter:  # as after a resume with new limits
            self.now.end = 0
        if self.flock is not None:
            self.flock.run = run
        spent = run.tally.evaluations + run.trials.batch - run.trials.parked
        points, given = self.director.ask(most, spent, min(end, self.now.end) if self.now.end else end)
        points = doubles(points).reshape(-1, batch.d)
        self.require(0 < len(points) == len(given) <= most, {"points": points.shape})
        resize(batch, len(points))
        batch.rule = CLAMP
        for i in range(batch.count):
            set_point(batch, i, <double*>address(points) + i * batch.d)
            tickets[i] = given[i]
        return 0

    cdef int take_in(self, const Run* run, const Batch* batch, const int64_t* tickets) except -1:
        """A point that has a value counts as valid here, whatever its outputs say of the constraints."""
        cdef Py_ssize_t i, row, width = run.trials.width
        values, faults, outputs = np.full((batch.count, width), np.nan), np.zeros(batch.count), [None] * batch.count
        returned = self.trials.outputs
        for i in range(batch.count):
            row = run.trials.rows[i]
            if row < 0 or run.trials.status[row] != COMPLETE:
                faults[i] = batch.violation[i]
                continue
            memcpy(<double*>address(values) + i * width, run.trials.values + row * width, width * sizeof(double))
            if returned is not None:
                outputs[i] = returned[(run.trials.ids[row] - self.trials.next_id) % len(returned)]
        values[:, 0] *= run.sign
        if self.flock is not None:
            self.flock.run = run
        given = np.array([tickets[i] for i in range(batch.count)], np.int64)
        self.director.tell(rows_of(batch, batch.x), given, values, faults, outputs)
        point, violation, value = self.director.standing()
        if point is not None:
            self.array_of("incumbent")[:] = point
        if (violation, value) < (self.now.violation, self.now.value):
            self.now.violation, self.now.value, self.now.last_gain = violation, value, run.tally.iterations
        return 0

    cdef int close(self, const Run* run) except -1 with gil:
        """Allow just the calls that it takes to choose a point and measure it."""
        if not self.now.end:
            spent = run.tally.evaluations + run.trials.batch - run.trials.parked
            self.now.end = min(run.tally.max_evals, spent + self.director.reserve(spent))
        return 0

    cdef bint is_closed(self, const Run* run) noexcept nogil:
        return 0 < self.now.end <= run.tally.evaluations

    cdef int propose(self, const Run* run) except -1 nogil:
        with gil:
            return self.hand_out(run, &self.points.batch, self.tickets, self.capacity, run.tally.max_evals)

    cdef Batch* batch(self) noexcept nogil:
        return &self.points.batch

    cdef Py_ssize_t author(self) noexcept nogil:
        return role_of(self.tickets[0])

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        with gil:
            self.take_in(run, &self.points.batch, self.tickets)
        if run.tally.iterations < run.tally.max_iter:
            return ITERATED
        self.close(run)
        return ITERATED if self.is_closed(run) or not run.calls else UNDER_WAY

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        if self.now.violation < INFINITY:
            run.tally.best_violation, run.tally.best_value = self.now.violation, self.now.value
            run.tally.last_gain = self.now.last_gain
            memcpy(best, self.incumbent, self.points.batch.d * sizeof(double))

    def seeds(self, ids):
        """Those of trials that are out."""
        cdef Py_ssize_t row, first = self.trials.table.batch
        seeds = []
        for id in ids:
            row = self.trials.row_of(id)
            self.require(row >= 0, {"id": id})
            ticket = self.trials.table.tickets[row] if row < first else self.tickets[self.trials.slots[row - first]]
            seeds.append(ticket % 2**31)
        return seeds

    cdef dict scalars(self):
        return <dict>self.now | self.director.state("director.")

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        self.director.restore(scalars, "director.")
        return 0


cdef inline Py_ssize_t role_of(int64_t ticket) noexcept nogil:
    """The director's `names` are its three roles."""
    return (<unsigned long long>ticket >> 31) % 4 % 3


@cython.final
cdef class SteadyNoisy(SteadyState):
    """The same search, trial by trial. An iteration is `sweep` results."""

    cdef NoisySolver solver
    cdef int64_t sweep

    def __init__(self, NoisySolver solver not None, int64_t sweep):
        self.solver, self.sweep, self.capacity, self.names, self.archive_size = solver, sweep, 1, solver.names, 1
        self.single = self.adopt("single", Points(1, solver.points.batch.d, moving=True))

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef int64_t end = (run.tally.max_iter + 1) * self.sweep if run.tally.max_iter < INT32_MAX else INT64_MAX
        with gil:
            return self.solver.hand_out(run, &self.single.batch, &self.ticket, 1, min(end, run.tally.max_evals))

    cdef Batch* batch(self) noexcept nogil:
        return &self.single.batch

    cdef Py_ssize_t author(self) noexcept nogil:
        return role_of(self.ticket)

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        with gil:
            self.solver.take_in(run, &self.single.batch, &self.ticket)
        return ITERATED

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        self.solver.restate(run, best)
        run.local = True  # One point says nothing of the search's extent.


@cython.final
cdef class ClosingStop(Monitor):
    """Ends the run only when the point has been measured. The rule never sees a single call's value."""

    cdef readonly Monitor rule
    cdef NoisySolver solver

    def __init__(self, Monitor rule not None, NoisySolver solver not None):
        self.rule, self.solver = self.adopt("rule", rule), solver

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        cdef Run own = run[0]
        own.local = run.local or role_of(self.solver.tickets[0]) != 0
        if not self.solver.stopping and self.rule.observe(population, &own):
            self.solver.stopping = True
            self.solver.close(run)
        return self.solver.stopping and self.solver.is_closed(run)

    cdef bint due(self, const Run* run, double value) noexcept nogil:
        return self.solver.is_closed(run) if self.solver.stopping else self.rule.due(run, INFINITY)

    cdef dict scalars(self):
        return {"met": self.solver.stopping}

    cdef int load_scalars(self, dict scalars) except -1:
        self.solver.stopping = scalars["met"]
        return 0
