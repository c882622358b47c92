"""The ways in which a portfolio uses any solver: resume it for a while, or restart it and let it converge."""

cimport cython

from cpso._core.engine.contracts cimport ITERATED, SETTLED
from cpso._core.solvers.local_search cimport LocalSearch, Reached
from cpso._core.solvers.swarm.swarm cimport ParticleSwarm


cdef enum:
    ITERATIONS = 20       # in a short turn: enough to show progress, and few enough that the others need not wait long
    SHORT_ITERATIONS = 4  # of a local search from a sample that is no better than the best point: it soon gives up
    # Where the best point has small values, some turns zoom in on them. The others see the whole space, since the
    # values may be small only by chance, or in a local optimum.
    MOSTLY = 5            # where most values are small, all turns but one in this many zoom in;
    WIDE_TURN = 3         # it is this one, so that a short run zooms in throughout
    SOMETIMES = 3         # where only some are, one turn in this many does


cdef double LEAST_MARGIN = 2.5  # of a window's unit over the largest value in it. At 2, that would lie on the edge
cdef double MARGIN_RANGE = 3    # a random part is added, so that no two turns have the same edge
cdef double MARGIN = 4          # the middle of that range


cdef class Turn(Part):
    """`terms` has the fields of turns.pxd's Terms."""

    def __init__(self, Solver solver not None, Workspace work not None, RowSolver sampler not None, dict terms):
        self.solver, self.work, self.sampler, self.terms = solver, work, sampler, terms

    def lead(self, bint followed):
        """Take the refiner's place. `followed` says that another turn is to come right after the first of these."""
        self.leads = True

    cdef bint is_able(self) noexcept nogil:
        return True

    cdef bint is_outdone(self) noexcept nogil:
        return self.standing.quiet == 0

    cdef void frame(self) noexcept nogil:
        """With no budget, every other turn sees the whole space: the run must not end before it has looked at both."""
        cdef int64_t taken = self.standing.taken
        self.work.window.open()
        cdef double smallness = self.work.window.smallness(self.work.best.x) if self.work.best.violation == 0 else 0
        cdef bint usually = taken % 2 == 0 if self.work.open_ended else taken % MOSTLY != WIDE_TURN
        if not (usually if smallness > 0.5 else smallness > 0 and taken % SOMETIMES == 1):
            return
        cdef double margin = LEAST_MARGIN + MARGIN_RANGE * self.work.random.uniform()
        while self.work.window.narrow(self.work.best.x, margin, False) and self.work.random.below(2):
            pass  # those that are smaller still may have a scale of their own, or an optimum at 0
        if taken % MOSTLY == 1:  # the optimum may also lie at a scale in between
            self.work.window.relax(1 - self.work.random.uniform() ** 2)

    cdef void zoom_in(self) noexcept nogil:
        while self.work.window.narrow(self.work.best.x, MARGIN, True):
            pass

    cdef double cost(self, double left) noexcept nogil:
        return ITERATIONS * self.solver.capacity

    cdef bint begin(self, double left) noexcept nogil:
        return False

    cdef bint open(self, double left) noexcept nogil:
        return self.begin(left)

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        return False

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        return OVER if outcome == SETTLED else GO_ON

    cdef Point incumbent(self) noexcept nogil:
        return self.work.best

    cdef void refined(self, double value) noexcept nogil:
        pass

    cdef Finding end(self, double* value) noexcept nogil:
        return NO_SEARCH

    cdef dict scalars(self):
        return self.standing

    cdef int load_scalars(self, dict scalars) except -1:
        self.standing = scalars
        return 0


cdef class Resume(Turn):
    """The solver goes on from where it was, for a few iterations. It opens a run with a single one."""

    cdef int64_t iterations  # left in this turn

    cdef Py_ssize_t round_size(self) noexcept nogil:
        """The points that count as one of those iterations."""
        return self.solver.capacity

    cdef double cost(self, double left) noexcept nogil:
        return ITERATIONS * self.round_size()

    cdef bint begin(self, double left) noexcept nogil:
        self.iterations = ITERATIONS * (self.round_size() // self.solver.capacity)
        return True

    cdef bint open(self, double left) noexcept nogil:
        self.iterations = 1
        return True

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        self.iterations -= 1
        return GO_ON if self.iterations > 0 and outcome != SETTLED else OVER

    cdef dict scalars(self):
        return Turn.scalars(self) | {"iterations": self.iterations}

    cdef int load_scalars(self, dict scalars) except -1:
        self.iterations = scalars["iterations"]
        return Turn.load_scalars(self, scalars)


@cython.final
cdef class Sweeps(Resume):
    """For a solver that changes one variable in each point: it passes a few times over all of them."""

    cdef Py_ssize_t round_size(self) noexcept nogil:
        return max(self.work.d, self.solver.capacity)


@cython.final
cdef class Generations(Resume):
    """For a solver whose population varies in size. Its turns are counted in points, and outlast its restarts."""

    cdef Py_ssize_t round_size(self) noexcept nogil:
        return min(20 + 2 * self.work.d, 100)  # a population of middling size

    cdef bint begin(self, double left) noexcept nogil:
        self.iterations = ITERATIONS * self.round_size()
        return True

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        self.iterations -= self.solver.batch().count
        return GO_ON if self.iterations > 0 else OVER


@cython.final
cdef class ResumeSwarm(Resume):
    """A swarm that has collapsed by the end of a turn is drawn anew."""

    def __init__(self, ParticleSwarm solver not None, work, sampler, terms):
        Resume.__init__(self, solver, work, sampler, terms)

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        return Resume.review(self, ITERATED, run)  # whether the run has settled is not for the swarm to say

    cdef Finding end(self, double* value) noexcept nogil:
        if (<ParticleSwarm>self.solver).collapsed():
            (<ParticleSwarm>self.solver).restart()
        return NO_SEARCH


cdef class Multistart(Turn):
    """A local search from the best of a sample."""

    cdef LocalSearch search

    def __init__(self, LocalSearch solver not None, work, sampler, terms):
        Turn.__init__(self, solver, work, sampler, terms)
        self.search = solver

    cdef double cost(self, double left) noexcept nogil:
        return ITERATIONS * self.search.iteration_cost

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        return self.search.start(point)

    cdef Finding end(self, double* value) noexcept nogil:
        cdef Reached reached = self.search.reached()
        value[0] = reached.value
        return OPTIMUM if reached.iterations > 0 else NOWHERE


@cython.final
cdef class ShortRestart(Multistart):
    """The same, from a sample of a special kind. Most end at once, and so say nothing about other optima."""

    cdef double cost(self, double left) noexcept nogil:
        return self.sampler.capacity + SHORT_ITERATIONS * self.search.iteration_cost * (self.work.real_count > 0)

    cdef Finding end(self, double* value) noexcept nogil:
        return NO_SEARCH
