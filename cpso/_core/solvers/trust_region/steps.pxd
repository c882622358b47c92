cimport cython

from cpso._core.solvers.trust_region.models cimport Models
from cpso._core.solvers.trust_region.samples cimport Samples
from cpso._core.solvers.trust_region.subproblem cimport Subproblem
from cpso._core.solvers.trust_region.wall cimport Wall
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.space.inequalities cimport Inequalities
from cpso._core.support.part cimport Part


@cython.final
cdef class Steps(Part):
    """Chooses a step from the models' centre, in radii, and judges it. Value 0 is the objective."""

    cdef Workspace work
    cdef Models models
    cdef Wall wall
    cdef Samples cuts        # points that a repair has moved far: from where, and to where
    cdef Subproblem problem
    cdef Inequalities limits  # None unless they depend on variables
    cdef const double* centre  # the point, and then its values
    cdef double* low         # by value: its limits,
    cdef double* high
    cdef double* sizes       # what counts as 1 in the merit,
    cdef double* errors      # and how far the model was off at the last step, over that step's squared length
    cdef double* shy         # by variable and side: 1 if calls seem to fail on that bound, as a log does at 0
    cdef double penalty      # the weight of the violation in the merit

    cdef double* step        # The rest is working memory
    cdef double* reach       # by variable: the radius, in its own units
    cdef double* spacing     # by variable: of its values at the centre, or 0 if it is real
    cdef double* range       # by variable: its low and high there
    # Within the radius: the dependent limits' tangents and the cuts, which are `unmodelled`, and then the tangents of
    # the constraints that are known before the call.
    cdef Py_ssize_t planes, unmodelled, most_planes
    cdef double* normals     # by plane: of length 1, pointing out
    cdef double* distances   # by plane: from the centre
    cdef double* predicted   # by value
    cdef double* margins

    cdef void prepare(self) noexcept nogil   # after each fit
    cdef double optimize(self) noexcept nogil  # find the step that the models favour; gives the gain in merit
    cdef double snap(self, Py_ssize_t j, double change) noexcept nogil  # the nearest change that variable j allows
    cdef void place(self, const double* step, double* point) noexcept nogil
    cdef double bound(self, Py_ssize_t j, int side) noexcept nogil  # how far a step may go down (side 0) or up
    cdef double room(self, Py_ssize_t j, int side) noexcept nogil   # the same as a step, in radii
    cdef bint blame_bounds(self, const double* failed) noexcept nogil  # true if it lies on one that was not suspected
    cdef void note_repair(self, const double* proposed, const double* evaluated) noexcept nogil
    cdef double violation(self, const double* values) noexcept nogil
    cdef double gain(self, const double* values) noexcept nogil  # in merit, from the centre to a point with these
    cdef double expected_gain(self, const double* step) noexcept nogil  # also fills `predicted`
    cdef bint is_size(self, Py_ssize_t j) noexcept nogil    # it is real and positive, like a thickness
    cdef bint is_frozen(self, Py_ssize_t j) noexcept nogil  # the radius gives that variable no other value

    cdef void pose(self) noexcept nogil
    cdef void add_limits(self) noexcept nogil
    cdef void add_cuts(self) noexcept nogil
    cdef void add_plane(self, const double* normal, double sign, double room) noexcept nogil
    cdef void set_limits(self, double share) noexcept nogil
    cdef double solve(self, double share) noexcept nogil
    cdef void round_integers(self) noexcept nogil
    cdef double solve_fixed(self, Py_ssize_t j, double change) noexcept nogil
    cdef void set_penalty(self) noexcept nogil
    cdef void keep_inside(self, double gain) noexcept nogil
