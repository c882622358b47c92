"""CMA-ES that never waits: it updates whenever a generation's worth of results is in, whenever those were drawn.

A late result is taken as an injected solution, as in Hansen, "Injecting External Solutions Into CMA-ES" (2011). With
many workers it is generations that are scarce, not calls. So a quadratic model, fitted as in surrogate/, shapes the
covariance and shrinks the step, and its minimum is the first sample of each generation.
"""

cimport cython
from libc.math cimport pow, sqrt
from libc.stdint cimport int32_t

from cpso._core.engine.contracts cimport SETTLED
from cpso._core.engine.feasibility cimport Feasibility
from cpso._core.engine.steady_state cimport copy_point
from cpso._core.kernels.layout cimport CLAMP, better, get_point, only, set_point
from cpso._core.linalg.dense cimport clip, copy
from cpso._core.solvers.cma cimport default_population
from cpso._core.solvers.surrogate.regression cimport FULL


cdef enum:
    MOST_MODELLED = 40  # variables; with more, a fit would take longer than a generation's other work

cdef double OPENING_STEP = 0.2  # of the window: wide enough to leave the basin of the best sample
cdef double STARTED_STEP = 0.1  # and from the user's own point, which is worth staying near
cdef double QUORUM = 0.5  # the share of the crowd that an update waits for, so that the next set out before all are in
cdef double SHAPING = 0.4  # how far a perfect model turns the covariance towards its inverse Hessian in a generation
cdef double TRUSTED = 0.7  # the rank agreement from which the model shrinks the step,
cdef double SHRINKING = 0.8  # by this factor, which is faster than path length control ever would
# Over the population, the most that the step grows by in a generation. Late results lie to one side of the mean, which
# the more of them there are, the more looks like a long path. A large population's covariance can grow by itself.
cdef double GROWTH = 6
cdef double WIDEST = 4  # usual populations. A first one that is larger closes in before it arrives
cdef double REACH = 3  # the model's minimum lies at most so many typical steps from the mean


@cython.final
cdef class SteadyCMAES(Part):
    def __init__(self, Workspace work not None, starts):
        cdef Py_ssize_t j, d = work.d
        self.work = self.adopt("workspace", work)
        self.strategy = self.adopt("cma", CMAES(work))
        self.archive = self.adopt("archive", Trials(work.region, Feasibility(), 1))
        if d <= MOST_MODELLED:
            self.model = Regression(d)
            self.model.reserve()
        self.samples = self.reals("samples", self.strategy.capacity * d)
        self.results = self.adopt("results", Points(self.strategy.capacity, d))
        self.started, self.origin = len(starts) > 0, self.reals(None, d)
        for j in range(d if self.started else 0):
            self.origin[j] = starts[0, j]

    cdef int64_t draw(self, const Run* run, Batch* single, double crowd) noexcept nogil:
        self.work.follow(run)
        if self.started and not self.now.searches:
            self.restart(run, run.best if run.tally.best_violation == 0 else self.origin, STARTED_STEP, crowd)
        if not self.now.stock:
            self.restock()
        self.now.stock -= 1
        set_point(single, 0, self.samples + self.now.stock * self.work.d)
        single.rule = CLAMP
        return self.now.stage

    cdef void restock(self) noexcept nogil:
        if self.now.searching:
            self.now.stock = self.strategy.fill()
        else:
            self.now.stock = default_population(self.work.d)
            self.work.draw(self.now.stock)
        copy(self.samples, self.work.rows, self.now.stock * self.work.d)

    cdef int take(self, const Run* run, const Batch* single, int64_t ticket, double crowd) except -1 nogil:
        """A crowd that is much larger than the population only makes the selection stricter."""
        self.work.follow(run)
        if ticket != self.now.stage:
            return 0
        cdef Py_ssize_t size = self.strategy.now.size if self.now.searching else default_population(self.work.d)
        self.keep(single, size if self.now.searching else 1)
        if self.now.heard < max(<double>size, QUORUM * crowd):
            return 0
        if not self.now.searching:
            get_point(&self.results.batch, 0, self.samples)
            self.restart(run, self.samples, OPENING_STEP, crowd)
        elif self.adapt() == SETTLED:
            self.begin(False)
        return 0

    cdef void keep(self, const Batch* single, Py_ssize_t room) noexcept nogil:
        """Hold the best results that there is room for."""
        cdef Batch* results = &self.results.batch
        cdef Py_ssize_t i, place = self.now.held
        self.now.heard += 1
        if place >= room:
            place = 0
            for i in range(room):
                if better(results.violation[place], results.value[place], results.violation[i], results.value[i]):
                    place = i
            if not better(single.violation[0], single.value[0], results.violation[place], results.value[place]):
                return
        else:
            self.now.held += 1
        copy_point(results, place, single, 0)
        results.violation[place], results.value[place] = single.violation[0], single.value[0]

    cdef void restart(self, const Run* run, const double* mean, double sigma, double crowd) noexcept nogil:
        """The population follows the crowd, and is twice as large with each restart, as in IPOP-CMA-ES."""
        cdef double size = clip(crowd, default_population(self.work.d), WIDEST * default_population(self.work.d))
        cdef double left = run.tally.max_evals - run.tally.evaluations
        cdef double generations = 50 + 6 * self.work.d  # about what a search takes: it grows no larger than can finish
        size = max(size, min(size * pow(2, self.now.searches), left / generations))
        self.work.window.open()
        while self.work.window.narrow(mean, 4, True):
            pass
        self.strategy.restart(mean, sigma, <Py_ssize_t>min(size, self.strategy.capacity) // 2 * 2)
        self.now.searches += 1
        self.begin(True)

    cdef void begin(self, bint searching) noexcept nogil:
        self.now = State(self.now.searches, searching, self.now.stage + 1, stock=0, held=0, heard=0)

    cdef int adapt(self) except -1 nogil:
        cdef Py_ssize_t i, d = self.work.d, size = self.strategy.now.size
        for i in range(size):
            get_point(&self.results.batch, i, self.work.point(i))
        self.work.violation, self.work.value = self.results.batch.violation, self.results.batch.value
        self.strategy.adopt_samples()
        cdef double most = self.strategy.now.sigma * (1 + GROWTH / size)
        cdef bint modelled = self.model is not None and self.consult_model()
        cdef int outcome = self.strategy.update(size)
        self.strategy.now.sigma = min(self.strategy.now.sigma, most)
        self.now.held = self.now.heard = 0
        self.restock()
        if modelled:
            self.model.minimize(self.samples + (self.now.stock - 1) * d, REACH * sqrt(<double>d))
        return outcome

    cdef bint consult_model(self) except -1 nogil:
        """Fit it, and let it steer as far as it can rank the results. Of more than it takes, it gets the best."""
        cdef Py_ssize_t i, size = self.strategy.now.size
        cdef const int32_t* ranking = self.work.rank(self.work.violation, self.work.value, size)
        cdef Batch one
        for i in reversed(range(min(size, self.model.capacity))):
            one = only(&self.results.batch, ranking[i])
            self.archive.add(&one, self.model.capacity)
        if not self.model.fit(&self.archive.table, 0, self.strategy):
            return False
        cdef double agreement = self.model.agreement(size)
        if self.model.form == FULL:
            self.model.flatten(self.strategy.change, SHAPING * max(0, agreement))
        if agreement > TRUSTED:
            self.strategy.now.sigma *= SHRINKING
        return True

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(
            0 <= self.now.stock <= self.strategy.capacity and 0 <= self.now.held <= self.strategy.capacity, scalars
        )
