# A swarm, as its parts (topology, schedules, velocity rule) see it.

from libc.stdint cimport int32_t

from .kernels.table cimport Memory
from .layout cimport Batch, better


cdef struct Flock:
    Batch* now        # every particle's position, velocity and latest score
    Memory best       # every particle's own best
    int32_t* leader   # by particle: the informant with the best memory
    Py_ssize_t n
    Py_ssize_t d
    bint stalled      # the last iteration did not improve the run's best
    bint flawless     # no own best has a flaw, so values alone rank them


cdef inline bint beats(const Flock* flock, Py_ssize_t i, Py_ssize_t other) noexcept nogil:
    """Whether one particle's own best ranks before another's."""
    return better(flock.best.flaw[i], flock.best.value[i], flock.best.flaw[other], flock.best.value[other])
