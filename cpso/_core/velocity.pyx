"""Velocity rules: each picks its particles' guides, and the kernels do the arithmetic."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, expm1
from libc.stdint cimport int32_t

from .buffers cimport doubles
from .dispatch cimport kernels
from .flock cimport beats
from .layout cimport MAX_LANES, better, bounce_of
from .random cimport Random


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

    cdef int prepare(self, const Flock* flock, const Tally* tally) except -1 nogil:
        self.topology.elect(flock, tally.progress)
        if self.steady:
            return 0
        self.w.update(flock, tally)
        self.c1.update(flock, tally)
        if self.c2 is not self.c1:
            self.c2.update(flock, tally)
        return self.chi.update(flock, tally)

    cdef void move(self, const Flock* flock, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        pass

    cdef bint keep_in(self, const double* box, Rule rule) noexcept:
        self.whole.boxed, self.whole.box, self.whole.bounce = self.can_confine, box, bounce_of(rule)
        return self.can_confine

    cdef Pull pull_on(self, const Flock* flock, const Tile* tile, Py_ssize_t first, double* guide) noexcept nogil:
        cdef Pull pull = self.whole
        pull.own = flock.best.x + (tile.x - flock.now.x)
        pull.guide, pull.rows, pull.first = guide, flock.best.rows, first
        pull.leader, pull.united = flock.leader + first, self.topology.united
        pull.w = self.w.values + first
        pull.c1 = self.c1.values + first
        pull.c2 = self.c2.values + first
        pull.chi = self.chi.values + first
        return pull


cdef class Classic(Velocity):
    """Toward the own best and the leader's, each with a random weight unless `random` is false."""

    cdef bint random

    def __init__(self, topology, coefficients, vmax, bint random):
        Velocity.__init__(self, topology, coefficients, vmax)
        self.random, self.can_confine = random, True

    cdef void move(self, const Flock* flock, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        cdef Pull pull = self.pull_on(flock, tile, first, NULL)
        kernels.classic(tile, &pull, self.random, scratch)


cdef class Hypersphere(Velocity):
    """Standard PSO 2011, with c as c2. `unit` is the length, for each variable, that counts as 1, or None."""

    def __init__(self, topology, coefficients, vmax, unit):
        Velocity.__init__(self, topology, coefficients, vmax)
        self.can_confine = True
        if unit is None:
            return
        cdef double* per_unit = self.reals(None, len(unit))
        self.whole.unit, self.whole.per_unit = <double*>self.hold(doubles(unit)), per_unit
        for j in range(<Py_ssize_t>len(unit)):
            per_unit[j] = 1 / max(self.whole.unit[j], DBL_MIN)

    cdef void move(self, const Flock* flock, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        cdef Pull pull = self.pull_on(flock, tile, first, NULL)
        kernels.hypersphere(tile, &pull, scratch)


cdef class FullyInformed(Velocity):
    """Toward the best of every linked particle, with c2 shared among them."""

    cdef void move(self, const Flock* flock, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        cdef Pull pull = self.pull_on(flock, tile, first, scratch)
        cdef int32_t linked[MAX_LANES]
        cdef Py_ssize_t i, k
        kernels.coast(tile, &pull)
        for k in range(self.topology.degree):
            for i in range(tile.lanes):
                linked[i] = <int32_t>self.topology.link(min(first + i, flock.n - 1), k)
            kernels.gather(flock.best.rows, flock.d, linked, tile.lanes, scratch)
            kernels.attract(tile, &pull, 1.0 / self.topology.degree, scratch + tile.d * tile.stride)
        kernels.fly(tile, &pull)


cdef class Comprehensive(Velocity):
    """Each coordinate follows the best of an exemplar of its own, until the particle has failed `patience` times."""

    cdef Random random
    cdef int32_t patience
    cdef int32_t* exemplars  # by particle and variable
    cdef int32_t* tries      # by particle: failures left before it picks new exemplars
    cdef double* known       # by particle: the flaw and value of its best, an iteration ago

    def __init__(self, topology, coefficients, vmax, int32_t patience, Random random):
        Velocity.__init__(self, topology, coefficients, vmax)
        cdef Py_ssize_t n = self.topology.n
        self.random = self.adopt("random", random.spawn())
        self.patience = patience
        self.exemplars = self.indices("exemplars", (n + MAX_LANES) * len(vmax), n)
        self.tries = self.indices("tries", n, patience + 1)
        self.known = self.reals("known", 2 * n)

    cdef int32_t tournament(self, const Flock* flock, Py_ssize_t i) noexcept nogil:
        """The better of two other particles."""
        cdef Py_ssize_t a = (i + 1 + self.random.below(flock.n - 1)) % flock.n
        cdef Py_ssize_t b = (i + 1 + self.random.below(flock.n - 1)) % flock.n
        return <int32_t>(b if beats(flock, b, a) else a)

    cdef void pick_exemplars(self, const Flock* flock, Py_ssize_t i) noexcept nogil:
        cdef double chance = 0.05 + 0.45 * expm1(10.0 * i / max(flock.n - 1, 1)) / expm1(10.0)
        cdef int32_t* exemplars = self.exemplars + i * flock.d
        cdef bint learns = False
        cdef Py_ssize_t j
        for j in range(flock.d):
            exemplars[j] = self.tournament(flock, i) if self.random.uniform() < chance else <int32_t>i
            learns |= exemplars[j] != i
        if not learns:
            j = self.random.below(flock.d)
            exemplars[j] = self.tournament(flock, i)
        self.tries[i] = self.patience

    cdef int prepare(self, const Flock* flock, const Tally* tally) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(flock.n):
            if not better(flock.best.flaw[i], flock.best.value[i], self.known[2 * i], self.known[2 * i + 1]):
                self.tries[i] -= 1
            self.known[2 * i], self.known[2 * i + 1] = flock.best.flaw[i], flock.best.value[i]
            if self.tries[i] <= 0:
                self.pick_exemplars(flock, i)
        return Velocity.prepare(self, flock, tally)

    cdef void move(self, const Flock* flock, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil:
        cdef Pull pull = self.pull_on(flock, tile, first, scratch)
        cdef Py_ssize_t i, j, d = flock.d
        for i in range(tile.lanes):
            for j in range(d):
                scratch[j * tile.lanes + i] = flock.best.rows[self.exemplars[(first + i) * d + j] * d + j]
        kernels.coast(tile, &pull)
        kernels.attract(tile, &pull, 1.0, scratch + d * tile.stride)
        kernels.fly(tile, &pull)
