"""The ways in which a portfolio uses a solver: resume it for a while, or restart it and let it converge."""

cimport cython
from libc.math cimport INFINITY, isfinite, pow

from cpso._core.engine.contracts cimport ITERATED, SETTLED
from cpso._core.linalg.dense cimport clip
from cpso._core.solvers.cma cimport CMAES, default_population
from cpso._core.solvers.lbfgs.solver cimport LBFGS
from cpso._core.solvers.swarm.swarm cimport ParticleSwarm

from cpso._core.solvers.sampling import Sample


cdef enum:
    ITERATIONS = 20  # in a short turn: enough to show progress, and few enough that the others need not wait long


cdef double WIDE_SIGMA = 0.2   # 2.5 of them either way cover the window
cdef double NARROWEST = 0.01   # a local restart's sigma is smaller, by a random factor down to this, as in BIPOP
cdef double AT_BEST = 0.7      # the share of local restarts that set out from the best point
cdef double FIRST_MARK = 0.01  # the spread at which a wide search has most likely chosen its basin


cdef class Turn(Part):
    """turns.pxd explains the arguments."""

    def __init__(
        self, Solver solver not None, Workspace work not None, *, double share, double smooth_share,
        rough_share=None, double wide_share=0, RowSolver sampler=None, int patience=0, int smooth_patience=0,
    ):
        self.solver, self.work = solver, work
        self.share, self.smooth_share = share, smooth_share
        self.rough_share = share if rough_share is None else rough_share
        self.wide_share = wide_share
        self.sampler = Sample(work) if sampler is None else sampler
        self.patience, self.smooth_patience = patience, smooth_patience

    cdef void frame(self) noexcept nogil:
        """Where most of the best point's values are small, 4 turns in 5 close in on them; where some are, 1 in 3.

        The others see the whole space, since the values may be small only by chance, or in a local optimum. With
        no budget, half of them do: the run must not end before it has looked at both.
        """
        cdef int64_t taken = self.standing.taken
        self.work.window.open()
        cdef double smallness = self.work.window.smallness(self.work.best.x) if self.work.best.violation == 0 else 0
        cdef bint usually = taken % 2 == 0 if self.work.open_ended else taken % 5 != 3
        if not (usually if smallness > 0.5 else smallness > 0 and taken % 3 == 1):
            return
        cdef double margin = 2.5 + 3 * self.work.random.uniform()  # at 2, the largest value would lie on the edge
        while self.work.window.narrow(self.work.best.x, margin, False) and self.work.random.below(2):
            pass  # those that are smaller still may have a scale of their own, or an optimum at 0
        if taken % 5 == 1:
            self.work.window.relax(1 - self.work.random.uniform() ** 2)

    cdef double cost(self, double left) noexcept nogil:
        return ITERATIONS * self.solver.capacity

    cdef bint begin(self, double left) noexcept nogil:
        return False

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        return False

    cdef Verdict review(self, int outcome) noexcept nogil:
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
    """The solver goes on from where it was, for a few iterations, or for as many passes over `sweep` points."""

    cdef Py_ssize_t sweep
    cdef int64_t iterations  # left in this turn

    def __init__(self, Solver solver not None, work, *, Py_ssize_t sweep=0, **standing):
        Turn.__init__(self, solver, work, **standing)
        self.sweep = max(sweep, solver.capacity)

    cdef double cost(self, double left) noexcept nogil:
        return ITERATIONS * self.sweep

    cdef bint begin(self, double left) noexcept nogil:
        self.iterations = ITERATIONS * (self.sweep // self.solver.capacity)
        return True

    cdef Verdict review(self, int outcome) noexcept nogil:
        self.iterations -= 1
        return GO_ON if self.iterations > 0 and outcome != SETTLED else OVER

    cdef dict scalars(self):
        return Turn.scalars(self) | {"iterations": self.iterations}

    cdef int load_scalars(self, dict scalars) except -1:
        self.iterations = scalars["iterations"]
        return Turn.load_scalars(self, scalars)


@cython.final
cdef class ResumeSwarm(Resume):
    """A swarm that has collapsed by the end of a turn is drawn anew."""

    def __init__(self, ParticleSwarm solver not None, work, **standing):
        Resume.__init__(self, solver, work, **standing)

    cdef Verdict review(self, int outcome) noexcept nogil:
        return Resume.review(self, ITERATED)  # whether the run has settled is not for the swarm to say

    cdef Finding end(self, double* value) noexcept nogil:
        if (<ParticleSwarm>self.solver).collapsed():
            (<ParticleSwarm>self.solver).restart()
        return NO_SEARCH


cdef class Multistart(Turn):
    """A descent from the best of a sample."""

    cdef LBFGS descent

    def __init__(self, LBFGS solver not None, work, **standing):
        Turn.__init__(self, solver, work, **standing)
        self.descent = solver

    cdef double cost(self, double left) noexcept nogil:
        return ITERATIONS * (self.work.d + 4)  # a gradient and a line search each

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        return self.descent.start(point)

    cdef Finding end(self, double* value) noexcept nogil:
        value[0] = self.descent.now.value
        return OPTIMUM if self.descent.now.iterations > 0 else NOWHERE


@cython.final
cdef class Foray(Multistart):
    """The same, from a sample of a special kind. Most end at once, and so say nothing about other optima."""

    cdef double cost(self, double left) noexcept nogil:
        return self.sampler.capacity + 4 * (self.work.d + 4) * (self.work.real_count > 0)

    cdef Finding end(self, double* value) noexcept nogil:
        return NO_SEARCH


cdef class Restart(Turn):
    """The two regimes of Hansen, "Benchmarking a BI-Population CMA-ES on the BBOB-2009 Function Testbed" (2009)."""

    cdef CMAES strategy
    cdef Py_ssize_t least    # samples in a generation
    cdef double generations  # about how many it takes to converge
    cdef public bint left_out  # another CMA-ES does its work

    def __init__(self, CMAES solver not None, Workspace work not None, **standing):
        Turn.__init__(self, solver, work, **standing)
        self.strategy, self.converges = solver, True
        self.least, self.generations = default_population(work.d), 50 + 6 * work.d

    cdef Point incumbent(self) noexcept nogil:
        return self.strategy.incumbent()


@cython.final
cdef class LocalRestart(Restart):
    """A small population with a small step, mostly at the best point."""

    cdef int64_t restarts

    cdef double cost(self, double left) noexcept nogil:
        """It starts near its end, and most give up early."""
        return INFINITY if self.left_out else 0.35 * self.least * self.generations

    cdef bint begin(self, double left) noexcept nogil:
        self.restarts += 1
        return (self.restarts == 1 or self.work.random.uniform() < AT_BEST) and self.begin_at(self.work.best, left)

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        self.strategy.restart(point.x, WIDE_SIGMA * pow(NARROWEST, self.work.random.uniform()), self.least)
        return True

    cdef dict scalars(self):
        return Turn.scalars(self) | {"restarts": self.restarts}

    cdef int load_scalars(self, dict scalars) except -1:
        self.restarts = scalars["restarts"]
        return Turn.load_scalars(self, scalars)


@cython.final
cdef class GlobalRestart(Restart):
    """A population over the whole space, twice as large each time.

    Each time its spread has fallen fivefold, it races a descent from its best sample. In a smooth basin it loses,
    and would spend most of its time on what the descent has already found.
    """

    cdef int64_t size  # of the last population
    cdef double mark   # the spread at which it next races, or 0
    cdef double bar    # the value that the last descent reached

    cdef Py_ssize_t next_size(self, double left) noexcept nogil:
        """As far as the budget lets it converge. With no budget, begin small."""
        cdef double size = max(2 * self.size, 2 * self.least if self.work.open_ended else 10 * self.work.d)
        return <Py_ssize_t>clip(min(size, left / self.generations), self.least, self.solver.capacity) // 2 * 2

    cdef double cost(self, double left) noexcept nogil:
        """The race ends most before they converge."""
        return INFINITY if self.left_out else 0.7 * self.next_size(left) * self.generations

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        self.size, self.mark, self.bar = self.next_size(left), FIRST_MARK, INFINITY
        self.strategy.restart(point.x, WIDE_SIGMA, self.size)
        return True

    cdef Verdict review(self, int outcome) noexcept nogil:
        if outcome == SETTLED or not self.strategy.now.spread < self.mark:
            return Turn.review(self, outcome)
        if isfinite(self.bar) and self.work.behind(self.strategy.now.value) >= 0.9 * self.work.behind(self.bar):
            return OVER
        self.mark = self.mark / 5 if self.mark > FIRST_MARK / 100 else 0
        return REFINE if self.mark else GO_ON

    cdef void refined(self, double value) noexcept nogil:
        self.bar = value

    cdef Finding end(self, double* value) noexcept nogil:
        value[0] = min(self.strategy.now.value, self.bar)
        return OPTIMUM if self.strategy.now.violation == 0 else NOWHERE

    cdef dict scalars(self):
        return Turn.scalars(self) | {"size": self.size, "mark": self.mark, "bar": self.bar}

    cdef int load_scalars(self, dict scalars) except -1:
        self.size, self.mark, self.bar = scalars["size"], scalars["mark"], scalars["bar"]
        return Turn.load_scalars(self, scalars)
