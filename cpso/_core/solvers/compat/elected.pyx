"""A topology that a Python function decides."""

import numpy as np

from libc.stdint cimport int32_t

from cpso._core.solvers.swarm.particles cimport Particles
from cpso._core.solvers.swarm.topology cimport Topology


cdef class Elected(Topology):
    """`choose()` returns each particle's leader. An election cannot raise, so an exception is kept in `error`.

    It serves synchronous swarms with a leader for each particle, so it has no `link`.
    """

    cdef public object choose, error

    def __init__(self, Py_ssize_t n):
        self.n = self.degree = n

    cdef void elect(self, const Particles* swarm, double progress) noexcept nogil:
        cdef Py_ssize_t i
        with gil:
            try:
                leaders = np.arange(self.n)[self.choose()].tolist()
                for i in range(self.n):
                    swarm.leader[i] = <int32_t>leaders[i]
            except BaseException as error:
                self.error = self.error or error
