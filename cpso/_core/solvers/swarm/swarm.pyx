"""Particle swarm optimization: the first positions, the order of moves, and each particle's memory.

The method is that of Kennedy and Eberhart, "Particle Swarm Optimization" (1995). The start, the order of moves and
the confinement follow Clerc, "Standard Particle Swarm Optimisation" (2012). velocity.pyx, topology.pyx and
schedule.pyx hold the parts that the variants differ in, and docs/methods.md has their equations.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY, Run
from cpso._core.kernels cimport layout
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport better, offset, only, tile_count, tile_of
from cpso._core.kernels.table cimport Memory
from cpso._core.support.buffers cimport doubles
from cpso._core.support.threads cimport ThreadPool

BOUNDARIES = {
    "rebound": layout.REBOUND,
    "clamp": layout.CLAMP,
    "reflect": layout.REFLECT,
    "wrap": layout.WRAP,
    "redraw": layout.REDRAW,
}


cdef inline void remember(const Particles* swarm, const Tile* tile) noexcept nogil:
    cdef Py_ssize_t first = tile.value - swarm.now.value
    cdef Memory memory = Memory(
        swarm.best.x + (tile.x - swarm.now.x), swarm.best.rows + first * swarm.d,
        swarm.best.value + first, swarm.best.violation + first,
    )
    kernels.remember(tile, &memory)


cdef void remember_tile(void* swarm, Py_ssize_t index, Py_ssize_t _thread) noexcept nogil:
    """Last tile first, since it is still in cache, as the first will be when the swarm moves again."""
    cdef const Batch* now = (<Particles*>swarm).now
    cdef Tile tile = tile_of(now, tile_count(now) - 1 - index)
    remember(<Particles*>swarm, &tile)


cdef void halt_creeping(double* v, Py_ssize_t count) noexcept nogil:
    """A resting particle's velocity would decay to a subnormal number and stay one, and those are slow."""
    cdef Py_ssize_t k
    for k in range(count):
        if fabs(v[k]) < 1e-250:
            v[k] = 0


cdef bint all_valid(const Particles* swarm) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(swarm.n):
        if swarm.best.violation[i] != 0:
            return False
    return True


