"""The swarm that chooses where local searches start.

Each particle hops from its own best minimum, as in the monotonic basin hopping of Leary, "Global Optimization on
Funneling Landscapes" (2000), or crosses that with another particle's. It begins afresh when
such moves no longer help.
"""

from libc.math cimport INFINITY, fabs, pow

from cpso._core.linalg.dense cimport clip, copy


cdef enum:  # how a particle moves
    FRESH   # anywhere
    REDRAW  # to its minimum, with a few variables in a row drawn anew: those of one peak, say, or of one atom
    HOP     # a random step from its minimum
    CROSS   # to a point that has each variable from its own minimum or from another particle's


cdef enum:
    FRESH_POINTS = 6    # of which a search takes the best to start from. That costs a tenth of the search
    REDRAWN_POINTS = 4
    PATIENCE = 50       # searches in vain, after which a particle forgets its minimum


cdef double[3] CHANCES = [0.15, 0.45, 0.7]  # of the moves up to each. The results hardly depend on them
cdef double ONE_MORE = 0.6                  # the chance that the next variable is drawn anew too
cdef double SHORT_HOP = 0.05, LONG_HOP = 0.4  # in units; the lengths between are log-uniform
cdef double SHRUNK = 0.4    # the share of searches for which half of the drawn points are moved toward 0,
cdef double DECADES = 1e-3  # at most by this factor,
cdef double SHARED = 0.7    # of whose exponent this much is the same for all variables
cdef double HEADWAY = 1e-3  # the share of its way to the run's best that a search must gain, not to be in vain
cdef double ALIKE = 1e-9    # values that differ by this share are those of one minimum


cdef struct Particle:
    double value    # at its minimum
    double misses   # searches since that last improved
    double move     # that its present search began with,
    double size     # the variables redrawn, or the length of the hop,
    double shrinks  # and whether points near 0 compete. They often have the best values, so not every search has them


cdef inline Particle* particle(Starts starts, Py_ssize_t lane) noexcept nogil:
    return <Particle*>starts.particles + lane


cdef void shrink(Workspace work, double* point) noexcept nogil:
    """Move the variables whose ranges reach 0 toward it by up to a few decades, in case those are far too wide."""
    cdef Py_ssize_t j
    cdef double centre, exponent, shared = SHARED * work.random.uniform()
    for j in range(work.d):
        if work.window.least[j] < 1:
            centre = clip(0, work.low[j], work.high[j])
            exponent = shared + (1 - SHARED) * work.random.uniform()
            point[j] = centre + (point[j] - centre) * pow(DECADES, exponent)


cdef class Starts(Part):
    def __init__(self, Workspace work not None, Py_ssize_t lanes):
        self.work, self.lanes, self.minima = work, lanes, self.reals("minima", lanes * work.d)
        self.particles = self.reals("particles", lanes * sizeof(Particle) // sizeof(double))
        for lane in range(lanes):
            particle(self, lane).value = INFINITY

    cdef Py_ssize_t prepare(self, Py_ssize_t lane) noexcept nogil:
        cdef Particle* own = particle(self, lane)
        cdef double chance = self.work.random.uniform()
        own.shrinks = self.work.random.uniform() < SHRUNK
        if own.misses > PATIENCE:
            own.value, own.misses = INFINITY, 0
        if own.value == INFINITY or chance < CHANCES[FRESH]:
            own.move = FRESH
            return FRESH_POINTS
        if chance < CHANCES[REDRAW]:
            own.move, own.size = REDRAW, 1
            while own.size < self.work.d and self.work.random.uniform() < ONE_MORE:
                own.size += 1
            return REDRAWN_POINTS
        own.move = HOP if chance < CHANCES[HOP] else CROSS
        own.size = SHORT_HOP * pow(LONG_HOP / SHORT_HOP, self.work.random.uniform())
        return 1

    cdef void choose(self, Py_ssize_t lane, double* point) noexcept nogil:
        cdef Particle* own = particle(self, lane)
        cdef Py_ssize_t j, first, other, d = self.work.d
        cdef const double* minimum = self.minima + lane * d
        cdef const double* guide = self.work.best.x
        cdef double moved
        if own.move <= REDRAW and own.shrinks and self.work.random.below(2):
            shrink(self.work, point)
        if own.move == REDRAW:
            first = self.work.random.below(d)
            for j in range(d):
                if (j - first + d) % d >= own.size:
                    point[j] = minimum[j]
        elif own.move == HOP:
            for j in range(d):
                moved = minimum[j] + own.size * (2 * self.work.random.uniform() - 1) * self.work.window.unit[j]
                point[j] = moved if self.work.low[j] <= moved <= self.work.high[j] else minimum[j]
        elif own.move == CROSS:
            other = self.work.random.below(self.lanes)
            if other != lane and particle(self, other).value < INFINITY:
                guide = self.minima + other * d
            for j in range(d):
                point[j] = guide[j] if self.work.random.below(2) else minimum[j]

    cdef double to_beat(self, Py_ssize_t lane) noexcept nogil:
        return particle(self, lane).value

    cdef bint is_fresh(self, Py_ssize_t lane) noexcept nogil:
        return particle(self, lane).move == FRESH

    cdef void arrive(self, Py_ssize_t lane, const double* x, double value) noexcept nogil:
        cdef Particle* own = particle(self, lane)
        cdef bint gained = own.value - value > HEADWAY * self.work.behind(value) + ALIKE * fabs(value)
        own.misses = 0 if gained else own.misses + 1
        if value < own.value:
            own.value = value
            copy(self.minima + lane * self.work.d, x, self.work.d)
