"""A swarm that starts from given positions and velocities, and meets the walls as pyswarms' and pyswarm's do."""

import numpy as np

from libc.math cimport exp
from libc.string cimport memcpy

from cpso._core.engine.driving cimport Engine
from cpso._core.kernels cimport layout
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport set_point, tile_count, tile_of
from cpso._core.support.buffers cimport Block, address, doubles, zeros
from cpso._core.support.points cimport rows_of

WALLS = {
    "periodic": (PLAIN, "wrap"),
    "nearest": (PLAIN, "clamp"),
    "reflective": (PLAIN, "reflect"),
    "random": (PLAIN, "redraw"),
    "intermediate": (INTERMEDIATE, "clamp"),
    "shrink": (SHRINK, "clamp"),
    "binary": (BINARY, "clamp"),
}
RECOILS = {"unmodified": UNMODIFIED, "adjust": ADJUST, "invert": INVERT, "zero": ZERO}


cdef void draw_bits(const Tile* tile, double* scratch) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(tile.d):
        kernels.uniforms(tile.generator, scratch, tile.count)
        for i in range(tile.count):
            tile.x[j * tile.stride + i] = scratch[i] * (1 + exp(-tile.v[j * tile.stride + i])) < 1


cdef class CompatSwarm(ParticleSwarm):
    """`positions` and `velocities` are (n, d); `clamp` is (d, 2) or None. mimic.pxd explains the rest."""

    def __init__(self, region, velocity, random, positions, velocities, *, str wall, str recoil, clamp):
        self.wall, boundary = WALLS[wall]
        ParticleSwarm.__init__(
            self, region, velocity, random, positions,
            boundary=boundary, latin=False, at_rest=False, synchronous=True, patience=0,
        )
        if not np.shape(positions) == np.shape(velocities) == (self.particles.n, self.particles.d):
            raise ValueError(f"positions and velocities must have shape {(self.particles.n, self.particles.d)}")
        self.recoil = RECOILS[recoil]
        self.speeds = <double*>self.hold(doubles(velocities))
        self.clamp = NULL if clamp is None else <double*>self.hold(doubles(clamp).reshape(self.particles.d, 2))
        self.before = self.reals(None, self.points.room * self.particles.d)

    cdef void delegate_confinement(self) noexcept:
        pass  # the walls here treat velocities in ways of their own

    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil:
        cdef double* before = self.before + (tile.x - self.particles.now.x)
        cdef Tile bare = tile[0]  # without velocities, which the boundary rule would change
        bare.v = NULL
        if not self.launched:
            self.load(tile)
            self.region.confine_tile(&bare, layout.CLAMP, scratch)
            return
        memcpy(before, tile.x, tile.d * tile.stride * sizeof(double))
        ParticleSwarm.move(self, tile, scratch)
        if self.clamp != NULL:
            self.hold_back(tile, before)
        if self.wall == BINARY:
            draw_bits(tile, scratch)
        elif self.wall != PLAIN:
            self.stop_short(tile, before)
        self.region.confine_tile(&bare, self.boundary, scratch)
        if self.recoil != UNMODIFIED:
            self.rebound(tile, before)

    cdef void load(self, const Tile* tile) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(tile.count):
            for j in range(tile.d):
                tile.x[j * tile.stride + i] = self.starts[(tile.first + i) * tile.d + j]
                tile.v[j * tile.stride + i] = self.speeds[(tile.first + i) * tile.d + j]

    cdef void hold_back(self, const Tile* tile, const double* before) noexcept nogil:
        """Make the move again, with the velocity clamped."""
        cdef Py_ssize_t j, at
        cdef double least, most
        for j in range(tile.d):
            least, most = self.clamp[2 * j], self.clamp[2 * j + 1]
            for at in range(j * tile.stride, j * tile.stride + tile.count):
                tile.v[at] = min(max(tile.v[at], least), most)
                tile.x[at] = before[at] + tile.v[at]

    cdef void stop_short(self, const Tile* tile, const double* before) noexcept nogil:
        cdef const double* box = self.region.program.box
        cdef double inside, share
        cdef Py_ssize_t i, j, at
        for i in range(tile.count):
            share = 1
            for j in range(tile.d):
                at = j * tile.stride + i
                inside = min(max(tile.x[at], box[2 * j]), box[2 * j + 1])
                if inside != tile.x[at] and self.wall == INTERMEDIATE:
                    tile.x[at] = 0.5 * (before[at] + inside)
                elif inside != tile.x[at]:
                    share = min(share, (inside - before[at]) / tile.v[at])
            if share < 1:
                for j in range(tile.d):
                    at = j * tile.stride + i
                    tile.x[at] = before[at] + share * tile.v[at]

    cdef void rebound(self, const Tile* tile, const double* before) noexcept nogil:
        cdef Py_ssize_t j, at
        for j in range(tile.d):
            for at in range(j * tile.stride, j * tile.stride + tile.count):
                if tile.x[at] == before[at] + tile.v[at]:
                    continue
                if self.recoil == ADJUST:
                    tile.v[at] = tile.x[at] - before[at]
                else:
                    tile.v[at] *= -0.5 if self.recoil == INVERT else 0

    def recall(self, Py_ssize_t i, point, double value):
        """Before the run, give particle i an own best from an earlier one."""
        point = doubles(point).reshape(self.particles.d)
        if not 0 <= i < self.particles.n:
            raise IndexError(f"a swarm of {self.particles.n} has no particle {i}")
        cdef layout.Batch own = self.particles.now[0]
        own.x = self.particles.best.x
        set_point(&own, i, <double*>address(point))
        memcpy(self.particles.best.rows + i * own.d, address(point), own.d * sizeof(double))
        self.particles.best.value[i], self.particles.best.violation[i] = value, 0

    def relocate(self, positions):
        """Put the particles that are being evaluated elsewhere."""
        positions = doubles(positions).reshape(self.particles.n, self.particles.d)
        cdef Tile tile
        cdef Py_ssize_t k
        for k in range(tile_count(self.particles.now)):
            tile = tile_of(self.particles.now, k)
            kernels.pack(<double*>address(positions) + tile.first * tile.d, &tile)

    def coast(self, Engine engine not None):
        """After the run, make the next move, from which a later run can go on."""
        cdef Block scratch = zeros(self.region.scratch_size, np.float64)
        cdef Tile tile
        cdef Py_ssize_t k
        self.propose(&engine.run)
        for k in range(tile_count(self.particles.now)):
            tile = tile_of(self.particles.now, k)
            self.move(&tile, <double*>scratch.start)

    def motion(self):
        """The positions and the velocities, each (n, d)."""
        return rows_of(self.particles.now, self.particles.now.x), rows_of(self.particles.now, self.particles.now.v)

    def bests(self):
        """The own bests, (n, d), and their values, which are infinite where there is no valid one."""
        cdef Py_ssize_t n = self.particles.n
        values = np.where(self.array_of("best_violation")[:n] == 0, self.array_of("best_value")[:n], np.inf)
        return self.array_of("best")[:n * self.particles.d].reshape(n, -1).copy(), values

    def latest(self):
        """The values of the positions last evaluated, infinite where there was none."""
        return self.points.array_of("value")[:self.particles.n].copy()
