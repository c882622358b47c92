# What the phases of the default method share. They see a batch with one point to a row.

from libc.stdint cimport int32_t

from cpso._core.engine.contracts cimport Run
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part
from cpso._core.support.points cimport Points
from cpso._core.support.random cimport Random


cdef class Ground(Part):
    cdef Region region
    cdef Random random
    cdef Points points               # the batch as the engine sees it
    cdef Py_ssize_t d
    cdef Py_ssize_t capacity         # points in a batch, at most
    cdef bint dependent              # some limit depends on a variable

    cdef double* low                 # the maximal box, by variable
    cdef double* high
    cdef const double* width
    cdef const unsigned char* whole  # it takes whole numbers only
    cdef unsigned char* real         # it does not, and has room to move
    cdef Py_ssize_t real_count
    cdef Py_ssize_t movers           # variables that have room to move
    cdef int32_t* order              # the variables, each after those it depends on

    cdef double* rows                # the batch: as proposed during `plan`, as evaluated during `learn`
    cdef const double* violation          # its scores, which layout.pxd explains
    cdef const double* value
    cdef const double* best          # the best point of the run, that batch included
    cdef double best_violation
    cdef double best_value

    cdef int32_t* ranking            # working memory
    cdef double* scratch

    cdef void follow(self, const Run* run) noexcept nogil     # note the run's best
    cdef void send(self, Py_ssize_t count) noexcept nogil     # hand the first rows to the engine
    cdef void receive(self, const Batch* batch) noexcept nogil  # copy an evaluated batch to the rows

    cdef double* point(self, Py_ssize_t i) noexcept nogil     # row i
    cdef bint usable(self, Py_ssize_t i) noexcept nogil       # point i has a finite value
    cdef double behind(self, double value) noexcept nogil     # how far a value is above the best
    cdef Py_ssize_t scatter(self, Py_ssize_t count) noexcept nogil  # plan that many uniform draws
    cdef void find_limits(self, const double* point, double* limits) noexcept nogil  # low, high by variable
    cdef void uniforms(self, double* out, Py_ssize_t count) noexcept nogil
    cdef void normals(self, double* out, Py_ssize_t count) noexcept nogil
    # Indices from best to worst, good until the next call.
    cdef const int32_t* rank(self, const double* violation, const double* value, Py_ssize_t count) noexcept nogil


cdef class Phase(Part):
    """One way to search, which can be left after any `learn` and taken up again."""

    cdef Ground ground

    cdef Py_ssize_t plan(self) noexcept nogil               # fill the first rows, and count them
    cdef bint learn(self, Py_ssize_t count) noexcept nogil  # take their scores; false when it has ended
    cdef bint midway(self) noexcept nogil                   # its iteration needs another batch


cdef int require(bint plausible, dict scalars) except -1  # refuse a saved state that no run can have
