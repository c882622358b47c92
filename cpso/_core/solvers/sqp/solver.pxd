from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Run
from cpso._core.solvers.local_search cimport LocalSearch
from cpso._core.solvers.sqp.correction cimport Correction
from cpso._core.solvers.sqp.hessian cimport FactoredHessian
from cpso._core.solvers.sqp.probes cimport Probes
from cpso._core.solvers.sqp.quadratic cimport QuadraticProgram
from cpso._core.solvers.sqp.restrictions cimport Restrictions
from cpso._core.solvers.sqp.sparse cimport Sparse
from cpso._core.solvers.window cimport Window


cdef enum Stage:  # what comes next. The stages in capitals end in a batch
    OVER          # X ITSELF, since only `learn` can say that a search has ended
    CHOOSING      # the start, among the draws
    STARTING      # THE START, once it is corrected
    DERIVING      # the derivatives at x of what is known before the call
    PROBING       # FINITE DIFFERENCES for the rest
    PLANNING      # the quadratic program
    BENDING       # the same again, with the curvature that the last trial showed in the outputs
    TRYING        # A POINT ALONG THE STEP


cdef struct State:
    int64_t stage
    int64_t before       # rows of the constraints, as in `Limits`, that there is room for
    int64_t m
    int64_t drawn        # points to choose the start from

    # Of the search:
    double rival         # the best value of the run when it began
    double best          # its own best valid value
    double gain          # the recent fall in merit per iteration
    double radius        # the longest step that is tried first
    double curvature     # along the last step; 0 before the first
    double steepest      # the length of the first gradient
    double penalty       # the cap on the multipliers of outputs, in lengths of the gradient
    double roundings     # the rounding errors by which a step aims inside the inequalities
    int64_t iterations
    int64_t updates      # of the Hessian since it was reset; -1 if it is to be
    int64_t exact        # the derivatives that a call gives are still trusted,
    int64_t used         # and some have been used
    int64_t difference   # which of DIFFERENCES is in use
    int64_t recoveries
    int64_t converged    # and has gained nothing worth the name since then

    # Of the iteration:
    double value         # at x,
    double merit         # and with the price of its outputs' violations
    int64_t valid        # it has none
    int64_t derived      # the call at x gave derivatives
    int64_t stepped      # `moved` and `pull` hold a step that the Hessian has yet to learn from
    int64_t probed       # directions so far,
    int64_t directions   # and in all
    int64_t based        # the base of the differences has its values
    double base_value
    double promise       # the fall in merit that the linear model gives for the whole step
    double share         # of the step, for the next trial
    int64_t trials
    int64_t bends        # at this share
    double missed        # the price of the last trial's violations
    double kept_value    # of the best acceptable trial,
    double kept_merit    # which is infinite while there is none
    int64_t kept_valid


cdef class SQP(LocalSearch):
    cdef State now
    cdef Window window
    cdef FactoredHessian hessian
    cdef double* unit         # the window's, with 0 for the variables that are held
    cdef double* draws
    cdef double* x            # the point. Once it has been evaluated, `here` begins with it too
    cdef double* step         # in units, like the next three
    cdef double* moved        # the last step as it was made,
    cdef double* pull         # and the gradient of the Lagrangian before it
    cdef double* gradient     # of the objective

    # These follow the number of rows. Points come with their values, as restrictions.pxd lays them out.
    cdef Restrictions restrictions
    cdef Correction correction
    cdef Probes probes
    cdef QuadraticProgram program
    cdef Sparse rows          # at x, rebuilt for each batch
    cdef double* here
    cdef double* base         # of the differences
    cdef double* trial
    cdef double* kept
    cdef double* jacobian     # in search coordinates: the constraints' rows, and last the objective's
    cdef double* multipliers  # by row
    cdef double* weights      # by row: the price of a violation in the merit
    cdef double* pins
    cdef double* spare

    cdef bint start_anywhere(self) noexcept nogil  # begin a search from a random point, which need not be valid

    cdef int equip(self, Py_ssize_t before, Py_ssize_t m) except -1 with gil
    cdef int connect(self, const Run* run) except -1 nogil
    cdef Py_ssize_t prepare(self, const Run* run) except -1 nogil
    cdef int choose(self, const Run* run) except -1 nogil
    cdef void choose_units(self) noexcept nogil
    cdef int derive(self) except -1 nogil
    cdef double difference(self) noexcept nogil
    cdef Py_ssize_t fill_probes(self) except -1 nogil
    cdef void learn_probes(self, const Run* run, Py_ssize_t count) noexcept nogil
    cdef double read(self, const Run* run, Py_ssize_t i, double* values) noexcept nogil
    cdef bint read_derivatives(self, const Run* run) noexcept nogil
    cdef double price(self, const double* values) noexcept nogil
    cdef void lagrangian(self, double* out) noexcept nogil
    cdef void learn_curvature(self) noexcept nogil
    cdef bint solve(self, const double* values, double depth) noexcept nogil
    cdef bint is_steered(self) noexcept nogil
    cdef void plan(self) noexcept nogil
    cdef void bend(self) noexcept nogil
    cdef int fill_trial(self) except -1 nogil
    cdef void shorten(self, double factor) noexcept nogil
    cdef int learn_start(self, const Run* run) noexcept nogil
    cdef int learn_trial(self, const Run* run) noexcept nogil
    cdef int advance(self) noexcept nogil
    cdef bint leads(self) noexcept nogil
    cdef void recover(self, bint failed) noexcept nogil
