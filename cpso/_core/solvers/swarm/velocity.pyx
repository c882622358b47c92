"""Velocity rules: each picks its particles' guides, and the kernels do the arithmetic."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, expm1
from libc.stdint cimport int32_t

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport MAX_LANES, better, bounce_of
from cpso._core.solvers.swarm.particles cimport beats
from cpso._core.support.buffers cimport doubles
from cpso._core.support.random cimport Random


cdef class Velocity(Part):
    """`coefficients` are the schedules of w, c1, c2 and chi. `vmax` has a speed for each variable."""

    def __init__(self, Topology topology not None, coefficients, vmax):
        self.topology = self.adopt("topology", topology)
        self.w, self.c1, self.c2, self.chi = [
            self.adopt(name, schedule) for name, schedule in zip(("w", "c1", "c2", "chi"), coefficients)
        ]
        self.steady = all([type(schedule) is Schedule for schedule in coefficients])
        vmax = doubles(vmax)
        self.whole.vmax = <double*>self.hold(vmax)
        for j in range(<Py_ssize_t>len(vmax)):
            self.whole.held |= self.whole.vmax[j] < INFINITY

    cdef int consult(self, const Tally* tally) except -1 nogil:
        if self.steady:
            return 0
        self.w.consult(tally)
        self.c1.consult(tally)
        if self.c2 is not self.c1:
            self.c2.consult(tally)
        return self.chi.consult(tally)

    cdef int prepare(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        self.topology.elect(swarm, tally.progress)
        if self.steady:
            return 0
        self.w.update(swarm, tally)
        self.c1.update(swarm, tally)
        if self.c2 is not self.c1:
            self.c2.update(swarm, tally)
        return self.chi.update(swarm, tally)

    cdef void move(self, const Particles* swarm, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        pass

    cdef bint keep_in(self, const double* box, Rule rule) noexcept:
        self.whole.boxed, self.whole.box, self.whole.bounce = self.can_confine, box, bounce_of(rule)
        return self.can_confine


cdef inline Pull pull_on(
    Velocity rule, const Particles* swarm, const Tile* tile, Py_ssize_t first, double* guide
) noexcept nogil:
    cdef Pull pull = rule.whole
    pull.own = swarm.best.x + (tile.x - swarm.now.x)
    pull.guide, pull.rows, pull.first = guide, swarm.best.rows, first
    pull.leader, pull.united = swarm.leader + first, rule.topology.united
    pull.w = rule.w.values + first
    pull.c1 = rule.c1.values + first
    pull.c2 = rule.c2.values + first
    pull.chi = rule.chi.values + first
    return pull


cdef class Classic(Velocity):
    """Toward the own best and the leader's, each with a random weight unless `random` is false.

    The inertia is that of Shi and Eberhart (1998), and the constriction that of Clerc and Kennedy (2002).
    """

    cdef bint random

    def __init__(self, topology, coefficients, vmax, bint random):
        Velocity.__init__(self, topology, coefficients, vmax)
        self.random, self.can_confine = random, True

    cdef void move(self, const Particles* swarm, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        cdef Pull pull = pull_on(self, swarm, tile, first, NULL)
        kernels.classic(tile, &pull, self.random, scratch)


cdef class Hypersphere(Velocity):
    """Standard PSO 2011 (Clerc, 2012), with c as c2. `unit` is each variable's length that counts as 1, or None."""

    def __init__(self, topology, coefficients, vmax, unit):
        Velocity.__init__(self, topology, coefficients, vmax)
        self.can_confine = True
        if unit is None:
            return
        cdef double* per_unit = self.reals(None, len(unit))
        self.whole.unit, self.whole.per_unit = <double*>self.hold(doubles(unit)), per_unit
        for j in range(<Py_ssize_t>len(unit)):
            per_unit[j] = 1 / max(self.whole.unit[j], DBL_MIN)

    cdef void move(self, const Particles* swarm, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        cdef Pull pull = pull_on(self, swarm, tile, first, NULL)
        kernels.hypersphere(tile, &pull, scratch)


cdef class FullyInformed(Velocity):
    """Toward the best of every linked particle, with c2 shared among them.

    Mendes, Kennedy and Neves, "The Fully Informed Particle Swarm: Simpler, Maybe Better" (2004).
    """

    cdef void move(self, const Particles* swarm, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        cdef Pull pull = pull_on(self, swarm, tile, first, scratch)
        cdef int32_t linked[MAX_LANES]
        cdef Py_ssize_t i, k
        kernels.coast(tile, &pull)
        for k in range(self.topology.degree):
            for i in range(tile.lanes):
                linked[i] = <int32_t>self.topology.link(min(first + i, swarm.n - 1), k)
            kernels.gather(swarm.best.rows, swarm.d, linked, tile.lanes, scratch)
            kernels.attract(tile, &pull, 1.0 / self.topology.degree, scratch + tile.d * tile.stride)
        kernels.fly(tile, &pull)


cdef class Comprehensive(Velocity):
    """Each coordinate follows the best of an exemplar of its own, until the particle has failed `patience` times.

    Liang, Qin, Suganthan and Baskar, "Comprehensive Learning Particle Swarm Optimizer for Global Optimization of
    Multimodal Functions" (2006), whose learning probabilities rise from 0.05 to 0.5 over the particles.
    """

    cdef Random random
    cdef int32_t patience
    cdef int32_t* exemplars  # by particle and variable
    cdef int32_t* tries      # by particle: failures left before it picks new exemplars
    cdef double* known       # by particle: the violation and value of its best, an iteration ago

    def __init__(self, topology, coefficients, vmax, int32_t patience, Random random):
        Velocity.__init__(self, topology, coefficients, vmax)
        cdef Py_ssize_t n = self.topology.n
        self.random = self.adopt("random", random.spawn())
        self.patience = patience
        self.exemplars = self.indices("exemplars", (n + MAX_LANES) * len(vmax), n)
        self.tries = self.indices("tries", n, patience + 1)
        self.known = self.reals("known", 2 * n)

    cdef int32_t tournament(self, const Particles* swarm, Py_ssize_t i) noexcept nogil:
        """The better of two other particles."""
        cdef Py_ssize_t a = (i + 1 + self.random.below(swarm.n - 1)) % swarm.n
        cdef Py_ssize_t b = (i + 1 + self.random.below(swarm.n - 1)) % swarm.n
        return <int32_t>(b if beats(swarm, b, a) else a)

    cdef void pick_exemplars(self, const Particles* swarm, Py_ssize_t i) noexcept nogil:
        cdef double chance = 0.05 + 0.45 * expm1(10.0 * i / max(swarm.n - 1, 1)) / expm1(10.0)
        cdef int32_t* exemplars = self.exemplars + i * swarm.d
        cdef bint learns = False
        cdef Py_ssize_t j
        for j in range(swarm.d):
            exemplars[j] = self.tournament(swarm, i) if self.random.uniform() < chance else <int32_t>i
            learns |= exemplars[j] != i
        if not learns:
            j = self.random.below(swarm.d)
            exemplars[j] = self.tournament(swarm, i)
        self.tries[i] = self.patience

    cdef int prepare(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(swarm.n):
            if not better(swarm.best.violation[i], swarm.best.value[i], self.known[2 * i], self.known[2 * i + 1]):
                self.tries[i] -= 1
            self.known[2 * i], self.known[2 * i + 1] = swarm.best.violation[i], swarm.best.value[i]
            if self.tries[i] <= 0:
                self.pick_exemplars(swarm, i)
        return Velocity.prepare(self, swarm, tally)

    cdef void move(self, const Particles* swarm, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        cdef Pull pull = pull_on(self, swarm, tile, first, scratch)
        cdef Py_ssize_t i, j, d = swarm.d
        for i in range(tile.lanes):
            for j in range(d):
                scratch[j * tile.lanes + i] = swarm.best.rows[self.exemplars[(first + i) * d + j] * d + j]
        kernels.coast(tile, &pull)
        kernels.attract(tile, &pull, 1.0, scratch + d * tile.stride)
        kernels.fly(tile, &pull)
