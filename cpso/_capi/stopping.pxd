# Asks the run of the swarm with that handle to stop, and says whether there is one. It takes no lock and allocates
# nothing, so a signal handler may call it.
cdef bint request_stop(size_t handle) noexcept nogil
