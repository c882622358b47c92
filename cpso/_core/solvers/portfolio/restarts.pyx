"""The turns of CMA-ES.

They are the two regimes of Hansen, "Benchmarking a BI-Population CMA-ES on the BBOB-2009 Function Testbed" (2009).
"""

cimport cython
from libc.math cimport INFINITY, isfinite, pow
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport SETTLED, Run
from cpso._core.linalg.dense cimport clip
from cpso._core.solvers.cma cimport CMAES, default_population
from cpso._core.solvers.portfolio.turns cimport (
    GO_ON, KINKED, NOWHERE, OPTIMUM, OVER, REFINE, ROUGH, RUGGED, STALLED, Finding, Turn, Verdict
)
from cpso._core.solvers.workspace cimport Point, Workspace


cdef enum:
    GENERATIONS = 50      # it takes about this many to converge,
    MORE_GENERATIONS = 6  # and this many more for each variable
    LARGE_SIZE = 10       # samples for each variable in the first large restart: enough to see a trend under ripples


cdef double WIDE_SIGMA = 0.2   # 2.5 of them either way cover the window
cdef double NARROWEST = 0.01   # a local restart's sigma is smaller, by a random factor down to this, as in BIPOP
cdef double AT_BEST = 0.7      # the share of local restarts that set out from the best point
cdef double LOCAL_COST = 0.35  # of those generations: a local restart begins near its end, and most give up early
cdef double LOCAL_WAIT = 0.05  # or it counts as this share of the remaining budget, up to all those generations
cdef double GLOBAL_COST = 0.7  # and the race ends most global restarts before they converge
cdef double HURRIED_COST = 0.3  # what a large one counts for,
cdef double AMPLE = 1.5        # while the budget has this many times its generations left
cdef double LEEWAY = 1.15      # a large one is expected to take this many times the generations of the one before
cdef double LAST_CHANCE = 1.8  # it takes all the calls left if they are under this many times its own: see `next_size`
cdef double GATHERED = 0.04    # a population on a trend has a smaller spread than this after those generations
cdef double CRAWLING = 1.5     # and a small one reaches the first mark within this many times as many
cdef double FIRST_MARK = 0.01  # the spread at which a global restart has most likely chosen its basin, and first races
cdef double MARK_RATIO = 5     # the spread falls by this factor from one race to the next
cdef double LAST_MARK = FIRST_MARK / 100  # one that is still in the race by then is on rough ground, and may finish
cdef double KEEPING_UP = 0.9   # it stays in the race while it is behind the best by less than this share of the bar


cdef class Restart(Turn):
    cdef CMAES strategy
    cdef Py_ssize_t least    # samples in a generation
    cdef double generations  # about how many it takes to converge

    def __init__(self, CMAES solver not None, Workspace work not None, sampler, terms):
        Turn.__init__(self, solver, work, sampler, terms)
        self.strategy, self.converges = solver, True
        self.least, self.generations = default_population(work.d), GENERATIONS + MORE_GENERATIONS * work.d

    cdef Point incumbent(self) noexcept nogil:
        return self.strategy.incumbent()

    cdef bint is_overdue(self, double times) noexcept nogil:
        return self.strategy.now.generations >= times * self.generations


@cython.final
cdef class LocalRestart(Restart):
    """A small population with a small step, mostly at the best point."""

    cdef int64_t restarts

    cdef double cost(self, double left) noexcept nogil:
        """A long run can afford to learn first what kind of landscape it has."""
        cdef double whole = self.least * self.generations
        cdef bint waits = self.landscape in (KINKED, RUGGED) and not self.work.open_ended
        return clip(LOCAL_WAIT * left if waits else 0, LOCAL_COST * whole, whole)

    cdef bint begin(self, double left) noexcept nogil:
        self.restarts += 1
        return (self.restarts == 1 or self.work.random.uniform() < AT_BEST) and self.begin_at(self.work.best, left)

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        self.strategy.restart(point.x, WIDE_SIGMA * pow(NARROWEST, self.work.random.uniform()), self.least)
        return True

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        """It could crawl along a ridge for most of the run, which is a waste where there are better basins."""
        return OVER if self.landscape == RUGGED and self.is_overdue(1) else Turn.review(self, outcome, run)

    cdef dict scalars(self):
        return Turn.scalars(self) | {"restarts": self.restarts}

    cdef int load_scalars(self, dict scalars) except -1:
        self.restarts = scalars["restarts"]
        return Turn.load_scalars(self, scalars)


