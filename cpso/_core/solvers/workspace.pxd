# The base of solvers that think of a batch as one point to a row, and the memory that they share.

cimport cython
from libc.stdint cimport int32_t

from cpso._core.engine.contracts cimport Run, Solver
from cpso._core.kernels.layout cimport Batch
from cpso._core.solvers.window cimport Window
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part
from cpso._core.support.points cimport Points
from cpso._core.support.random cimport Random


cdef struct Point:  # with its score, which kernels/layout.pxd explains
    const double* x
    double violation
    double value


@cython.final
cdef class Workspace(Part):
    cdef Region region
    cdef Random random
    cdef Points points               # the batch as the engine sees it
    cdef readonly Py_ssize_t d
    cdef readonly Py_ssize_t capacity  # points in a batch, at most

    cdef double* low                 # the maximal box, by variable
    cdef double* high
    cdef readonly Window window      # the units of this turn
    cdef unsigned char* real         # by variable: it is not discrete, and has room to move
    cdef Py_ssize_t real_count
    cdef readonly Py_ssize_t discrete_count  # of the others that have room to move

    cdef double* rows                # the batch: as proposed during `fill`, as evaluated during `update`
    cdef const double* violation     # its scores
    cdef const double* value
    cdef Point best                  # of the run, that batch included
    cdef bint open_ended             # the user gave no budget

    cdef int32_t* ranking            # working memory
    cdef double* scratch

    cdef void follow(self, const Run* run) noexcept nogil     # note the run's best
    cdef void send(self, Py_ssize_t count) noexcept nogil     # hand the first rows to the engine
    cdef void receive(self) noexcept nogil                    # copy the evaluated batch to the rows

    cdef double* point(self, Py_ssize_t i) noexcept nogil     # row i
    cdef Point scored(self, Py_ssize_t i) noexcept nogil
    cdef Point best_of_batch(self) noexcept nogil
    cdef bint usable(self, Py_ssize_t i) noexcept nogil       # point i has a finite value
    cdef double behind(self, double value) noexcept nogil     # how far a value is above the best
    cdef double negligible(self, double value) noexcept nogil  # a gain too small to matter to a search at that value
    cdef Py_ssize_t scatter(self, Py_ssize_t count) noexcept nogil  # write that many rows, uniform in the window
    cdef void draw(self, Py_ssize_t count) noexcept nogil           # and in the space
    cdef double spacing(self, Py_ssize_t j, double x) noexcept nogil  # of a variable's values near x; 0 if it is real
    cdef void find_limits(self, const double* point, double* limits) noexcept nogil  # low, high by variable
    cdef void uniforms(self, double* out, Py_ssize_t count) noexcept nogil
    cdef void normals(self, double* out, Py_ssize_t count) noexcept nogil
    # Indices from best to worst, good until the next call.
    cdef const int32_t* rank(self, const double* violation, const double* value, Py_ssize_t count) noexcept nogil


cdef class RowSolver(Solver):
    """A subclass gives `fill` and `update`. It can be left after any iteration and taken up again.

    The base itself is random search: each batch is a uniform sample.
    """

    cdef Workspace work

    cdef Py_ssize_t fill(self) noexcept nogil              # write the first rows, and count them
    cdef int update(self, Py_ssize_t count) noexcept nogil  # take their scores, and answer as `learn` does
    cdef bint start(self, Point point) noexcept nogil      # begin afresh there; false if there is nothing to do
