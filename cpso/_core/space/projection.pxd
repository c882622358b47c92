# The point of a space that lies nearest to a target. Confinement moves one variable at a time and cannot look
# ahead; this moves them all together, so it finds its way along chains that leave almost no room.
#
# Vectors are by variable and measured in `unit`, except for points, which are in search coordinates.

from cpso._core.space.inequalities cimport Inequalities
from cpso._core.space.skyline cimport Skyline
from cpso._core.support.part cimport Part


cdef enum:
    MAX_RANK = 24  # corrections to the metric, at most


cdef class Projection(Part):
    cdef Inequalities limits
    cdef Skyline matrix
    cdef readonly bint usable  # false if the limits swap, have scales, or would take too long to solve
    cdef Py_ssize_t d

    cdef readonly object units
    cdef double* unit          # its data: by variable, the length that counts as 1; set 0 to hold a variable

    # The caller's to set. A step s has the squared length s's + sum of signs[i] * (corrections[i]' s)^2.
    cdef Py_ssize_t rank
    cdef double* corrections   # MAX_RANK rows
    cdef double signs[MAX_RANK]

    cdef double* solved        # the corrections, each multiplied by the inverse of the matrix before it
    cdef double pivots[MAX_RANK]
    cdef double* taken         # the step so far,
    cdef double* step          # the next one,
    cdef double* before        # and the point that it starts from
    cdef double* slack         # by row: the room that the method believes in, which is never 0,
    cdef double* force         # the row's multiplier,
    cdef double* weights       # its weight in the matrix,
    cdef double* goals         # the product of slack and force that the next step aims at,
    cdef double* slack_step    # and how they change with that step
    cdef double* force_step

    # Move x by the step s that minimizes length(s)^2 / 2 - pull's - barrier * sum(log room). The result may
    # miss the space, by a little or (if it is empty or far from convex) by a lot: confine it and check.
    cdef void project(self, double* x, const double* pull, double barrier) noexcept nogil

    # Let `matrix.shape` turn unit vectors into steps from x that keep to the limits and are at most `reach` long.
    cdef void frame(self, const double* x, double reach) noexcept nogil

    cdef void factor(self, double ridge) noexcept nogil
    cdef double aim(self, const double* pull) noexcept nogil
    cdef double advance(self, double* x, double share) noexcept nogil
