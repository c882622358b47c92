from libc.stdint cimport int64_t

from cpso._core.engine.trials cimport Table, jacobian_of
from cpso._core.solvers.workspace cimport Point, Workspace
from cpso._core.support.part cimport Part


cdef struct Progress:   # of the search that was begun last
    double value        # at `x`; infinite until a point has had a finite one
    double gain         # what an iteration can be expected to bring, by the last few and by the search's model
    int64_t iterations  # that moved the point


cdef class Lane(Part):
    """A local search in the maximal box that asks for one point at a time, with its derivatives.

    It keeps the discrete variables as they are at its start.
    """

    cdef Workspace work
    cdef Progress progress
    cdef double* x     # its best point
    cdef double* unit  # by variable: the length that counts as 1; 0 if it is not to move

    # The start is the first point that it asks for. `move` is the length of the first step, in units.
    cdef void begin(self, const double* start, const double* unit, double move) noexcept nogil
    cdef void propose(self, double* point) noexcept nogil
    # That point as it was evaluated, and the derivatives that trials.pxd describes, which `sign` makes those of the
    # value. They are NULL if the point had no call. Returns whether the search goes on.
    cdef bint learn(self, Point point, const double* jacobian, double sign) noexcept nogil


cdef inline const double* derivatives_at(const Table* trials, Py_ssize_t point) noexcept nogil:
    """As a lane takes them."""
    return jacobian_of(trials, point) if trials.rows[point] >= 0 else NULL
