from cpso._core.engine.loop cimport Loop


cdef class Engine(Loop):
    cdef bint proposing       # a user's function that is called from there must not step the run
    cdef Py_ssize_t unpolled  # coordinates proposed since the last look for Ctrl-C

    cdef int step(self) except -1 nogil
    cdef int seek(self) except -1 nogil  # step until the batch has pending trials, or none can come now
    cdef int refuse_reentry(self) except -1 nogil
    cdef Py_ssize_t finished(self) noexcept nogil
