"""The trust-region method as a solver: one search after another, each of them reading the run's archive."""

cimport cython
from libc.math cimport INFINITY, NAN
from libc.string cimport memcmp

from cpso._core.engine.trials cimport archive_count, archived
from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY
from cpso._core.kernels.layout cimport better
from cpso._core.linalg.dense cimport add, copy, stretch
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool


cdef enum:
    ARCHIVE = 1000  # evaluations that a search looks through as it starts, which then takes as long as a few steps
    DRAWS = 16      # the first search starts at the mean of this many points: within about 0.07 of the middle
    MOST_ENTRIES = 1 << 22  # in the Hessians of the constraints' models: 32 MB, all of which each step rewrites


cdef double WIDE = 0.2    # the first radius at a random point, in shares of the ranges
cdef double NARROW = 0.1  # and at the best one, which is likely to be nearer an optimum
cdef double CAUTIOUS = 0.01


@cython.final
cdef class TrustRegion(RowSolver):
    """A search sets out from the run's best point if that is new, and otherwise from a random one."""

    name = "trust_region"

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, work.d)
        self.archive_size, self.now = ARCHIVE, State(IDLE, 0, 0, -1, False, INFINITY, INFINITY)

    cdef int equip(self, Py_ssize_t constraints) except -1 with gil:
        self.search = self.adopt("search", Search(self.work, constraints, self.capacity))
        self.row, self.now.constraints = self.reals(None, self.search.samples.width), constraints
        return 0

    cdef bint is_outdone(self) noexcept nogil:
        return better(self.work.best.violation, self.work.best.value, self.now.violation, self.now.value)

    cdef double optimum(self) noexcept nogil:
        cdef bint found = self.search is not None and self.search.now.calls and self.search.is_valid()
        return self.search.centre[self.work.d] if found else INFINITY

    # The archive

    cdef void read(self, Trial trial, Py_ssize_t first) noexcept nogil:
        copy(self.row, trial.x, self.work.d)
        self.row[self.work.d] = trial.value
        copy(self.row + self.work.d + 1, trial.constraints + first, self.now.constraints)

    cdef bint look_up(self, const Run* run, const double* x) noexcept nogil:
        """Read a point's latest evaluation. One that has none counts as a failure."""
        cdef Py_ssize_t i, d = self.work.d
        for i in range(archive_count(run.trials) - 1, -1, -1):
            if memcmp(archived(run.trials, i).x, x, d * sizeof(double)) == 0:
                self.read(archived(run.trials, i), run.limits.before)
                return True
        copy(self.row, x, d)
        self.row[d] = NAN
        return False

    cdef int set_out(self, const Run* run, const double* x, double radius) except -1 nogil:
        """Begin a search at an evaluated point, and say whether there is anything to do."""
        cdef Py_ssize_t i, k, first = run.limits.before
        self.now.oversized = run.trials.after * self.work.d * self.work.d > MOST_ENTRIES
        if self.now.oversized:
            return False
        if self.now.constraints != run.trials.after:
            self.equip(run.trials.after)
        for k in range(run.trials.after):
            self.search.steps.low[1 + k] = run.limits.lower[first + k] - run.limits.tolerance[first + k]
            self.search.steps.high[1 + k] = run.limits.upper[first + k] + run.limits.tolerance[first + k]
        self.look_up(run, x)
        if not self.search.move_to(self.row, radius):
            return False
        for i in range(archive_count(run.trials) - 1, -1, -1):
            self.read(archived(run.trials, i), run.limits.before)
            self.search.recall(self.row)
        return self.search.begin()

    # The contract

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef double radius = CAUTIOUS if self.cautious and self.now.searches == 0 else NARROW
        self.work.follow(run)
        if self.now.stage == IDLE:
            self.now.stage = SEARCHING if self.is_outdone() and self.set_out(run, run.best, radius) else SEEDING
            self.now.searches += 1
        if self.now.stage == SEEDING:
            self.seed()
        else:
            copy(self.work.rows, self.search.points, self.search.now.count * self.work.d)
        self.work.send(1 if self.now.stage == SEEDING else self.search.now.count)
        return 0

    cdef void seed(self) noexcept nogil:
        cdef Py_ssize_t i, count = min(<Py_ssize_t>DRAWS, self.work.capacity)
        if self.now.searches > 1:
            self.work.scatter(1)
            return
        self.work.draw(count)
        stretch(self.work.rows, 1.0 / count, self.work.d)
        for i in range(1, count):
            add(self.work.rows, 1.0 / count, self.work.point(i), self.work.d)

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        """An iteration ends with a new best point, or after as many points as a gradient takes."""
        cdef Py_ssize_t i, count = self.work.points.batch.count
        self.work.follow(run)
        self.work.receive()
        if self.now.stage == SEEDING:
            self.now.stage = SEARCHING
            return ITERATED if self.set_out(run, self.work.rows, WIDE) else self.finish()
        for i in range(count):
            self.look_up(run, self.work.point(i))
            self.search.take(self.row, i)
        if not self.search.advance():
            return self.finish()
        self.now.unreported += count
        if self.now.unreported <= self.work.d and run.tally.last_gain < run.tally.iterations:
            return UNDER_WAY
        self.now.unreported = 0
        return ITERATED

    cdef int finish(self) noexcept nogil:
        self.now.stage, self.now.unreported = IDLE, 0
        self.now.violation, self.now.value = self.work.best.violation, self.work.best.value
        return SETTLED

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(IDLE <= self.now.stage <= (SEEDING if self.search is None else SEARCHING), scalars)

    def restore(self, dict state, str prefix=""):
        if state[prefix + "constraints"] >= 0:
            self.equip(len(state[prefix + "search.centre"]) - self.work.d - 1)
        Part.restore(self, state, prefix)
        self.require(self.now.constraints == (-1 if self.search is None else self.search.models.count - 1), self.now)
