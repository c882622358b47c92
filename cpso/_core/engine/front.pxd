# The best trade-offs so far, in a run with several objectives. Values here have the signs that make lower better.
#
# No member dominates another. When there are too many, the one that adds least leaves: that with the shortest *shifted
# distance* to another, which counts only the objectives in which the other is worse (Li, Yang and Liu, "Shift-Based
# Density Estimation for Pareto-Based Algorithms in Many-Objective Optimization", 2014). So it spreads the members, and
# also drops those that lag, which dominance alone hardly does with many objectives. Each objective is measured against
# its range on the front, and its best point never leaves.

cimport cython
from libc.stdint cimport int32_t, int64_t

from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport Batch
from cpso._core.support.part cimport Part
from cpso._core.support.ring cimport Ring


cdef enum Fate:  # of a point
    UNUSABLE   # it is invalid or a repeat, or a value is not finite
    DOMINATED
    CROWDED    # nothing dominates it, but it adds least
    ADMITTED
    DOMINANT   # it has replaced a member that it dominates


@cython.final
cdef class FrontArchive(Part):
    cdef readonly Py_ssize_t d, k  # k is 0 until a call has shown how many objectives there are
    cdef readonly Py_ssize_t count, capacity
    cdef public tuple names        # of the objectives, for whoever reads the calls
    cdef object senses             # 1 or -1 for each objective, or None for all 1
    cdef int64_t offered           # usable points so far,
    cdef int64_t news              # and when one last changed the front noticeably
    cdef double* signs
    cdef double* weights           # by objective: about 1 over its range
    cdef int32_t* ends             # by objective: the member that is best in it

    # By member, with room for one too many:
    cdef double* values            # objective j of member i is values[j * (capacity + 1) + i]
    cdef double* rows              # its search coordinates, the point as the objective saw it, and its serial number
    cdef double* gaps              # the squared shifted distance
    cdef int32_t* nearest          # to that member
    cdef double* ahead             # working memory: the same from a point to each member,
    cdef double* behind            # and from each member to it

    cdef Ring spares               # the latest to leave for lack of room: values, point and serial number
    cdef Ring departed             # the values alone of many more
    cdef dict outputs              # by serial number

    # By point of the last batch:
    cdef Py_ssize_t room
    cdef int32_t* fates
    cdef double* scores            # k values, unless it is UNUSABLE

    cdef int add(self, const Batch* batch, Trials trials) except -1 nogil
    cdef const double* member(self, Py_ssize_t i) noexcept nogil  # its search coordinates
    cdef double distance(self, Py_ssize_t i, Py_ssize_t other) noexcept nogil  # between their values, squared

    cdef int define(self, Py_ssize_t k, Py_ssize_t room) except -1 with gil
    cdef int keep_outputs(self, int64_t serial, Trials trials, Py_ssize_t row) except -1 with gil
    cdef void measure(self, const double* point, Py_ssize_t stride) noexcept nogil
    cdef Fate offer(self, const double* score) noexcept nogil
    cdef Py_ssize_t weakest(self) noexcept nogil
    cdef void remove(self, Py_ssize_t i) noexcept nogil
    cdef void refresh(self, Py_ssize_t i) noexcept nogil
    cdef void rescale(self) noexcept nogil
