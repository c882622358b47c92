"""CMA-ES that evaluates only as much of each generation as it takes for a model to rank the rest.

This is lq-CMA-ES, of Hansen, "A Global Surrogate Assisted CMA-ES" (2019). Samples are evaluated in the model's order,
in growing batches, until the model ranks the latest evaluations nearly as their values do. The model's minimum is one
of the samples. Two things are added: the model's curvature shapes the covariance, and the step size falls when its
minimum proves best. It knows nothing of points without a value, so where those are many, all samples are evaluated.
"""

cimport cython
from libc.math cimport INFINITY, isfinite, sqrt

from cpso._core.engine.contracts cimport SETTLED, UNDER_WAY, Run
from cpso._core.kernels.layout cimport CLAMP, Batch, better, get_point, set_point
from cpso._core.linalg.dense cimport copy
from cpso._core.linalg.sorting cimport sort_by_score
from cpso._core.solvers.cma cimport default_population
from cpso._core.solvers.surrogate.regression cimport FULL, NO_MODEL
from cpso._core.solvers.workspace cimport Point, Workspace
from cpso._core.support.threads cimport ThreadPool


cdef enum:
    LATEST = 15  # evaluations on which the model is judged
    WALL = 3     # samples of one generation without a value, which are then more than mishaps
    TIES = 3     # points as good as the best, which show a plateau. Ranks then say nothing, and it would shrink there


cdef double SIGMA = 0.17     # at the start, in the window's units
cdef double AGREEMENT = 0.7  # the Kendall's tau at which the model may rank the rest of a generation
cdef double ENOUGH = 0.4     # the share of a generation after which it does so anyway
cdef double REACH = 3        # how far its minimum may lie from the best point, in typical samples' distances
cdef double SHAPING = 0.4    # how fast a perfect model shapes the covariance
cdef double SHRINK = 0.93    # of sigma


