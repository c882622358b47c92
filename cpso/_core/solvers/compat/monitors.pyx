"""The history that pyswarms keeps, and the rules by which it and pyswarm stop."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport Monitor, Run
from cpso._core.kernels.layout cimport Batch
from cpso._core.solvers.compat.swarm cimport CompatSwarm
from cpso._core.support.growable cimport GrowableArray


cdef enum:
    MOST_RESERVED = 1 << 25  # doubles in a table before it has to grow


cdef class Journal(Monitor):
    """For each iteration: the positions, the velocities, and the least and the mean of the own bests' values."""

    cdef readonly GrowableArray positions, velocities, costs
    cdef CompatSwarm swarm

    def __init__(self, CompatSwarm swarm not None, iterations):
        self.swarm = swarm
        self.positions = self.adopt("positions", GrowableArray(swarm.particles.d))
        self.velocities = self.adopt("velocities", GrowableArray(swarm.particles.d))
        self.costs = self.adopt("costs", GrowableArray(2))
        rows = min(iterations * swarm.particles.n, MOST_RESERVED // swarm.particles.d)
        self.positions.make_room(rows)
        self.velocities.make_room(rows)

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        cdef Batch moving = population[0]
        cdef double least = INFINITY, total = 0
        cdef Py_ssize_t i
        moving.x = moving.v
        self.positions.add_points(population)
        self.velocities.add_points(&moving)
        for i in range(population.count):
            least = min(least, self.swarm.particles.best.value[i])
            total += self.swarm.particles.best.value[i]
        cdef double* costs = self.costs.extend(1)
        costs[0], costs[1] = least, total / population.count
        return 0


cdef class Tolerance(Monitor):
    """pyswarms': the best value changed by less than `ftol` (1 + |best|) in each of the last `iterations`."""

    cdef double ftol, last
    cdef int64_t iterations, streak

    def __init__(self, double ftol, int64_t iterations, double last):
        self.ftol, self.iterations, self.last = ftol, iterations, last

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        cdef double best = min(run.tally.best_value, self.last)
        self.streak = self.streak + 1 if fabs(best - self.last) < self.ftol * (1 + fabs(self.last)) else 0
        self.last = best
        return self.streak >= self.iterations and run.tally.iterations > self.iterations


cdef class Thresholds(Monitor):
    """pyswarm's: a new best gains at most `minfunc` or lies within `minstep`, or none comes for `patience`."""

    cdef readonly int status  # 0 until then; then 1 for the step, 2 for the gain, 3 for the patience
    cdef double minstep, minfunc, value
    cdef int64_t patience
    cdef double* point        # the best point and its `value`, an iteration ago

    def __init__(self, Py_ssize_t d, double minstep, double minfunc, int64_t patience):
        self.minstep, self.minfunc, self.patience = minstep, minfunc, patience
        self.point, self.value = self.reals(None, d), INFINITY

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        cdef double square = 0
        cdef Py_ssize_t j
        if run.tally.best_violation == 0 and run.tally.best_value < self.value:
            for j in range(population.d):
                square += (run.best[j] - self.point[j]) * (run.best[j] - self.point[j])
            if self.value - run.tally.best_value <= self.minfunc:
                self.status = 2
            elif self.value < INFINITY and sqrt(square) <= self.minstep:
                self.status = 1
            self.value = run.tally.best_value
            memcpy(self.point, run.best, population.d * sizeof(double))
        elif 0 < self.patience < run.tally.iterations - run.tally.last_gain:
            self.status = 3
        return self.status != 0
