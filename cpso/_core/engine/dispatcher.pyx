"""An asynchronous run: trials go out one by one, and come back in any order.

Each passes the engine's usual stages as a batch of one. Between its screening and its result it is parked here, so
that the engine is free for others.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport SETTLED, Tally
from cpso._core.engine.loop cimport EXHAUSTED, HANDED, MOVED, NONE, RUNNING, Engine
from cpso._core.engine.steady_state cimport SteadyState
from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport Batch
from cpso._core.support.buffers cimport address
from cpso._core.support.part cimport Part

cdef double MEMORY = 64  # reports over which the lag is averaged


cdef struct State:
    int64_t results  # in this iteration; invalid and repeated points have one at once
    int64_t reports
    double lag       # trials handed out while one was away, itself included; unlike `count`, it ignores lost ones


@cython.final
cdef class Dispatcher(Part):
    """Takes over an engine, with the steady-state form of its solver. An iteration is `sweep` results.

    The engine must have no batch out: see `withdraw`.
    """

    cdef State now
    cdef Engine engine
    cdef SteadyState solver
    cdef Py_ssize_t sweep
    # By id: the ticket, the constraints' largest excess, and three rows. Those are the point as the objective sees it,
    # and the position and velocity in the solver's batch.
    cdef dict parked

    def __init__(self, Engine engine not None, SteadyState solver not None, Py_ssize_t sweep):
        self.engine, self.sweep, self.parked = engine, sweep, {}
        engine.solver = self.solver = self.adopt("solver", solver)
        engine.batch = solver.batch()

    @property
    def count(self):
        """How many trials are out."""
        return len(self.parked)

    def pending(self):
        """The id and a copy of the point of each, oldest first."""
        return [(id, rows[0].copy()) for id, (_, _, rows) in self.parked.items()]

    def point(self, id):
        """A copy of a pending trial's point, or None if there is no such trial."""
        return self.parked[id][2][0].copy() if id in self.parked else None

    def look_ahead(self):
        """If no result can come first, get the next trial ready. The run may end on the way."""
        if not self.parked:
            self.prepare()

    def suggest(self):
        """Hand out a trial, as its id and its point; or None if there is none to give now."""
        cdef Engine engine = self.engine
        if not self.prepare():
            return None
        cdef Py_ssize_t j, d = engine.region.d
        cdef Batch* batch = engine.batch
        rows = np.empty((3, d))
        cdef double* row = <double*>address(rows)
        for j in range(d):
            row[j] = engine.trials.x[j]
            row[d + j], row[2 * d + j] = batch.x[j * batch.stride], batch.v[j * batch.stride]
        id, point = engine.trials.ids[0], rows[0].copy()
        excess = 0.0 if engine.constraints is None else engine.constraints.excess_of(0)
        self.parked[id] = self.solver.ticket, excess, rows
        if engine.cache is not None:
            engine.cache.reserve(batch, engine.trials)
        engine.trials.count = engine.trials.pending = 0
        engine.stage = NONE
        return id, point

    def report(self, int64_t id, value, measures=None, outputs=None):
        """Finish a pending trial. It counts even if the run has ended meanwhile."""
        cdef Engine engine = self.engine
        cdef Tally* tally = &engine.run.tally
        engine.refuse_reentry()
        if id not in self.parked:
            raise KeyError(f"no trial with the id {id} is pending")
        if engine.stage == MOVED:  # a constraint raised at this point, and it is given up
            engine.batch.violation[0] = engine.batch.value[0] = INFINITY
            engine.open_trials()
            self.finish(0)
        self.solver.ticket, excess, rows = self.parked.pop(id)
        self.reopen(id, <double*>address(rows))
        if measures is not None or outputs is not None:
            engine.trials.annotate(id, measures, outputs)
        engine.trials.assign(0, value)
        engine.trials.finish(0, 1)
        self.now.reports += 1
        self.now.lag += (engine.trials.next_id - id - self.now.lag) / min(<double>self.now.reports, MEMORY)
        cdef double best_violation = tally.best_violation, best_value = tally.best_value
        self.finish(1)
        cdef bint gain = tally.best_violation != best_violation or tally.best_value != best_value
        if gain and engine.constraints is not None:
            engine.constraints.note_best(excess)

    cdef bint prepare(self) except -1:
        """Go on until the engine has a trial open, and say whether it does."""
        cdef Engine engine = self.engine
        engine.refuse_reentry()
        engine.proposing = True
        try:
            if self.parked and self.is_stop_due():
                self.end_iteration(False)
            while engine.ending == RUNNING and not engine.trials.pending:
                if engine.stage == NONE:
                    if not self.has_more():
                        return False
                    self.weigh_crowd()
                    engine.propose()
                if engine.stage == MOVED:
                    engine.screen()
                if not engine.trials.pending:
                    self.finish(0)
                    engine.pool.poll()
        finally:
            engine.proposing = False
        return engine.ending == RUNNING

    cdef bint has_more(self) noexcept:
        """Whether the budget and the space allow another trial, besides those that are out."""
        cdef const Tally* tally = &self.engine.run.tally
        cdef Py_ssize_t out = len(self.parked)
        return not out or (
            tally.evaluations + out < tally.max_evals and not self.engine.is_exhausted()
            and tally.iterations + (self.now.results + out) // self.sweep <= tally.max_iter
        )

    cdef void weigh_crowd(self) noexcept:
        """The lag is noisy, so the count of trials rules unless it is well above that."""
        self.solver.crowd = len(self.parked) + 1
        if self.now.reports:
            self.solver.crowd = min(self.solver.crowd, 2 * self.now.lag)

    cdef int reopen(self, int64_t id, const double* row) except -1:
        """Make a parked trial the engine's batch again."""
        cdef Trials trials = self.engine.trials
        cdef Batch* batch = self.engine.batch
        cdef Py_ssize_t j, d = batch.d
        trials.open(1)
        trials.next_id -= 1
        trials.ids[0], trials.slots[0] = id, 0
        memcpy(trials.x, row, d * sizeof(double))
        for j in range(d):
            batch.x[j * batch.stride], batch.v[j * batch.stride] = row[d + j], row[2 * d + j]
        if self.engine.cache is not None:
            self.engine.cache.make_room(1)
        return 0

    cdef int finish(self, Py_ssize_t calls) except -1:
        """Score the batch, let the solver learn, and end the iteration if it is time to."""
        cdef Engine engine = self.engine
        engine.close_trials(calls)
        self.weigh_crowd()
        cdef bint settled = self.solver.learn(&engine.run, engine.pool) == SETTLED
        self.solver.restate(&engine.run, engine.best)
        self.now.results += 1
        if engine.ending == RUNNING and (
            self.now.results >= self.sweep or self.is_stop_due()
            or engine.run.tally.evaluations >= engine.run.tally.max_evals or not self.parked and engine.is_exhausted()
        ):
            self.end_iteration(settled)
        return 0

    cdef bint is_stop_due(self) noexcept:
        return self.engine.ending == RUNNING and self.engine.stop is not None and self.engine.stop.due(
            &self.engine.run, INFINITY
        )

    cdef int end_iteration(self, bint settled) except -1:
        self.now.results = 0
        self.engine.end_iteration(settled)
        if self.engine.ending == EXHAUSTED and self.parked:  # it has not been tried until those are back
            self.engine.ending = RUNNING
        return 0

    cdef dict scalars(self):
        return <dict>self.now | {"ticket": self.solver.ticket}

    cdef int load_scalars(self, dict scalars) except -1:
        self.now, self.solver.ticket = scalars, scalars["ticket"]
        return self.require(self.now.results >= 0 and self.now.reports >= 0 and 0 <= self.now.lag < 2**62, scalars)

    def state(self, str prefix=""):
        tickets, excesses, rows = zip(*self.parked.values()) if self.parked else ((), (), ())
        return Part.state(self, prefix) | {
            prefix + "ids": np.array(list(self.parked), np.int64),
            prefix + "tickets": np.array(tickets, np.int64),
            prefix + "excesses": np.array(excesses, np.float64),
            prefix + "rows": np.array(rows, np.float64).reshape(-1, 3, self.engine.region.d),
        }

    def restore(self, dict state, str prefix=""):
        """Take over a state. The engine's comes after it, since that may open a trial from the solver's batch."""
        ids, tickets, excesses = [np.asarray(state[prefix + name]) for name in ("ids", "tickets", "excesses")]
        rows = np.array(state[prefix + "rows"], np.float64, order="C")
        if not (
            ids.dtype == tickets.dtype == np.int64 and ids.shape == tickets.shape == excesses.shape == rows.shape[:1]
            and rows.shape[1:] == (3, self.engine.region.d)
        ):
            raise ValueError(f"{prefix}* is not a table of trials")
        self.parked = dict(zip(ids.tolist(), zip(tickets.tolist(), excesses.astype(np.float64).tolist(), rows)))
        Part.restore(self, state, prefix)
        self.require(self.solver.single.batch.count == 1, self.scalars())


def withdraw(Engine engine not None):
    """Take back the batch that an engine has out, and say whether its solver still waits for that batch.

    If some of its trials are finished, as after a resume, the solver learns of those and does without the rest.
    """
    cdef Trials trials = engine.trials
    engine.refuse_reentry()
    if engine.stage == HANDED and trials.count > trials.pending:
        trials.cut = True
        engine.close_trials(0)
        engine.conclude()
    cdef bint proposed = engine.stage != NONE
    trials.next_id -= trials.count
    trials.count = trials.pending = engine.empty = 0
    engine.stage = NONE
    if engine.cache is not None:
        engine.cache.now.handed = 0
    return proposed
