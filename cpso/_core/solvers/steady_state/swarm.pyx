"""A swarm whose particles do not wait for each other.

This is the scheme of Koh, George, Haftka and Fregly, "Parallel Asynchronous Particle Swarm Optimization" (2006): a
particle whose result is in joins a queue, and moves by the latest bests when a worker is free. With more workers than
particles, the rest get *scouts*: further draws of a particle's next move, which it takes only if they beat its best.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED, Run
from cpso._core.engine.steady_state cimport SteadyState, copy_point
from cpso._core.kernels.layout cimport CLAMP, Batch, Tile, better, get_point, only, tile_count, tile_of
from cpso._core.solvers.swarm.swarm cimport ParticleSwarm
from cpso._core.support.points cimport Points
from cpso._core.support.threads cimport ThreadPool

cdef double LOST = 20  # usual times away, after which a particle moves on without its result


cdef struct State:
    int64_t unsent     # the last that many particles have first positions that are yet to go out
    int64_t head       # of the queue
    int64_t length
    int64_t proposals
    int64_t prepared   # the iteration for which the leaders and coefficients were set


@cython.final
cdef class SteadySwarm(SteadyState):
    """Drives `swarm`, which its engine saves. `proposed` says that the swarm has moved, and waits for values.

    A ticket is a particle's index, plus the number of particles for a scout.
    """

    cdef State now
    cdef ParticleSwarm swarm
    cdef Py_ssize_t n
    cdef int32_t* queue   # a ring of the particles that are home
    cdef int64_t* sent    # by particle: `proposals` when it left; 0 if it is in the queue
    cdef Points before    # working memory
    cdef double* scratch

    def __init__(self, ParticleSwarm swarm not None, bint proposed):
        cdef Py_ssize_t i
        SteadyState.__init__(self, swarm.region.d, swarm.random)
        self.swarm, self.n, self.now.prepared = swarm, swarm.capacity, -1
        self.queue = self.indices("queue", self.n, self.n)
        self.sent = <int64_t*>self.allocate("sent", self.n, np.int64)
        self.before, self.scratch = Points(1, swarm.region.d, moving=True), self.reals(None, swarm.region.scratch_size)
        swarm.turn = 0
        if swarm.launched:
            for i in range(self.n):
                self.queue[i] = <int32_t>i
            self.now.length = self.n
        elif proposed:
            self.launch()

    cdef void launch(self) noexcept nogil:
        """Until it has a result, a particle's best is its first position, since some rules follow every best."""
        cdef Batch* now = self.swarm.particles.now
        cdef Batch own = now[0]
        cdef Py_ssize_t i
        own.x, own.v = self.swarm.particles.best.x, NULL
        for i in range(self.n):
            now.violation[i] = now.value[i] = INFINITY
            copy_point(&own, i, now, i)
            get_point(now, i, self.swarm.particles.best.rows + i * now.d)
            self.sent[i] = 1
        self.swarm.launched, self.now.unsent = True, self.n

    cdef Batch* population(self) noexcept nogil:
        return self.swarm.population()

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef Batch* now = self.swarm.particles.now
        cdef Py_ssize_t i, k
        cdef Tile tile
        if not self.swarm.launched:
            self.swarm.propose(run)
            for k in range(tile_count(now)):
                tile = tile_of(now, k)
                self.swarm.move(&tile, self.scratch)
            self.launch()
        if not self.now.unsent and self.now.prepared != run.tally.iterations:
            self.swarm.propose(run)
            self.now.prepared = run.tally.iterations
        self.now.proposals += 1
        if self.now.unsent:
            self.ticket = i = self.n - self.now.unsent
            self.now.unsent, self.sent[i] = self.now.unsent - 1, self.now.proposals
            copy_point(self.batch(), 0, now, i)
            self.single.batch.rule = CLAMP
        else:
            self.ticket = self.next_ticket()
            self.fly(self.ticket % self.n)
        return 0

    cdef Py_ssize_t next_ticket(self) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t i = now.proposals % self.n
        if now.proposals - self.sent[i] > LOST * max(self.crowd, self.n):
            self.enqueue(i)
        if not now.length:
            return self.n + i
        i = self.queue[now.head]
        now.head, now.length, self.sent[i] = (now.head + 1) % self.n, now.length - 1, now.proposals
        return i

    cdef void enqueue(self, Py_ssize_t i) noexcept nogil:
        if self.sent[i] and self.now.length < self.n:
            self.queue[(self.now.head + self.now.length) % self.n] = <int32_t>i
            self.now.length, self.sent[i] = self.now.length + 1, 0

    cdef void fly(self, Py_ssize_t i) noexcept nogil:
        """Put the particle's next move in the batch, and leave it where it is. With nothing to go by, draw one."""
        cdef Batch particle = only(self.swarm.particles.now, i)
        cdef Tile tile = tile_of(&particle, 0)
        if self.ticket >= self.n and self.swarm.particles.best.violation[i] == INFINITY:
            self.single.draw()
            return
        copy_point(&self.before.batch, 0, &particle, 0)
        self.swarm.move(&tile, self.scratch)
        copy_point(self.batch(), 0, &particle, 0)
        copy_point(&particle, 0, &self.before.batch, 0)
        self.single.batch.rule = self.swarm.boundary

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        cdef Py_ssize_t i = <size_t>self.ticket % <size_t>self.n
        cdef Batch* now = self.swarm.particles.now
        cdef double violation = self.single.batch.violation[0], value = self.single.batch.value[0]
        if self.ticket < self.n or better(
            violation, value, self.swarm.particles.best.violation[i], self.swarm.particles.best.value[i]
        ):
            copy_point(now, i, self.batch(), 0)
            now.violation[i], now.value[i] = violation, value
            self.swarm.remember_one(i)
        if self.ticket < self.n:
            self.enqueue(i)
        return SETTLED if self.swarm.has_settled(&run.tally) else ITERATED

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(
            0 <= self.now.unsent <= self.n and 0 <= self.now.head < self.n and 0 <= self.now.length <= self.n
            and 0 <= self.now.proposals < 2**62, scalars,
        )