cdef class ParticleSwarm(Solver):
    """Particles that move by a velocity rule. swarm.pxd explains the arguments."""

    name = "swarm"

    def __init__(
        self, Region region not None, Velocity velocity not None, Random random not None, starts, *,
        str boundary, bint latin, bint at_rest, bint synchronous, int64_t patience,
    ):
        cdef Py_ssize_t i, n = velocity.topology.n, d = region.d
        self.capacity, self.region = n, region
        self.velocity = self.adopt("velocity", velocity)
        self.random = self.adopt("random", random.spawn())
        self.points = self.adopt("points", Points(n, d, self.random, moving=True))
        self.particles.now, self.particles.n, self.particles.d = &self.points.batch, n, d
        self.particles.leader = self.indices("leader", self.points.room, n)
        self.particles.best = Memory(
            self.reals(None, self.points.room * d), self.reals("best", n * d),
            self.reals("best_value", n), self.reals("best_violation", n),
        )
        for i in range(n):
            self.particles.best.value[i] = self.particles.best.violation[i] = INFINITY
        starts = doubles(starts).reshape(-1, d)
        self.starts, self.start_count = <double*>self.hold(starts), len(starts)
        self.boundary, self.latin, self.at_rest = BOUNDARIES[boundary], latin, at_rest
        self.synchronous, self.patience = synchronous, patience
        self.delegate_confinement()

    cdef void delegate_confinement(self) noexcept:
        if self.region.plain and self.boundary <= layout.CLAMP:
            if self.velocity.keep_in(self.region.program.box, self.boundary):
                self.boundary = layout.KEPT

    cdef bint taking_turns(self) noexcept nogil:
        return self.launched and not self.synchronous

    cdef int propose(self, const Run* run) except -1 nogil:
        if not self.launched:
            self.points.draw()
            if self.latin:
                self.stratify()
            self.particles.now.rule = layout.CLAMP  # `launch` turns the quantiles into positions
        elif self.turn == 0:
            self.velocity.consult(&run.tally)
            self.particles.now.rule = self.boundary
            self.particles.stalled = run.tally.last_gain < run.tally.iterations - 1
            self.particles.all_valid = self.particles.all_valid or all_valid(&self.particles)
            if run.tally.iterations % 128 == 0:  # too few steps to decay from 1e-250 to a subnormal
                halt_creeping(self.particles.now.v, self.points.room * self.particles.d)
            self.velocity.prepare(&self.particles, &run.tally)
        return 0

    cdef Batch* batch(self) noexcept nogil:
        if not self.taking_turns():
            return self.particles.now
        self.single = only(self.particles.now, self.turn)
        return &self.single

    cdef Batch* population(self) noexcept nogil:
        return self.particles.now

    cdef void stratify(self) noexcept nogil:
        """Give each particle its own nth of every variable's quantiles."""
        cdef Batch* now = self.particles.now
        cdef double* row
        cdef Py_ssize_t i, j, here, there
        for j in range(now.d):
            row = now.x + j * now.stride
            for i in range(now.count):
                here, there = offset(now, i), offset(now, self.random.below(i + 1))
                row[here] = (i + row[here]) / now.count
                row[here], row[there] = row[there], row[here]

    cdef void launch(self, const Tile* tile, double* scratch) noexcept nogil:
        cdef Py_ssize_t i, j, at
        self.region.confine_tile(tile, layout.PLACE, scratch)
        for i in range(0 if self.restarted else min(tile.count, self.start_count - tile.first)):
            for j in range(tile.d):
                at = j * tile.stride + i
                tile.v[at] += tile.x[at] - self.starts[(tile.first + i) * tile.d + j]
                tile.x[at] = self.starts[(tile.first + i) * tile.d + j]
        if self.at_rest:
            memset(tile.v, 0, tile.d * tile.stride * sizeof(double))

    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil:
        if self.launched:
            self.velocity.move(&self.particles, tile, tile.value - self.particles.now.value, scratch)
        else:
            self.launch(tile, scratch)

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        if self.taking_turns():
            self.remember_one(self.turn)
            self.turn = (self.turn + 1) % self.particles.n
            if self.turn:
                return UNDER_WAY
        else:
            pool.run(remember_tile, &self.particles, tile_count(self.particles.now), False)
        self.launched = True
        return SETTLED if self.has_settled(&run.tally) else ITERATED

    cdef void remember_one(self, Py_ssize_t i) noexcept nogil:
        cdef Batch particle = only(self.particles.now, i)
        cdef Tile tile = tile_of(&particle, 0)
        if better(tile.violation[0], tile.value[0], self.particles.best.violation[i], self.particles.best.value[i]):
            remember(&self.particles, &tile)
            self.velocity.topology.announce(&self.particles, i)

    cdef bint has_settled(self, const Tally* tally) noexcept nogil:
        return tally.open_ended and tally.iterations % 16 == 15 and (  # the test costs as much as a move
            0 < self.patience <= tally.iterations - tally.last_gain or self.collapsed()
        )

    cdef bint collapsed(self) noexcept nogil:
        """Whether all own bests are valid, and the same point to ten digits of each variable's range."""
        cdef const double* rows = self.particles.best.rows
        cdef Py_ssize_t i, j, d = self.particles.d
        for i in range(1, self.particles.n):
            for j in range(d):
                if fabs(rows[i * d + j] - rows[j]) > 1e-10 * self.region.program.width[j]:
                    return False
        return all_valid(&self.particles)

    cdef void restart(self) noexcept nogil:
        """Forget all bests, and start from random points."""
        cdef Py_ssize_t i
        for i in range(self.particles.n):
            self.particles.best.violation[i] = self.particles.best.value[i] = INFINITY
        self.launched = self.particles.all_valid = False
        self.restarted = True

    cdef dict scalars(self):
        return {"launched": self.launched, "turn": self.turn, "restarted": self.restarted}

    cdef int load_scalars(self, dict scalars) except -1:
        cdef Batch own = self.particles.now[0]
        cdef Py_ssize_t i
        if not 0 <= scalars["turn"] < self.particles.n or own.count != self.particles.n:
            raise ValueError(f"a swarm of {self.particles.n} cannot have {own.count} particles and {scalars}")
        self.launched, self.turn, self.particles.all_valid = scalars["launched"], scalars["turn"], False
        self.restarted = scalars["restarted"]
        own.x = self.particles.best.x
        for i in range(self.particles.n):
            layout.set_point(&own, i, self.particles.best.rows + i * self.particles.d)
        return 0