@cython.final
cdef class ScreenedCMAES(RowSolver):
    """It borrows `strategy`, which its owner must save. Most samples cost no call, so it draws half as many again."""

    name = "screened_cma"

    def __init__(self, CMAES strategy not None):
        cdef Workspace work = strategy.work
        RowSolver.__init__(self, work, min(strategy.capacity, 3 * default_population(work.d) // 2) // 2 * 2)
        self.strategy, self.model = strategy, Regression(work.d)
        self.archive_size = 2 * self.model.capacity
        self.samples = self.reals("samples", self.capacity * work.d)
        self.violation, self.value = self.reals("violation", self.capacity), self.reals("value", self.capacity)
        self.order = self.indices("order", 2 * self.capacity, self.capacity)
        self.now.since = -1

    cdef int reserve(self) except -1 with gil:
        """Get the working memory, which most runs never need."""
        self.model.reserve()
        self.confined = Points(self.capacity, self.work.d)
        return 0

    cdef bint start(self, Point point) noexcept nogil:
        self.strategy.restart(point.x, SIGMA, self.capacity)
        self.now = State(since=-1, done=0, pending=0, failed=0, ties=0, level=self.work.best.value, walled=False)
        return True

    cdef int propose(self, const Run* run) except -1 nogil:
        if self.confined is None:
            self.reserve()
        if self.now.since < 0:
            self.now.since = run.trials.total
            self.model.fit(run.trials, self.now.since, self.strategy)
            self.draw()
        return RowSolver.propose(self, run)

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i, d = self.work.d
        for i in range(self.now.pending):
            copy(self.work.point(i), self.samples + self.order[self.now.done + i] * d, d)
        return self.now.pending

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        cdef Py_ssize_t i, k, d = self.work.d
        if self.confined is None:
            self.reserve()
        self.work.follow(run)
        self.work.receive()
        for i in range(self.now.pending):
            k = self.order[self.now.done + i]
            copy(self.samples + k * d, self.work.point(i), d)
            self.violation[k], self.value[k] = self.work.violation[i], self.work.value[i]
            self.now.failed += not self.work.usable(i)
            self.now.ties += self.work.usable(i) and self.value[k] == self.work.best.value
        if self.work.best.value < self.now.level:
            self.now.ties, self.now.level = 0, self.work.best.value
        self.now.done += self.now.pending
        self.model.fit(run.trials, self.now.since, self.strategy)
        self.screen()
        if self.now.ties >= TIES:
            self.now.ties = 0
            self.draw()
            return SETTLED
        if not self.is_ranked():
            return UNDER_WAY
        cdef int outcome = self.adapt()
        self.draw()
        return outcome

    cdef void draw(self) noexcept nogil:
        """Begin a generation. The model is to judge its samples where they would be evaluated."""
        cdef Batch* batch = &self.confined.batch
        cdef Py_ssize_t i, d = self.work.d
        self.strategy.fill()
        if self.model.form != NO_MODEL:
            self.model.minimize(self.work.point(0), REACH * sqrt(<double>d))
        for i in range(self.capacity):
            set_point(batch, i, self.work.point(i))
        self.now.walled = self.work.region.confine_batch(batch, CLAMP, self.work.scratch) + self.now.failed >= WALL
        for i in range(self.capacity):
            get_point(batch, i, self.samples + i * d)
            self.order[i] = <int32_t>i
        self.now.done = self.now.failed = 0
        self.screen()

    cdef bint can_screen(self) noexcept nogil:
        return self.model.form != NO_MODEL and not self.now.walled and self.now.failed < WALL

    cdef void screen(self) noexcept nogil:
        """Predict the samples that are left, put the best first, and choose how many to evaluate next."""
        cdef State* now = &self.now
        cdef Py_ssize_t i, k
        cdef double guess
        now.pending = self.capacity - now.done
        if not self.can_screen():
            return
        for i in range(now.done, self.capacity):
            k = self.order[i]
            guess = self.model.predict(self.samples + k * self.work.d)
            self.violation[k], self.value[k] = 0, guess if isfinite(guess) else INFINITY
        sort_by_score(self.order + now.done, self.violation, self.value, now.pending)
        now.pending = min(now.pending, max(1, (now.done + 1) // 2))

    cdef bint is_ranked(self) noexcept nogil:
        if self.now.pending == 0:
            return True
        if not self.can_screen() or self.now.done <= 2 * self.now.failed:
            return False
        return self.now.done >= ENOUGH * self.capacity or self.model.agreement(LATEST) >= AGREEMENT

    cdef int adapt(self) noexcept nogil:
        """Let the strategy learn from the whole generation, as if it had been the batch."""
        cdef Py_ssize_t best = self.demote_guesses()
        cdef const double* violation = self.work.violation
        cdef const double* value = self.work.value
        if self.model.form == FULL:
            self.model.flatten(self.strategy.change, SHAPING * max(0, self.model.agreement(LATEST)))
        if best == 0 and self.value[0] < self.strategy.now.value:
            self.strategy.now.sigma *= SHRINK
        copy(self.work.rows, self.samples, self.capacity * self.work.d)
        self.work.violation, self.work.value = self.violation, self.value
        cdef int outcome = self.strategy.update(self.capacity)
        self.work.violation, self.work.value = violation, value
        return outcome

    cdef Py_ssize_t demote_guesses(self) noexcept nogil:
        """Shift the predicted values to behind the best evaluated sample, and say which that is."""
        cdef Py_ssize_t i, k, best = self.order[0], done = self.now.done
        for i in range(done):
            k = self.order[i]
            if better(self.violation[k], self.value[k], self.violation[best], self.value[best]):
                best = k
        cdef double shift = 1.001 * max(self.value[best] - self.value[self.order[done]], 0) if self.now.pending else 0
        for i in range(done, self.capacity):
            self.value[self.order[i]] += shift
        return best

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(0 <= self.now.done <= self.now.done + self.now.pending <= self.capacity, scalars)
