from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part


cdef class Starts(Part):
    """Says where each lane's next search begins. A lane is a particle that remembers the best minimum it has found."""

    cdef Workspace work
    cdef Py_ssize_t lanes
    cdef double* minima     # by lane
    cdef double* particles  # by lane, the struct of that name

    cdef Py_ssize_t prepare(self, Py_ssize_t lane) noexcept nogil  # for a search; how many points it is the best of
    cdef void choose(self, Py_ssize_t lane, double* point) noexcept nogil  # one of those, made from a uniform point
    cdef double to_beat(self, Py_ssize_t lane) noexcept nogil     # a search that ends above this value is of no use
    cdef bint is_fresh(self, Py_ssize_t lane) noexcept nogil      # its start owed nothing to earlier searches
    cdef void arrive(self, Py_ssize_t lane, const double* x, double value) noexcept nogil  # it has ended there
