"""The solver of a run with several objectives, batch by batch or point by point.

Each place in a batch belongs to a particle. It takes that particle's move, or else a point from the breeder.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED, Run
from cpso._core.engine.front cimport UNUSABLE, Fate, FrontArchive
from cpso._core.engine.steady_state cimport SteadyState
from cpso._core.kernels.layout cimport CLAMP, get_point, set_point
from cpso._core.linalg.dense cimport copy
from cpso._core.solvers.pareto.breeding cimport FLIGHT, OPERATORS, Breeder, Operator
from cpso._core.solvers.pareto.smpso cimport Particles
from cpso._core.solvers.workspace cimport RowSolver, Workspace
from cpso._core.support.buffers cimport doubles
from cpso._core.support.threads cimport ThreadPool


cdef enum:
    PLACING = OPERATORS  # in place of an operator, for a particle's first point
    PATIENCE = 500       # points for each variable that a run with no budget goes on for, at least


@cython.final
cdef class ParetoSwarm(RowSolver):
    """Plain SMPSO unless `mixed`. `starts` holds the first points."""

    name = "pareto"

    cdef FrontArchive front
    cdef Particles particles
    cdef Breeder breeder      # None unless mixed
    cdef const double* starts
    cdef Py_ssize_t start_count
    cdef int32_t* operators   # by place in the batch
    cdef int64_t made         # points so far

    def __init__(self, Workspace work not None, FrontArchive front not None, starts, bint mixed):
        RowSolver.__init__(self, self.adopt("workspace", work), work.capacity)
        self.front, self.particles = front, self.adopt("particles", Particles(work, front, work.capacity))
        self.breeder = self.adopt("breeder", Breeder(self.particles) if mixed else None)
        self.starts, self.start_count = <double*>self.hold(doubles(starts)), len(starts)
        self.operators = self.indices("operators", self.capacity, PLACING + 1)
        self.avoids_repeats = work.discrete_count > 0

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i
        if self.made < self.capacity:
            self.scatter()
        for i in range(self.capacity):
            self.operators[i] = self.make(i, self.work.point(i))
        return self.capacity

    cdef void scatter(self) noexcept nogil:
        """Give each particle its first position."""
        cdef Py_ssize_t size = self.capacity * self.work.d
        self.work.draw(self.capacity)
        copy(self.work.rows, self.starts, self.start_count * self.work.d)
        copy(self.particles.x, self.work.rows, size)
        copy(self.particles.bests, self.work.rows, size)

    cdef int32_t make(self, Py_ssize_t i, double* point) noexcept nogil:
        """Write a point for particle i's place, and say how it came about."""
        self.made += 1
        if self.made <= self.capacity:
            copy(point, self.particles.x + i * self.work.d, self.work.d)
            return PLACING
        cdef Operator kind = FLIGHT if self.breeder is None else self.breeder.choose()
        if kind == FLIGHT:
            self.particles.move(i, point)
        else:
            self.breeder.breed(kind, point)
        return kind

    cdef void take(
        self, Py_ssize_t i, int32_t kind, const double* point, double violation, Py_ssize_t slot
    ) noexcept nogil:
        cdef Fate fate = <Fate>self.front.fates[slot]
        cdef const double* score = self.front.scores + slot * self.front.k
        if kind == FLIGHT or kind == PLACING or violation < self.particles.violations[i]:
            self.particles.land(i, point, violation, NULL if fate == UNUSABLE else score)
        if kind != PLACING and self.breeder is not None:
            self.breeder.credit(<Operator>kind, fate)

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            self.take(i, self.operators[i], self.work.point(i), self.work.violation[i], i)
        return self.verdict()

    cdef int verdict(self) noexcept nogil:
        """It has settled when the latter half of the run has brought no news."""
        cdef bint quiet = self.front.offered > 2 * self.front.news and self.made > PATIENCE * (10 + self.work.d)
        return SETTLED if self.front.count and quiet else ITERATED

    cdef dict scalars(self):
        return {"made": self.made}

    cdef int load_scalars(self, dict scalars) except -1:
        self.made = scalars["made"]
        return self.require(self.made >= 0, scalars)


@cython.final
cdef class SteadyPareto(SteadyState):
    """A ticket holds the place and the operator. `proposed`: the swarm has a batch out, which is given up."""

    name = "pareto"

    cdef ParetoSwarm swarm

    def __init__(self, ParetoSwarm swarm not None, bint proposed):
        SteadyState.__init__(self, swarm.work.d, swarm.work.random)
        self.swarm = swarm  # which the engine goes on saving
        if proposed:
            swarm.made -= swarm.capacity

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef Py_ssize_t i = self.swarm.made % self.swarm.capacity
        self.swarm.work.follow(run)
        if self.swarm.made == 0:
            self.swarm.scatter()
        if self.swarm.made >= self.swarm.capacity and run.tally.evaluations == 0 and self.crowd > 1:
            self.swarm.work.draw(1)  # More workers than particles have nothing to follow yet.
            self.ticket = self.swarm.work.random.below(self.swarm.capacity) * (PLACING + 1) + PLACING
        else:
            self.ticket = i * (PLACING + 1) + self.swarm.make(i, self.swarm.work.rows)
        set_point(self.batch(), 0, self.swarm.work.rows)
        self.batch().rule = CLAMP
        return 0

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        cdef int64_t ticket = max(self.ticket, 0)
        cdef Py_ssize_t i = ticket // (PLACING + 1) % self.swarm.capacity
        get_point(self.batch(), 0, self.swarm.work.rows)
        self.swarm.take(i, ticket % (PLACING + 1), self.swarm.work.rows, self.batch().violation[0], 0)
        return self.swarm.verdict()