@cython.final
cdef class GlobalRestart(Restart):
    """A population over the whole space, twice as large each time.

    One that does not gather in time has stalled: the landscape has no trend to follow. On a kinked landscape the first
    is small, to show that cheaply, and so are the next while the landscape counts as rugged.

    Each time its spread has fallen to a mark, it races a local search from its best sample. In a smooth basin it
    loses, and would spend most of its time on what the local search has already found.
    """

    cdef int64_t size  # of the last population
    cdef double took   # its generations if it was a large one, or else 0
    cdef double mark   # the spread at which it next races, or 0
    cdef double bar    # the value that the last local search reached

    def __init__(self, solver, work, sampler, terms):
        Restart.__init__(self, solver, work, sampler, terms)
        self.tests_trend = True

    cdef Py_ssize_t next_size(self, double left) noexcept nogil:
        """As far as the budget lets it converge, and an even number. With no budget, begin small.

        The calls that are too few for one more restart go to this one, since a smaller population would find less.
        """
        cdef double size = max(2 * self.size, 2 * self.least if self.work.open_ended else LARGE_SIZE * self.work.d)
        if self.landscape == RUGGED or self.landscape == KINKED and self.size == 0:
            size = 2 * self.least
        elif self.took and left < LAST_CHANCE * size * self.duration():
            size = INFINITY
        return <Py_ssize_t>clip(min(size, left / self.duration()), self.least, self.solver.capacity) // 2 * 2

    cdef double duration(self) noexcept nogil:
        """The generations that the next one is expected to take. On a clear trend it needs far fewer than usual."""
        return min(LEEWAY * self.took, self.generations) if self.took else self.generations

    cdef double cost(self, double left) noexcept nogil:
        """A large one counts for less while there is ample time, so that it begins soon enough to finish."""
        cdef Py_ssize_t size = self.next_size(left)
        cdef bint ample = left > AMPLE * size * self.duration() and not self.work.open_ended
        return (HURRIED_COST if ample and size > 2 * self.least else GLOBAL_COST) * size * self.duration()

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        self.size, self.mark, self.bar = self.next_size(left), FIRST_MARK, INFINITY
        self.strategy.restart(point.x, WIDE_SIGMA, self.size)
        return True

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        if self.has_stalled():
            return OVER
        if outcome == SETTLED or not self.strategy.now.spread < self.mark:
            return Turn.review(self, outcome, run)
        if isfinite(self.bar) and self.work.behind(self.strategy.now.value) >= KEEPING_UP * self.work.behind(self.bar):
            return OVER
        self.mark = self.mark / MARK_RATIO if self.mark > LAST_MARK else 0
        return REFINE if self.mark else GO_ON

    cdef bint has_stalled(self) noexcept nogil:
        if self.landscape == ROUGH or self.mark != FIRST_MARK:
            return False
        if self.strategy.now.spread > GATHERED:
            return self.is_overdue(1)
        return self.size == 2 * self.least and self.landscape in (KINKED, RUGGED) and self.is_overdue(CRAWLING)

    cdef void refined(self, double value) noexcept nogil:
        self.bar = value

    cdef Finding end(self, double* value) noexcept nogil:
        value[0] = min(self.strategy.now.value, self.bar)
        self.took = self.strategy.now.generations if self.size > 2 * self.least and not self.work.open_ended else 0
        if self.has_stalled():
            return STALLED
        return OPTIMUM if self.strategy.now.violation == 0 else NOWHERE

    cdef dict scalars(self):
        return Turn.scalars(self) | {"size": self.size, "took": self.took, "mark": self.mark, "bar": self.bar}

    cdef int load_scalars(self, dict scalars) except -1:
        self.size, self.mark, self.bar = scalars["size"], scalars["mark"], scalars["bar"]
        self.took = scalars["took"]
        return Turn.load_scalars(self, scalars)
