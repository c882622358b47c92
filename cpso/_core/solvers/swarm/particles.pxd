# A swarm, as its parts (topology, schedules, velocity rule) see it.

from libc.stdint cimport int32_t

from cpso._core.kernels.layout cimport Batch, better
from cpso._core.kernels.table cimport Memory


cdef struct Particles:
    Batch* now        # every particle's position, velocity and latest score
    Memory best       # every particle's own best
    int32_t* leader   # by particle: the informant with the best memory
    Py_ssize_t n
    Py_ssize_t d
    bint stalled      # the last iteration did not improve the run's best
    bint all_valid     # no own best has a violation, so values alone rank them


cdef inline bint beats(const Particles* swarm, Py_ssize_t i, Py_ssize_t other) noexcept nogil:
    """Whether one particle's own best ranks before another's."""
    return better(swarm.best.violation[i], swarm.best.value[i], swarm.best.violation[other], swarm.best.value[other])
