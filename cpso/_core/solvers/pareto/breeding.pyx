# build: hot
"""New points from the members of a front, by whichever operators have lately had success.

The shares follow probability matching. The idea of mixing a swarm with such operators is that of Vrugt and
Robinson, "Improved Evolutionary Optimization from Genetically Adaptive Multimethod Search" (2007).
"""

cimport cython
from libc.math cimport exp, fabs

from cpso._core.engine.front cimport ADMITTED, DOMINANT
from cpso._core.linalg.dense cimport copy

# The constants were chosen on the ZDT and DTLZ problems, with their optima moved off the centre, and the welded beam.
# By operator, the weight that it keeps whatever its success. The successes together weigh 1. Mutation seldom succeeds,
# but nothing else leaves a local front.
cdef double[OPERATORS] FLOORS = [0.05, 0.9, 0.4, 0.3, 0.05]
cdef double LEARNING = 0.01   # so a success is remembered for about a hundred uses
cdef double SIDEWAYS = 0.05   # the reward for a point that gets in without dominating any, which gains little
cdef double AT_END = 0.2      # the share of parents that are ends of a front of two objectives, which lag otherwise
cdef double MOST_TAKEN = 0.7  # the share of its variables that a crossover takes from the mate, at most
cdef double MUTATED = 0.2     # the chance of a further mutation
cdef double DEPTH = 7         # steps go down to exp(-7) of a range, and most are large
cdef double OWN_SCALE = 0.1   # the chance that a value which is tiny in its range steps by its own size


cdef enum:
    NEIGHBOURHOOD = 6  # members of which a near mate is the nearest
    OUTSIDERS = 3      # the particles' bests are mates as often as that many members


@cython.final
cdef class Breeder(Part):
    def __init__(self, Particles particles not None):
        self.work, self.front, self.particles = particles.work, particles.front, particles
        self.success, self.draws = self.reals("success", OPERATORS), self.reals(None, self.work.d)
        self.array_of("success")[:] = 0.2

    cdef Operator choose(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0, weight = 1
        if not self.front.count:
            return FLIGHT if self.work.random.below(2) else DIFFERENCE
        for k in range(OPERATORS):
            total, weight = total + self.success[k], weight + FLOORS[k]
        cdef double draw = self.work.random.uniform() * weight
        for k in range(OPERATORS - 1):
            draw -= FLOORS[k] + self.success[k] / total
            if draw < 0:
                return <Operator>k
        return <Operator>(OPERATORS - 1)

    cdef void credit(self, Operator kind, Fate fate) noexcept nogil:
        cdef double reward = 1 if fate == DOMINANT else SIDEWAYS if fate == ADMITTED else 1e-9
        self.success[<int>kind] += LEARNING * (reward - self.success[<int>kind])

    cdef Py_ssize_t parent(self) noexcept nogil:
        if self.front.k == 2 and self.work.random.uniform() < AT_END:
            return self.front.ends[self.work.random.below(self.front.k)]
        cdef Py_ssize_t a = self.work.random.below(self.front.count), b = self.work.random.below(self.front.count)
        return a if self.front.gaps[a] >= self.front.gaps[b] else b

    cdef const double* mate(self, Py_ssize_t parent, Py_ssize_t tries) noexcept nogil:
        """The nearest of a few other members. The fewer there are, the more often a particle's best stands in."""
        cdef Py_ssize_t other, chosen = 0, count = self.front.count
        cdef double distance, least = -1
        if count < 2 or self.work.random.below(count + OUTSIDERS) >= count:
            return self.particles.bests + self.work.random.below(self.particles.size) * self.work.d
        for _ in range(tries):
            other = self.work.random.below(count - 1)
            other += other >= parent
            distance = self.front.distance(parent, other) if tries > 1 else 0
            if distance < least or least < 0:
                chosen, least = other, distance
        return self.front.member(chosen)

    cdef void breed(self, Operator kind, double* point) noexcept nogil:
        cdef Py_ssize_t j, d = self.work.d, parent = self.parent() if self.front.count else 0
        cdef Py_ssize_t tries = NEIGHBOURHOOD if kind == BLEND or self.work.random.below(2) else 1
        cdef const double* a = self.front.member(parent) if self.front.count else self.work.best.x
        copy(point, a, d)
        if kind == MUTATION:
            self.mutate(point)
            while self.work.random.uniform() < MUTATED:
                self.mutate(point)
            return
        cdef const double* b = self.mate(parent, tries if kind != CROSSOVER else 1)
        cdef const double* c = a if kind != DIFFERENCE else self.mate(parent, tries)
        cdef double factor = self.work.random.uniform()
        if kind == CROSSOVER:
            self.work.uniforms(self.draws, d)
            self.draws[self.work.random.below(d)] = 0
            factor *= MOST_TAKEN
            for j in range(d):
                point[j] = b[j] if self.draws[j] < factor else a[j]
        else:
            factor = 1.5 * factor - 0.75 if kind == BLEND else 0.2 + 0.8 * factor
            for j in range(d):
                point[j] += factor * (b[j] - c[j])
        if b == c or self.work.random.uniform() < MUTATED:
            self.mutate(point)

    cdef void mutate(self, double* point) noexcept nogil:
        """Change one variable."""
        cdef Py_ssize_t j = self.work.random.below(self.work.d)
        cdef double unit = self.work.window.widest[j], step = 2 * self.work.random.uniform() - 1
        if self.work.region.categorical[j]:
            point[j] = self.work.low[j] + self.work.random.below(<Py_ssize_t>(self.work.high[j] - self.work.low[j]) + 1)
            return
        if 0 < fabs(point[j]) < 0.01 * unit and self.work.random.uniform() < OWN_SCALE:
            unit = 10 * fabs(point[j])
        step *= unit * exp(-DEPTH * self.work.random.uniform() ** 2)
        if fabs(step) < self.work.spacing(j, point[j]):
            point[j] = self.work.region.neighbour(j, point[j], 1 if step > 0 else -1)
        else:
            point[j] += step
