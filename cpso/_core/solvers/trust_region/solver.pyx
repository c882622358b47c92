"""The trust-region method as a solver: one search after another, each of them reading the run's archive."""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, isinf, isnan
from libc.string cimport memcmp

from cpso._core.engine.feasibility cimport Limits
from cpso._core.engine.trials cimport Trial, archive_count, archived
from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY, ConstraintHandler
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
cdef double CAUTIOUS = 0.01  # and at the user's, whose basin is worth staying in
cdef double FAR = 1e300   # stands for the infinite value of a constraint that is met, as log(x) <= 1 is at 0


@cython.final
cdef class TrustRegion(RowSolver):
    """A search sets out from the run's best point if that is new, and otherwise from a random one."""

    name = "trust_region"

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, work.d)
        self.archive_size, self.now = ARCHIVE, State(IDLE, 0, 0, -1, 0, False, INFINITY, INFINITY)

    cdef int equip(self, Py_ssize_t constraints, Py_ssize_t known) except -1 with gil:
        self.search = self.adopt("search", Search(self.work, constraints, known, self.capacity))
        self.row = self.reals(None, self.search.samples.width)
        self.now.constraints, self.now.known = constraints, known
        return 0

    cdef bint is_outdone(self) noexcept nogil:
        return better(self.work.best.violation, self.work.best.value, self.now.violation, self.now.value)

    cdef double optimum(self) noexcept nogil:
        cdef bint found = self.search is not None and self.search.now.calls and self.search.is_valid()
        return self.search.centre[self.work.d] if found else INFINITY

    # The archive

    cdef void read(self, const Run* run, Py_ssize_t index) noexcept nogil:
        """A search that 0.2.0 began has no models of the constraints that are known before the call."""
        cdef Trial trial = archived(run.trials, index)
        cdef double* values = self.row + self.work.d + 1
        cdef Py_ssize_t k
        copy(self.row, trial.x, self.work.d)
        self.row[self.work.d] = trial.value
        copy(values, trial.constraints + run.limits.before - self.now.known, self.now.constraints)
        for k in range(self.now.known):
            if isinf(values[k]):
                values[k] = copysign(FAR, values[k])

    cdef bint look_up(self, const Run* run, const double* x) noexcept nogil:
        """Read a point's latest evaluation. One that has none counts as a failure."""
        cdef Py_ssize_t i, d = self.work.d
        for i in range(archive_count(run.trials) - 1, -1, -1):
            if memcmp(archived(run.trials, i).x, x, d * sizeof(double)) == 0:
                self.read(run, i)
                return True
        copy(self.row, x, d)
        self.row[d] = NAN
        return False

    cdef int set_out(self, const Run* run, const double* x, double radius) except -1 nogil:
        """Centre a search on an evaluated point, and say whether that is a point to begin at."""
        cdef const Limits* limits = run.limits
        cdef Py_ssize_t i, k
        self.now.oversized = limits.m * self.work.d * self.work.d > MOST_ENTRIES
        if self.now.oversized:
            return False
        if self.now.constraints != limits.m or self.now.known != limits.before:
            self.equip(limits.m, limits.before)
        for k in range(limits.m):
            self.search.steps.low[1 + k] = limits.lower[k] - limits.tolerance[k]
            self.search.steps.high[1 + k] = limits.upper[k] + limits.tolerance[k]
        self.look_up(run, x)
        if not self.search.move_to(self.row, radius):
            return False
        for i in range(archive_count(run.trials) - 1, -1, -1):
            self.read(run, i)
            if not (self.now.known and isnan(self.row[self.work.d + 1])):  # as in an archive that 0.2.0 saved
                self.search.recall(self.row)
        return True

    cdef int differentiate(self, const Run* run) except -1 nogil:
        """Give the search the derivatives, at its centre, of the constraints that are known before the call."""
        cdef const double* centre = self.search.centre
        if self.now.known:
            (<ConstraintHandler>run.constraints).differentiate(
                centre, centre + self.work.d + 1, self.search.models.jacobian
            )
        return 0

    # The contract

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef double radius = CAUTIOUS if self.cautious and self.now.searches == 0 else NARROW
        cdef State* now = &self.now
        cdef bint goes_on
        self.work.follow(run)
        if now.stage == IDLE:
            goes_on = self.is_outdone() and self.set_out(run, run.best, radius)
            if goes_on:
                self.differentiate(run)
            now.stage, now.searches = SEARCHING if goes_on and self.search.begin() else SEEDING, now.searches + 1
        elif now.stage == BEGINNING or now.stage == ADVANCING:
            self.differentiate(run)
            goes_on = self.search.begin() if now.stage == BEGINNING else self.search.advance()
            now.stage = SEARCHING if goes_on else ENDING
        if now.stage == SEARCHING:
            copy(self.work.rows, self.search.points, self.search.now.count * self.work.d)
        elif now.searches % 2 == 0 and archive_count(run.trials) == 0 and self.work.best.violation < INFINITY:
            copy(self.work.rows, run.best, self.work.d)  # no repair has succeeded yet, so let the best one go on
        else:
            self.seed()
        self.work.send(self.search.now.count if now.stage == SEARCHING else 1)
        return 0

    cdef void seed(self) noexcept nogil:
        cdef Py_ssize_t i, count = min(<Py_ssize_t>DRAWS, self.work.capacity)
        if self.now.searches > 1 or self.now.stage == ENDING:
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
            self.now.stage = BEGINNING if run.limits.before else SEARCHING
            if self.set_out(run, self.work.rows, WIDE) and (self.now.known or self.search.begin()):
                return ITERATED
            return self.finish()
        if self.now.stage == ENDING:
            return self.finish()
        cdef bint moved = False
        for i in range(count):
            self.look_up(run, self.work.point(i))
            self.search.take(self.row, i)
            moved |= memcmp(self.search.centre, self.row, self.work.d * sizeof(double)) == 0
        if self.now.known and moved:
            self.now.stage = ADVANCING
        elif not self.search.advance():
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
        return self.require(IDLE <= self.now.stage <= (SEEDING if self.search is None else ENDING), scalars)

    def restore(self, dict state, str prefix=""):
        if state[prefix + "constraints"] >= 0:
            constraints = len(state[prefix + "search.centre"]) - self.work.d - 1
            self.require(0 <= state[prefix + "known"] <= constraints, {prefix + "known": state[prefix + "known"]})
            self.equip(constraints, state[prefix + "known"])
        Part.restore(self, state, prefix)
        self.require(self.now.constraints == (-1 if self.search is None else self.search.models.count - 1), self.now)
