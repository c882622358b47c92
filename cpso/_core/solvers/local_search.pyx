"""The base of local searches. local_search.pxd says what each must do."""

from libc.math cimport INFINITY

from cpso._core.solvers.workspace cimport Workspace


cdef enum:
    LINE_SEARCH = 4  # the calls that a line search takes, on average


cdef class LocalSearch(RowSolver):
    def __init__(self, Workspace work not None, Py_ssize_t capacity):
        RowSolver.__init__(self, work, capacity)
        self.iteration_cost = work.d + LINE_SEARCH  # with a gradient by finite differences

    cdef Reached reached(self) noexcept nogil:
        return Reached(INFINITY, False, 0)

    cdef bint start_at_best(self, bint cautious) noexcept nogil:
        return self.start(self.work.best)

    cdef void shorten_first_step(self) noexcept nogil:
        pass

    cdef double slope(self) noexcept nogil:
        return INFINITY

    cdef bint is_probing(self) noexcept nogil:
        return False
