# What a run does with points that meet an empty interval.
#
# In most spaces they are few, and just rank last. A space is *thin* once nearly a whole batch has been empty.
# There the restoration keeps a stock of valid points, at first explored and then the best that the run has seen.
# Their differences point along the space, which noise in each variable never does.

from libc.stdint cimport int64_t

from cpso._core.kernels.layout cimport Batch, Generator, Tile
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part


cdef enum:
    EXPLORED = 32
    STOCK = 64


cdef class Restoration(Part):
    cdef Region region
    cdef int64_t searches       # batches that were nearly all empty, while there was no stock
    cdef Py_ssize_t found
    cdef double* explored       # that many points, far apart; the first lies well inside
    cdef Py_ssize_t stocked     # 0 unless the space is thin
    cdef double* stock          # STOCK points, one to a row,
    cdef double* value          # and their scores; both are infinite before a point is evaluated
    cdef double* violation
    cdef double* point          # working memory for one point

    # Mend a confined batch with `empty` such points. `anchor` is the run's best point, or NULL if none is valid.
    cdef int mend(self, const Batch* batch, Py_ssize_t empty, const double* anchor, double* scratch) except -1 nogil
    cdef void remember(self, const Batch* batch) noexcept nogil  # see a batch with its scores, if `stocked`

    cdef int explore(self, const Batch* batch, const double* anchor) except -1
    cdef void mend_tile(self, const Tile* tile, const double* anchor, bint fresh, double* scratch) noexcept nogil
    cdef void blend(self, Generator* generator, Py_ssize_t number) noexcept nogil
    cdef void breed(self, Generator* generator, const double* anchor) noexcept nogil
