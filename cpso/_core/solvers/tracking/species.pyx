"""Species of neutral and quantum particles, as in section 2.2 of the constriction paper.

A batch holds every particle's new position, and after those every own best, to be evaluated again.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport ITERATED, Run
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport Batch, better, get_point, resize, round_up
from cpso._core.linalg.sorting cimport sort_by_score
from cpso._core.solvers.tracking.tracker cimport TrackingSolver
from cpso._core.space.region cimport Region
from cpso._core.support.random cimport Random
from cpso._core.support.threads cimport ThreadPool

cdef double CHI = 0.72984  # Clerc's constriction, for
cdef double PULL = 2.05    # this weight of either best


cdef enum Kind:
    NEUTRAL  # flies by the velocity rule
    QUANTUM  # is drawn in the cloud around its seed
    KINDS


cdef class SpeciesSwarm(TrackingSolver):
    """Distances are in the variables' own units, as in the paper."""

    cdef Py_ssize_t particles, min_members, max_members
    cdef double radius, cloud, converged

    # By particle; the first three have a row for each.
    cdef double* x
    cdef double* v
    cdef double* own
    cdef double* value       # of the own best, in the last batch
    cdef double* violation
    cdef int32_t* kind
    cdef int32_t* remembers  # it has an own best: it was not just drawn anew
    cdef int32_t* seed_of    # the seed of its species, which may be itself
    cdef int32_t* order      # the particles, best first

    # Worked out again in each iteration.
    cdef int32_t* sorted     # room for sorting
    cdef int32_t* seeds
    cdef int32_t* members    # by seed
    cdef double* spare       # one point
    cdef double* uniforms
    cdef float* normals

    def __init__(
        self, Region region, Random random, starts, *, Py_ssize_t particles, double radius,
        Py_ssize_t min_members, Py_ssize_t max_members, double cloud, double converged,
    ):
        TrackingSolver.__init__(self, region, random, 2 * particles, starts)
        self.particles, self.min_members, self.max_members = particles, min_members, max_members
        self.radius, self.cloud, self.converged = radius, cloud, converged
        self.x = self.reals("x", particles * self.d)
        self.v = self.reals("v", particles * self.d)
        self.own = self.reals("own", particles * self.d)
        self.value, self.violation = self.reals("value", particles), self.reals("violation", particles)
        self.kind = self.indices("kind", particles, KINDS)
        self.remembers = self.indices("remembers", particles, 2)
        self.seed_of = self.indices("seed_of", particles, particles)
        self.order = self.indices("order", particles, particles)
        self.array_of("order")[:] = np.arange(particles)
        self.array_of("violation")[:] = np.inf
        self.sorted = self.indices(None, 2 * particles, particles)
        self.seeds = self.indices(None, particles, particles)
        self.members = self.indices(None, particles, particles + 1)
        self.spare = self.reals(None, self.d)
        self.uniforms = self.reals(None, round_up(2 * self.d, 8))
        self.normals = <float*>self.allocate(None, round_up(self.d + 2, 32), np.float32)

    cdef double distance(self, const double* a, Py_ssize_t seed) noexcept nogil:
        cdef const double* b = self.own + seed * self.d
        cdef double total = 0
        cdef Py_ssize_t j
        for j in range(self.d):
            total += (a[j] - b[j]) * (a[j] - b[j])
        return sqrt(total)

    cdef void scatter(self, Py_ssize_t i, double radius) noexcept nogil:
        """Draw a position uniformly in a ball around the seed: the shadow of a sphere with two more dimensions."""
        cdef const double* centre = self.own + self.seed_of[i] * self.d
        cdef double total = 0
        cdef Py_ssize_t j
        kernels.normals(self.random.generator, self.normals, self.d + 2)
        for j in range(self.d + 2):
            total += <double>self.normals[j] * self.normals[j]
        for j in range(self.d):
            self.x[i * self.d + j] = centre[j] + (radius * self.normals[j] / sqrt(total) if total else 0)

    cdef void fly(self, Py_ssize_t i) noexcept nogil:
        cdef const double* guide = self.own + self.seed_of[i] * self.d
        cdef Py_ssize_t j, k
        kernels.uniforms(self.random.generator, self.uniforms, 2 * self.d)
        for j in range(self.d):
            k = i * self.d + j
            self.v[k] = CHI * (self.v[k] + PULL * (
                self.uniforms[2 * j] * (self.own[k] - self.x[k]) + self.uniforms[2 * j + 1] * (guide[j] - self.x[k])
            ))
            self.x[k] += self.v[k]

    cdef void renew(self, Py_ssize_t i, Py_ssize_t seed, double radius, Kind kind) noexcept nogil:
        """Start a particle again, at rest: near a seed, or anywhere if it is its own."""
        cdef Py_ssize_t j
        self.remembers[i], self.seed_of[i], self.kind[i] = False, <int32_t>seed, kind
        if seed == i:
            self.draw(self.x + i * self.d)
        else:
            self.scatter(i, radius)
        for j in range(self.d):
            self.v[i * self.d + j] = 0

    cdef void fill_up(self, Py_ssize_t seed_count) noexcept nogil:
        """Bring small species up to size, best first, with the particles of the worst ones."""
        cdef Py_ssize_t i, k, seed, donor, last = seed_count - 1
        for k in range(seed_count):
            seed = self.seeds[k]
            i = self.particles
            while self.members[seed] < self.min_members and last > k:
                i -= 1
                donor = self.order[i]
                if self.seed_of[donor] == self.seeds[last] and self.remembers[donor]:
                    self.renew(donor, seed, self.radius, NEUTRAL)
                    self.members[seed] += 1
                    self.members[self.seeds[last]] -= 1
                if i == 0 or self.members[self.seeds[last]] == 0:
                    last, i = last - 1, self.particles

    cdef void revive(self, Py_ssize_t seed) noexcept nogil:
        """If the neutral members have closed in on the seed, redraw the species in the cloud."""
        cdef Py_ssize_t i, count = 0
        cdef double total = 0
        for i in range(self.particles):
            if self.seed_of[i] == seed and self.kind[i] == NEUTRAL:
                total += self.distance(self.x + i * self.d, seed)
                count += 1
        if total <= self.converged * count:
            self.kind[seed], count = NEUTRAL, 0
            for i in range(self.particles):
                if self.seed_of[i] == seed and i != seed:
                    count += 1
                    self.renew(i, seed, self.cloud, QUANTUM if count % 2 else NEUTRAL)

    cdef void regroup(self) noexcept nogil:
        """Redraw each species' surplus over the whole space, fill up the small ones, revive the converged."""
        cdef Py_ssize_t i, k, seed, seed_count = 0
        for k in range(self.particles):
            self.members[k] = 0
        for k in range(self.particles):
            i = self.order[k]
            seed = self.seed_of[i]
            if self.members[seed] >= self.max_members or self.violation[i] != 0 and k > 0 and seed == i:
                self.renew(i, i, 0, NEUTRAL)
                continue
            self.members[seed] += 1
            if seed == i:
                self.seeds[seed_count] = <int32_t>i
                seed_count += 1
        self.fill_up(seed_count)
        for k in range(seed_count):
            if self.members[self.seeds[k]] > 1:
                self.revive(self.seeds[k])

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef Py_ssize_t i
        if run.tally.iterations == 0:
            for i in range(self.particles):
                self.renew(i, i, 0, NEUTRAL)
        else:
            self.regroup()
        resize(&self.points.batch, 0)
        for i in range(self.particles):
            if self.remembers[i] and self.kind[i] == QUANTUM:
                self.scatter(i, self.cloud)
            elif self.remembers[i]:
                self.fly(i)
            self.append(self.x + i * self.d)
        for i in range(self.particles):
            if self.remembers[i]:
                self.append(self.own + i * self.d)
        return 0

    cdef void remember(self) noexcept nogil:
        """Update the own bests. A particle that confinement moved stops in that variable."""
        cdef Batch* batch = &self.points.batch
        cdef Py_ssize_t i, j, row = self.particles
        for i in range(self.particles):
            if self.remembers[i] and row < batch.count:
                if not self.skipped(row):
                    self.violation[i], self.value[i] = batch.violation[row], batch.value[row]
                    get_point(batch, row, self.own + i * self.d)
                row += 1
            get_point(batch, i, self.spare)
            for j in range(self.d):
                if self.spare[j] != self.x[i * self.d + j] and not self.region.whole[j]:
                    self.v[i * self.d + j] = 0
                self.x[i * self.d + j] = self.spare[j]
            if not self.remembers[i] or better(batch.violation[i], batch.value[i], self.violation[i], self.value[i]):
                self.violation[i], self.value[i], self.remembers[i] = batch.violation[i], batch.value[i], True
                memcpy(self.own + i * self.d, self.spare, self.d * sizeof(double))

    cdef void rank(self) noexcept nogil:
        """Equal particles keep their order, so that a seed stays one on a plateau."""
        memcpy(self.sorted, self.order, self.particles * sizeof(int32_t))
        sort_by_score(self.sorted, self.violation, self.value, self.particles)
        memcpy(self.order, self.sorted, self.particles * sizeof(int32_t))

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        cdef Py_ssize_t i, k, s, seed_count = 0
        self.remember()
        self.rank()
        for k in range(self.particles):
            i = self.order[k]
            for s in range(seed_count):
                if self.distance(self.own + i * self.d, self.seeds[s]) <= self.radius:
                    self.seed_of[i] = self.seeds[s]
                    break
            else:
                self.seed_of[i] = <int32_t>i
                if self.violation[i] == 0 or k == 0:
                    self.seeds[seed_count] = <int32_t>i
                    seed_count += 1
        return ITERATED

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        cdef Py_ssize_t i = self.order[0]
        run.tally.best_violation, run.tally.best_value = self.violation[i], self.value[i]
        memcpy(best, self.own + i * self.d, self.d * sizeof(double))

    def peaks(self):
        """The seeds, but for particles on their own, which have found nothing yet."""
        order, seed_of = self.array_of("order"), self.array_of("seed_of")
        followed = np.bincount(seed_of, minlength=self.particles) > 1
        followed[order[0]] = True
        seeds = order[(followed & (self.array_of("violation") == 0))[order]]
        return self.array_of("own").reshape(-1, self.d)[seeds], self.array_of("value")[seeds]
