# build: hot
"""Differential evolution with a success history, an archive, a shrinking population and restarts.

One search is the L-SHADE of Tanabe and Fukunaga, "Improving the Search Performance of SHADE Using Linear Population
Size Reduction" (2014). Differences between members give the steps the size and shape of the population, so it can
follow a thin valid region into a corner. As in Muzakka et al.'s ARRDE (arXiv 2511.18429), searches of the whole space
alternate with searches that build on what is known. Here those keep most variables near the best point, and free the
others: in a design of several stages, one stage can often be rearranged while the rest stays as it is.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, fabs, tan
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memmove

from cpso._core.engine.contracts cimport ITERATED, SETTLED, Run
from cpso._core.kernels.layout cimport better
from cpso._core.linalg.dense cimport clip, copy
from cpso._core.solvers.workspace cimport RowSolver, Workspace
from cpso._core.support.threads cimport ThreadPool


cdef enum:
    HISTORY = 5      # generations whose successful controls are remembered. The last entry is fixed, as in jSO
    SIZE = 20        # members at scale 1, and one more for each 4 variables. Many small searches beat a few large ones
    LENGTH = 40      # calls for each variable before the first look at a search of scale 1
    LARGEST = 8      # the scale of the largest search. Its population and its length are in proportion to that
    RUNGS = 4        # looks at a search's progress, each after twice the calls of the one before
    RECALLED = 10    # searches of its kind with which it is compared there
    FIRST_WHOLE = 3  # searches of the whole space, before the best point is worth building on


cdef enum Kind:  # of a search, by where its first members lie
    WHOLE    # anywhere
    PARTIAL  # near the best point, in most variables
    CLOSING  # very near it in all. The best point is one of them, and it goes on until it converges


cdef struct Control:
    double f   # the scale factor F
    double cr  # the crossover rate CR


cdef Control FIRST = Control(0.5, 0.9)  # the customary values. A high CR suits variables that act together
cdef Control BOLD = Control(0.9, 0.9)   # the fixed entry, which keeps a small population from collapsing early
cdef double JITTER = 0.1        # the scale of a control's distribution about its entry, as in SHADE
cdef double ELITE = 0.2         # the share of the members that others move toward: p
cdef double PROMOTED = 0.4      # the share of the searches that go on from each rung
cdef double GATHERING = 0.5     # a population is converging if its spread falls to this share between two looks
cdef double FREED = 0.25        # the chance that a partial search frees a variable
# In the window's units:
cdef double REACH = 0.25        # how far its other variables may be from the best point, at most
cdef double CLOSE = 0.03        # the same for the closing search
cdef double BESIDE = 0.003      # a leader this near to the best point is in its basin
# Searches of the whole space get a share of the calls, which falls twice as fast as the budget is spent:
cdef double FIRST_SHARE = 0.9
cdef double LAST_SHARE = 0.15
cdef double CLOSING_SHARE = 0.15  # of the budget: the closing search begins when this much is left
cdef double CLOSING_SCALE = 1.5   # a small population loses directions on its way along a ridge
cdef double AFFORDABLE = 0.02   # of the calls so far, and of those left: the most that come before a first look


cdef struct State:
    int64_t kind
    int64_t size      # of the population; 0 between searches
    int64_t first     # its size at the start of this search
    int64_t archived  # members that were replaced, and are kept as ends of differences
    int64_t entry     # of the history, which the next successes update
    int64_t leader
    int64_t stale     # generations since the leader improved
    int64_t has_led   # this search has found a best point of the run
    int64_t rung      # looks at it so far
    int64_t wholes    # searches of the whole space so far,
    int64_t partials  # and partial ones
    int64_t closed    # the closing search has begun
    double credit     # calls that searches of the whole space are owed
    double total      # calls of all searches,
    double spent      # and of this one
    double length     # calls over which its population shrinks
    double spread     # of its population at the last look
    double look       # `spent` at the next look


@cython.final
cdef class DifferentialEvolution(RowSolver):
    """`update` returns SETTLED at the end of each search, and the next batch begins another."""

    name = "differential_evolution"

    cdef State now
    cdef Py_ssize_t smallest  # the first population at scale 1
    cdef Py_ssize_t last      # the population that a search shrinks to
    cdef double* members
    cdef double* violation
    cdef double* value
    cdef double* archive
    cdef double* standings    # by kind of search and rung: the violations and values of recent leaders, latest first
    cdef Control* history
    cdef Control* controls    # of the trials

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, LARGEST * (SIZE + work.d // 4))
        self.smallest = min(SIZE + work.d // 4, self.capacity)
        self.last = self.smallest * 3 // 4
        self.members = self.reals("members", self.capacity * work.d)
        self.violation = self.reals("violation", self.capacity)
        self.value = self.reals("value", self.capacity)
        self.archive = self.reals("archive", self.capacity * work.d)
        self.standings = self.reals("standings", 2 * RUNGS * 2 * RECALLED)
        self.array_of("standings").fill(NAN)
        self.history = <Control*>self.reals("history", 2 * HISTORY)
        self.controls = <Control*>self.reals("controls", 2 * self.capacity)

    cdef int propose(self, const Run* run) except -1 nogil:
        self.work.follow(run)
        if run.tally.progress > 1 - CLOSING_SHARE and not self.now.closed and self.work.best.violation == 0:
            self.restart(CLOSING, CLOSING_SCALE)
        elif self.now.size == 0:
            self.choose_restart(run.tally.max_evals - run.tally.evaluations)
        return RowSolver.propose(self, run)

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        cdef double share = max(FIRST_SHARE - 2 * run.tally.progress, LAST_SHARE)
        self.now.credit += self.batch().count * (share - (self.now.kind == WHOLE))
        return RowSolver.learn(self, run, pool)

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i, size = self.now.size
        if size == 0:
            return self.work.scatter(self.now.first) if self.now.kind == WHOLE else self.surround_best(self.now.first)
        cdef const int32_t* ranking = self.work.rank(self.violation, self.value, size)
        for i in range(size):
            self.controls[i] = self.draw_control()
            self.make_trial(i, ranking[self.work.random.below(max(2, <Py_ssize_t>(ELITE * size)))])
        return size

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t i
        now.spent += count
        now.total += count
        if now.size == 0:
            now.size = now.first
            for i in range(now.size):
                self.replace(i)
            if now.kind == CLOSING:
                now.leader, self.violation[0], self.value[0] = 0, self.work.best.violation, self.work.best.value
                copy(self.members, self.work.best.x, self.work.d)
            return ITERATED
        now.stale += 1
        self.select()
        self.shrink()
        if not (self.has_converged() or self.has_fallen_behind()):
            return ITERATED
        now.size = now.leader = 0
        return SETTLED

    # Restarts

    cdef void choose_restart(self, double left) noexcept nogil:
        """The scales go 1, 2, 1, 4, 1, 2, 1, 8, so that each gets the same calls: nobody knows which one is needed."""
        cdef State* now = &self.now
        cdef double affordable = max(AFFORDABLE * min(now.total, left) / (LENGTH * self.work.d), 1)
        if now.wholes >= FIRST_WHOLE and now.credit < 0 and self.work.best.violation == 0:
            now.partials += 1
            self.restart(PARTIAL, min(2 - now.partials % 2, affordable))
        else:
            now.wholes += 1
            self.restart(WHOLE, min(now.wholes & -now.wholes, LARGEST, affordable))

    cdef void restart(self, Kind kind, double scale) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t k
        now.kind, now.first = kind, min(<Py_ssize_t>(scale * self.smallest), self.capacity)
        now.closed |= kind == CLOSING
        now.look = INFINITY if kind == CLOSING else scale * LENGTH * self.work.d
        now.length = scale * LENGTH * self.work.d * (1 << (RUNGS - 2))
        now.spent = now.size = now.leader = now.archived = now.entry = now.stale = now.has_led = now.rung = 0
        for k in range(HISTORY):
            self.history[k] = FIRST if k < HISTORY - 1 else BOLD

    cdef Py_ssize_t surround_best(self, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef bint partial = self.now.kind == PARTIAL
        cdef double low, high, radius, x, reach = REACH * (1 - self.work.random.uniform()) if partial else CLOSE
        self.work.uniforms(self.work.rows, size * self.work.d)
        for j in range(self.work.d):
            x = self.work.best.x[j]
            radius = self.work.window.unit[j] * (1 if partial and self.work.random.uniform() < FREED else reach)
            radius = max(radius, self.work.spacing(j, x))
            low, high = max(self.work.low[j], x - radius), min(self.work.high[j], x + radius)
            for i in range(size):
                self.work.point(i)[j] = low + (high - low) * self.work.point(i)[j]
        return size

    # A generation

    cdef Control draw_control(self) noexcept nogil:
        """F is Cauchy. CR is triangular, with the deviation of SHADE's normal distribution, which is slow to draw."""
        cdef Control mean = self.history[self.work.random.below(HISTORY)]
        cdef double f = mean.f + JITTER * tan(M_PI * self.work.random.uniform())
        cdef double cr = self.work.random.uniform()
        cr = mean.cr + 2.45 * JITTER * (cr - self.work.random.uniform())
        return Control(min(f, 1) if f > 0 else mean.f, min(fabs(cr), 1))

    cdef void make_trial(self, Py_ssize_t i, Py_ssize_t pbest) noexcept nogil:
        """v = x + F (x_pbest - x) + F (x_r1 - x_r2), taken where a uniform draw is at most CR."""
        cdef Py_ssize_t j, d = self.work.d, size = self.now.size
        cdef Py_ssize_t r1 = self.work.random.below(size), r2 = self.work.random.below(size + self.now.archived - 1)
        r2 += r2 >= r1
        cdef const double* a = self.members + r1 * d
        cdef const double* b = self.members + r2 * d if r2 < size else self.archive + (r2 - size) * d
        cdef const double* x = self.members + i * d
        cdef const double* lead = self.members + pbest * d
        cdef Control control = self.controls[i]
        cdef double* trial = self.work.point(i)
        cdef double inside
        self.work.uniforms(trial, d)
        trial[self.work.random.below(d)] = 0
        for j in range(d):
            trial[j] = x[j] + (control.f if trial[j] <= control.cr else 0) * (lead[j] - x[j] + a[j] - b[j])
        for j in range(d):  # half way to a bound that it crosses, since members that pile up there never leave
            inside = clip(trial[j], self.work.low[j], self.work.high[j])
            if inside != trial[j] and self.work.real[j]:
                trial[j] = (x[j] + inside) / 2

    cdef void select(self) noexcept nogil:
        """Keep the trials that are no worse than their members, and note the Lehmer means of the controls that won.

        A success weighs as much as its step is long (Viktorin et al., "Distance Based Parameter Adaptation for
        Success-History Based Differential Evolution", 2019). Unlike a gain, that also holds between invalid points.
        """
        cdef State* now = &self.now
        cdef Control sums = Control(0, 0), squares = Control(0, 0), control
        cdef Py_ssize_t i, d = self.work.d
        cdef double weight
        for i in range(now.size):
            if better(self.work.violation[i], self.work.value[i], self.violation[i], self.value[i]):
                control, weight = self.controls[i], self.distance(self.work.point(i), self.members + i * d)
                sums.f += weight * control.f
                sums.cr += weight * control.cr
                squares.f += weight * control.f * control.f
                squares.cr += weight * control.cr * control.cr
                self.retire(i)
                self.replace(i)
            elif not better(self.violation[i], self.value[i], self.work.violation[i], self.work.value[i]):
                self.replace(i)  # so that the population drifts across plateaus
        if 0 < sums.cr < INFINITY and 0 < sums.f < INFINITY:
            control = self.history[now.entry]
            self.history[now.entry] = Control(
                (control.f + squares.f / sums.f) / 2, (control.cr + squares.cr / sums.cr) / 2
            )
            now.entry = (now.entry + 1) % (HISTORY - 1)

    cdef double distance(self, const double* a, const double* b) noexcept nogil:
        """The mean over the variables, in the window's units."""
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.work.d):
            if self.work.window.unit[j] > 0:
                total += fabs(a[j] - b[j]) / self.work.window.unit[j]
        return total / self.work.d

    cdef void retire(self, Py_ssize_t i) noexcept nogil:
        """Copy member i to the archive, over a random one once that is as large as the population."""
        cdef Py_ssize_t place = self.now.archived
        if place < self.now.size:
            self.now.archived += 1
        else:
            place = self.work.random.below(place)
        copy(self.archive + place * self.work.d, self.members + i * self.work.d, self.work.d)

    cdef void replace(self, Py_ssize_t i) noexcept nogil:
        """Let point i of the batch be member i."""
        cdef State* now = &self.now
        cdef double violation = self.work.violation[i], value = self.work.value[i]
        if better(violation, value, self.violation[now.leader], self.value[now.leader]):
            now.leader, now.stale = i, 0
            now.has_led |= not better(self.work.best.violation, self.work.best.value, violation, value)
        self.violation[i], self.value[i] = violation, value
        copy(self.members + i * self.work.d, self.work.point(i), self.work.d)

    cdef void shrink(self) noexcept nogil:
        """Drop the worst members, so that the size falls in a straight line over the calls."""
        cdef State* now = &self.now
        cdef Py_ssize_t i, worst, d = self.work.d
        while now.size > self.last + 0.5 + (now.first - self.last) * max(1 - now.spent / now.length, 0):
            now.size -= 1
            worst = now.size if now.leader != now.size else 0
            for i in range(now.size):
                if better(self.violation[worst], self.value[worst], self.violation[i], self.value[i]):
                    worst = i
            if worst != now.size:
                self.violation[worst], self.value[worst] = self.violation[now.size], self.value[now.size]
                copy(self.members + worst * d, self.members + now.size * d, d)
            if now.leader == now.size:
                now.leader = worst
        now.archived = min(now.archived, now.size)

    # The end of a search

    cdef bint has_converged(self) noexcept nogil:
        """Whether it is stuck: for a few generations if most members have the leader's value, or else for many."""
        cdef double lead = self.value[self.now.leader], negligible = self.work.negligible(lead)
        cdef Py_ssize_t i, level = 0
        for i in range(self.now.size):
            level += self.violation[i] == 0 and self.value[i] - lead <= negligible
        return self.now.stale > (5 if 4 * level > 3 * self.now.size else 100 + 5 * self.work.d)

    cdef bint has_fallen_behind(self) noexcept nogil:
        """Whether it does worse than other searches did, or is merely finding the best point again.

        One that leads the run gets one more rung, and then goes on only while it gathers, since it may crawl for ever.
        """
        cdef State* now = &self.now
        if now.spent < now.look:
            return False
        cdef double violation = self.violation[now.leader], value = self.value[now.leader]
        cdef bint leads = not better(self.work.best.violation, self.work.best.value, violation, value)
        cdef bint promoted = now.rung < RUNGS and self.is_promoted(violation, value)
        now.rung, now.look = now.rung + 1, now.spent + min(now.spent, now.length)
        cdef const double* leader = self.members + now.leader * self.work.d
        cdef double before = now.spread
        cdef Py_ssize_t i
        now.spread = 0
        for i in range(now.size):
            now.spread += self.distance(leader, self.members + i * self.work.d) / now.size
        if leads:
            return now.rung > RUNGS and not now.spread < GATHERING * before
        return not promoted or now.rung >= RUNGS or not now.has_led and self.distance(leader, self.work.best.x) < BESIDE

    cdef bint is_promoted(self, double violation, double value) noexcept nogil:
        """Enter a score at this rung, and say whether it is among the better ones.

        This is the successive halving of Li et al., "A System for Massively Parallel Hyperparameter Tuning" (2020).
        It goes by ranks, so it also suits an objective that is nearly level far from its minima.
        """
        cdef double* scores = self.standings + (self.now.kind * RUNGS + self.now.rung) * 2 * RECALLED
        cdef Py_ssize_t k, known = 0, ahead = 0
        for k in range(RECALLED):
            if scores[2 * k] >= 0:
                known += 1
                ahead += better(scores[2 * k], scores[2 * k + 1], violation, value)
        memmove(scores + 2, scores, 2 * (RECALLED - 1) * sizeof(double))
        scores[0], scores[1] = violation, value
        return ahead <= PROMOTED * known

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        cdef State* now = &self.now
        return self.require(
            (now.size == 0 or self.last <= now.size <= now.first) and 0 <= now.first <= self.capacity
            and 0 <= now.leader < max(now.size, 1) and 0 <= now.archived <= self.capacity
            and 0 <= now.entry < HISTORY - 1 and now.rung >= 0 and WHOLE <= now.kind <= CLOSING
            and (now.kind != CLOSING or now.look == INFINITY),
            scalars,
        )
