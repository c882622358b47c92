"""The ways to take the step of loop.pxd: with an evaluator, batch by batch, or trial by trial."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport Evaluator
from cpso._core.engine.loop cimport CALLED_OFF, FUSED, HANDED, MOVED, NONE, RUNNING
from cpso._core.engine.pace cimport Pace
from cpso._core.engine.steady_state cimport SteadyState
from cpso._core.engine.trials cimport PENDING, Table
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.points cimport Points
from cpso._core.support.threads cimport ThreadPool


cdef enum:  # our own functions are so quick that reading the clock after every small batch would show
    POLL_COORDINATES = 1024


cdef class Engine(Loop):
    """What `minimize`, `Swarm`, `track` and the C interface drive."""

    cdef Py_ssize_t finished(self) noexcept nogil:
        """Trials of the batch that have their answers."""
        return self.run.trials.end - self.run.trials.batch - self.trials.count(PENDING)

    cdef int refuse_reentry(self) except -1 nogil:
        if self.proposing:
            raise RuntimeError("a constraint or a schedule cannot step the run that is calling it")
        return 0

    def call_off(self):
        """End the run, unless it has ended."""
        if self.ending == RUNNING:
            self.ending = CALLED_OFF

    def admit(self, positions, slack, points, before, answers, outputs):
        """Take evaluations that were made earlier, as a batch that costs no budget and that no solver proposed.

        Each has its search coordinates, how far rounding may have moved those, its point in the user's coordinates,
        and its values from before the call.
        """
        cdef Py_ssize_t i, count = len(answers)
        cdef Points known = Points(count, self.region.d)
        known.fill(positions)
        points, before = doubles(points).reshape(count, self.region.d), doubles(before)
        self.require(before.size == count * self.run.limits.before, {"before": before.shape})
        self.trials.open(&known.batch, <double*>address(before), count, False)
        memcpy(self.run.trials.x + self.run.trials.batch * self.region.d, address(points), points.nbytes)
        for i in range(count):
            self.trials.assign(self.run.trials.batch + i, answers[i], outputs[i])
        if self.cache is not None:
            self.cache.make_room(count)
            self.cache.recognize(np.stack([positions, slack], axis=1))
        self.keep(&known.batch, False)
        self.trials.close(&known.batch, self.solver.archive_size)
        self.trials.next_id -= count

    # With an evaluator

    def advance(self, Evaluator evaluator not None, ThreadPool pool not None, iterations=None):
        """Run to the end, or for that many iterations."""
        cdef int64_t last = INT64_MAX if iterations is None else self.run.tally.iterations + iterations
        cdef ThreadPool alone = self.runner.pool
        if evaluator.compiled:
            self.trials.fit(evaluator.width - self.feasibility.count(True))
        self.runner.equip(evaluator, pool)
        try:
            with nogil:
                while self.ending == RUNNING and self.run.tally.iterations < last:
                    self.step()
        finally:
            self.runner.equip(None, alone)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t earlier
        self.begin_step()
        if self.stage == FUSED:
            self.end_step(self.batch.count)
            self.unpolled += self.batch.count * self.batch.d
            if self.unpolled < POLL_COORDINATES:
                return 0
        else:
            earlier = self.finished()
            try:
                self.runner.evaluate()
            finally:  # whatever came back before an exception still counts
                self.record(earlier + self.runner.calls)
            self.learn()
        self.unpolled = 0
        return self.runner.pool.poll()

    @property
    def differentiable(self):
        """Whether solvers may ask for derivatives. Set it before a saved state is restored."""
        return self.run.differentiable

    @differentiable.setter
    def differentiable(self, bint differentiable):
        self.run.differentiable = differentiable

    # Batch by batch

    cdef int seek(self) except -1 nogil:
        self.refuse_reentry()
        self.proposing = True
        try:
            if self.parked() and self.is_stop_due():
                self.end_iteration(False)
            while self.ending == RUNNING and not self.trials.count(PENDING):
                if self.stage == NONE and self.parked() and (
                    self.is_exhausted() or not self.pace.allows(&self.run.tally, self.parked())
                ):
                    break
                self.begin_step()
                if not self.trials.count(PENDING):
                    self.end_step(self.finished())
                    self.runner.pool.poll()
        finally:
            self.proposing = False
        return 0

    def prepare(self):
        """Go on until there are points to evaluate, or the run ends."""
        with nogil:
            self.seek()

    def look_ahead(self):
        """Prepare, if the run could end before it has points, and no result can come first."""
        cdef bint plain = self.restoration is None and self.constraints is None and self.cache is None
        if not self.parked() and (self.stage != NONE or self.pace is not None or not plain):
            self.prepare()

    def ask(self):
        """The points of the pending trials, as a new (n, d) array."""
        return self.trials.points()[1]

    def tell(self, answers, outputs=None):
        """Take an answer for each of them, and perhaps what the function returned."""
        self.trials.answer_all(answers, outputs)
        with nogil:
            self.end_step(self.finished())

    @property
    def proposed(self):
        """Whether the solver has a batch out."""
        return self.stage != NONE

    # Trial by trial

    @property
    def asynchronous(self):
        """Whether trials go out one by one."""
        return self.pace is not None

    def withdraw(self):
        """Take back the batch that is out, and say whether the solver still waits for it.

        If some of its trials are finished, as after a resume, the solver learns of those and does without the rest.
        """
        cdef Table* table = &self.trials.table
        self.refuse_reentry()
        if self.stage == HANDED and self.finished():
            self.trials.cut = True
            self.end_step(self.finished())
        cdef bint proposed = self.stage != NONE
        self.trials.next_id -= table.end - table.batch
        table.end, self.empty, self.stage = table.batch, 0, NONE
        if self.cache is not None:
            self.cache.now.handed = 0
        return proposed

    def go_asynchronous(self, SteadyState solver not None, Py_ssize_t sweep):
        """Go on with the steady-state form of the solver, after `withdraw`. An iteration is `sweep` results."""
        self.pace = self.adopt("pace", Pace(solver, sweep))
        self.solver = self.runner.solver = solver
        self.batch, self.run.differentiable = solver.batch(), False
        self.ledger.name_solvers(solver.names, self.ledger.calls_by_solver)

    def suggest(self):
        """Hand out a trial, as its id and its point; or None if there is none to give now."""
        self.prepare()
        if self.ending != RUNNING or self.stage != HANDED:
            return None
        (id,), (point,) = self.trials.points()
        if self.cache is not None:
            self.cache.reserve(self.batch, self.trials)
        self.trials.park(self.batch, self.pace.solver.ticket)
        self.stage = NONE
        return id, point

    def report(self, int64_t id, answer, outputs=None):
        """Finish a parked trial. It counts even if the run has ended meanwhile."""
        self.refuse_reentry()
        if self.trials.point(id) is None:
            raise KeyError(f"no trial with the id {id} is pending")
        if self.stage == MOVED:  # a constraint raised at this point, and it is given up
            self.batch.violation[0] = self.batch.value[0] = INFINITY
            self.open_trials()
            self.end_step(0)
        if self.cache is not None:
            self.cache.make_room(1)
        self.pace.solver.ticket = self.trials.recall(self.trials.row_of(id), self.batch)
        self.stage = HANDED
        self.trials.answer(id, answer, outputs)
        self.pace.note_report(self.trials.next_id - id)
        self.end_step(1)
