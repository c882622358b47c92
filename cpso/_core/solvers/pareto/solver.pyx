"""The solver of a run with several objectives, batch by batch or point by point.

Each place in a batch belongs to a particle. It takes that particle's move, or else a point from the breeder. In an
expensive run, the first batches come from a model instead, and the particles then set out with its front.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED, Run
from cpso._core.engine.front cimport UNUSABLE, Fate, FrontArchive
from cpso._core.engine.steady_state cimport SteadyState, copy_point
from cpso._core.kernels.layout cimport CLAMP, get_point, set_point
from cpso._core.linalg.dense cimport copy
from cpso._core.solvers.pareto.breeding cimport FLIGHT, OPERATORS, Breeder, Operator
from cpso._core.solvers.pareto.smpso cimport Particles
from cpso._core.solvers.workspace cimport RowSolver, Workspace
from cpso._core.support.buffers cimport doubles
from cpso._core.support.part cimport Part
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
    cdef RowSolver model      # or None
    cdef int64_t model_calls  # the points that it is to propose,
    cdef int64_t modelled     # and has proposed
    cdef bint modelling       # the latest batch is the model's

    def __init__(self, Workspace work not None, FrontArchive front not None, starts, bint mixed):
        RowSolver.__init__(self, self.adopt("workspace", work), work.capacity)
        self.front, self.particles = front, self.adopt("particles", Particles(work, front, work.capacity))
        self.breeder = self.adopt("breeder", Breeder(self.particles) if mixed else None)
        self.starts, self.start_count = <double*>self.hold(doubles(starts)), len(starts)
        self.operators = self.indices("operators", self.capacity, PLACING + 1)
        self.avoids_repeats = work.discrete_count > 0

    def add_model(self, make, int64_t calls):
        """Begin with that many points from `make(workspace)`, which also proposes the starts."""
        self.model, self.model_calls = self.adopt("model", make(self.work)), calls
        self.names, self.archive_size = (self.name, self.model.name), self.model.archive_size

    cdef bint consult_model(self, const Run* run) except -1 nogil:
        """Have it propose the next batch, if that is its to propose."""
        cdef bint due = self.made == 0 and self.modelled < self.model_calls
        if due:
            self.model.propose(run)
            self.modelled += self.batch().count
        self.modelling = due
        return due

    cdef int propose(self, const Run* run) except -1 nogil:
        return 0 if self.consult_model(run) else RowSolver.propose(self, run)

    cdef Py_ssize_t author(self) noexcept nogil:
        return self.modelling and self.model is not None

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
        copy(self.work.rows, self.starts, 0 if self.modelled else self.start_count * self.work.d)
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
        for i in range(0 if self.modelling else count):
            self.take(i, self.operators[i], self.work.point(i), self.work.violation[i], i)
        return self.verdict()

    cdef int verdict(self) noexcept nogil:
        """It has settled when the latter half of the run has brought no news."""
        cdef bint quiet = self.front.offered > 2 * self.front.news and self.made > PATIENCE * (10 + self.work.d)
        return SETTLED if self.front.count and quiet else ITERATED

    cdef dict scalars(self):
        return {"made": self.made, "modelled": self.modelled, "modelling": self.modelling}

    cdef int load_scalars(self, dict scalars) except -1:
        self.made, self.modelled, self.modelling = scalars["made"], scalars["modelled"], scalars["modelling"]
        return self.require(self.made >= 0, scalars)

    def restore(self, dict state, str prefix=""):
        """A run that was saved without a model goes on without one, unless it has yet to begin."""
        fresh = {} if self.model is None else self.model.state(prefix + "model.")
        Part.restore(self, fresh | {prefix + "modelled": 0, prefix + "modelling": False} | state, prefix)


@cython.final
cdef class SteadyPareto(SteadyState):
    """A ticket holds the place and the operator, or is -1 for the model's points.

    `proposed` says that the swarm has a batch out, which is given up.
    """

    name = "pareto"

    cdef ParetoSwarm swarm

    def __init__(self, ParetoSwarm swarm not None, bint proposed):
        SteadyState.__init__(self, swarm.work.d, swarm.work.random)
        self.swarm = swarm  # which the engine goes on saving
        self.names, self.archive_size = swarm.names, swarm.archive_size
        if swarm.model is not None:
            swarm.model.go_one_by_one(proposed and swarm.modelling)
        if proposed and swarm.modelling:
            swarm.modelled -= swarm.batch().count
        elif proposed:
            swarm.made -= swarm.capacity

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef Py_ssize_t i = self.swarm.made % self.swarm.capacity
        if self.swarm.consult_model(run):
            copy_point(self.batch(), 0, self.swarm.batch(), 0)
            self.ticket = -1
            self.batch().rule = CLAMP
            return 0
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
        if self.ticket < 0:
            return ITERATED
        cdef int64_t ticket = self.ticket
        cdef Py_ssize_t i = ticket // (PLACING + 1) % self.swarm.capacity
        get_point(self.batch(), 0, self.swarm.work.rows)
        self.swarm.take(i, ticket % (PLACING + 1), self.swarm.work.rows, self.batch().violation[0], 0)
        return self.swarm.verdict()

    cdef Py_ssize_t author(self) noexcept nogil:
        return self.ticket < 0 and self.swarm.model is not None
