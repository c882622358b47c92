# One step up a peak, from a stencil of points that are evaluated together.
#
# Because a step compares only values of one batch, it does not matter what changed since the last one.
# Lengths are shares of the maximal box's sides. "Up" is toward lower values.

from cpso._core.kernels.layout cimport Batch
from cpso._core.solvers.tracking.active_set cimport ActiveSet
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part
from cpso._core.support.random cimport Random


cdef enum:
    MAX_PAIRS = 5


cdef enum:  # rows of a stencil
    BEST = 0     # the peak's best point, again
    CENTRE = 1   # where the last step led
    PAIRS = 2    # the first of the pairs, mirrored in the centre; the trials of pins.pxd follow them


cdef struct Peak:  # all doubles, so that an array of them is saved as an array of numbers
    double violation
    double value     # at the best point: the mean of its last
    double looks     # that many evaluations
    double radius    # of the stencil
    double gain      # how much more the value is expected to improve
    double age       # steps since it was started, or woken by a change
    double untried   # steps until each of its pins has had a trial in vain

    double alive     # the slot is in use
    double settled   # no longer a scout: it has closed in on a peak of its own
    double turn      # the last batch that it was in
    double seen      # the last epoch in which it was evaluated; an epoch ends with each change
    double climbed   # the last epoch in which it took a step
    double woken     # the number of changes that last woke it; 0 before the first
    double shift     # how far a change tends to move it; 0 while unknown
    double loss      # how much of its value a change tends to hide, until it is climbed again


cdef struct Step:  # what a stencil showed
    double length    # of the step to the model's optimum, in radii
    double promise   # the improvement that the model expects, over all variables
    double spread    # the largest difference from the centre's value; infinite if there is no model
    double bend      # the mean second difference
    bint inside      # the optimum lay within the reach of a step


cdef inline double bounded(double radius) noexcept nogil:
    return min(max(radius, 1e-15), 0.3)


cdef class Climber(Part):
    cdef Region region
    cdef Random random
    cdef ActiveSet pins
    cdef Py_ssize_t d
    cdef Py_ssize_t free         # variables that are not fixed, or 1 if all are
    cdef Py_ssize_t pairs
    cdef Py_ssize_t rows         # in a stencil, without trials
    cdef const double* per_width   # by variable: 1 / width, or 0 if it is fixed

    cdef Peak* peaks
    cdef double* best            # by peak, a point
    cdef double* centre
    cdef double* shapes          # by peak, the d x d matrix that stretches its stencil; NULL if d is too large
    cdef double* axes            # by stencil in the batch and by pair: a unit vector, then that vector stretched
    cdef float* normals
    cdef double* spare           # one point

    cdef double distance(self, const double* a, const double* b) noexcept nogil
    cdef void start(self, Py_ssize_t k, double radius, Py_ssize_t like) noexcept nogil  # at its centre
    cdef void loosen(self, Py_ssize_t k) noexcept nogil
    cdef Py_ssize_t stencil(self, Py_ssize_t k, Py_ssize_t slot, double* rows) noexcept nogil
    cdef Step step(
        self, Py_ssize_t k, Py_ssize_t slot, const Batch* batch, Py_ssize_t first, Py_ssize_t end, double noise
    ) noexcept nogil

    cdef double extent(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil
    cdef void round_off(self, Py_ssize_t k) noexcept nogil  # its shape, a little
    cdef void draw_axes(self, Py_ssize_t k, double* axes) noexcept nogil
    cdef void reshape(self, Py_ssize_t k, const double* axes, const double* bend) noexcept nogil
    cdef void descend(
        self, Py_ssize_t k, const double* axes, const double* rise, double noise, Step* step
    ) noexcept nogil
    cdef void retreat(self, Py_ssize_t k) noexcept nogil  # to the best point
    cdef bint keep_best(
        self, Py_ssize_t k, const Batch* batch, Py_ssize_t first, Py_ssize_t end, double noise
    ) noexcept nogil
