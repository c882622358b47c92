cimport cython
from libc.stdint cimport int64_t

from cpso._core.solvers.trust_region.geometry cimport Geometry
from cpso._core.solvers.trust_region.models cimport Models
from cpso._core.solvers.trust_region.samples cimport Samples
from cpso._core.solvers.trust_region.steps cimport Steps
from cpso._core.solvers.trust_region.wall cimport Wall
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part


cdef enum Task:  # of the points that are out
    OPENING    # they lie along the axes
    STEPPING   # the models favour it
    EXPLORING  # it improves them


cdef struct State:
    int64_t ties      # steps since the last gain that left the value just as it was
    int64_t task
    int64_t count     # of those points
    int64_t calls     # since the start
    int64_t explored  # steps of that kind since the radius last changed
    int64_t idle      # times in a row that the models saw nothing to gain
    int64_t doubtful  # the last step failed, so the models are to be checked before the radius shrinks
    int64_t strayed   # the last move of the centre raised the violation
    double radius
    double length     # of the last step that the models favoured


@cython.final
cdef class Search(Part):
    """One local search. It deals in rows: a point, the objective, and the constraints' values."""

    cdef State now
    cdef Workspace work
    cdef Samples samples
    cdef Models models
    cdef Wall wall
    cdef Steps steps
    cdef Geometry geometry
    cdef bint always_valid  # no constraint is on outputs, so each point that gets a call meets them all
    cdef double* centre  # a row
    cdef double* unit    # by variable: the length that counts as 1 in the radius
    cdef double* points  # to evaluate next
    cdef Py_ssize_t capacity  # of those
    cdef double* offset

    # To start, call these three in turn. `begin` and `advance` need `models.jacobian` to be that at the centre.
    cdef bint move_to(self, const double* row, double radius) noexcept nogil  # false if its call failed
    cdef void recall(self, const double* row) noexcept nogil  # any earlier evaluation
    cdef bint begin(self) noexcept nogil                      # false if there is nothing to do
    # Then `take` each of the points as it was evaluated, and `advance`.
    cdef void take(self, const double* row, Py_ssize_t index) noexcept nogil
    cdef bint advance(self) noexcept nogil                    # false when it has converged

    cdef bint is_usable(self, const double* row) noexcept nogil
    cdef bint is_valid(self) noexcept nogil
    cdef bint strays(self, const double* row) noexcept nogil  # it has a larger violation than the centre
    cdef void fit(self) noexcept nogil
    cdef void judge(self, const double* row) noexcept nogil
    cdef bint explore(self) noexcept nogil
    cdef bint propose(self) noexcept nogil
    cdef void resize(self, double radius) noexcept nogil
    cdef bint is_over(self) noexcept nogil
