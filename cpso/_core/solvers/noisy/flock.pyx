"""See flock.pxd."""

cimport cython

from cpso._core.kernels.layout cimport Batch, set_point
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.points cimport rows_of


@cython.final
cdef class Flock(Part):
    def __init__(self, ParticleSwarm swarm not None):
        self.swarm, self.dealer = self.adopt("swarm", swarm), Dealer(swarm, swarm.region, False)

    def move(self):
        """The positions that are to be evaluated next."""
        self.require(self.run != NULL, {"run": None})
        self.dealer.open_batch(self.run)
        return rows_of(self.swarm.batch(), self.swarm.batch().x)

    def learn(self, points, violations, values):
        """Take those positions as they were evaluated, with their scores."""
        cdef Batch* batch = self.swarm.batch()
        cdef Py_ssize_t i
        self.require(self.run != NULL, {"run": None})
        points = doubles(points).reshape(batch.count, batch.d)
        for i in range(batch.count):
            set_point(batch, i, <double*>address(points) + i * batch.d)
            batch.violation[i], batch.value[i] = violations[i], values[i]
        self.dealer.close_batch(self.run)

    def memories(self):
        """Each particle's own best point, violation and value, as live arrays. The last two may be changed."""
        self.swarm.particles.all_valid = False
        points = self.swarm.array_of("best").reshape(-1, self.swarm.region.d)
        return points, self.swarm.array_of("best_violation"), self.swarm.array_of("best_value")
