cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.feasibility cimport Limits
from cpso._core.solvers.lanes.lane cimport Lane
from cpso._core.solvers.least_squares.residuals cimport Residuals
from cpso._core.solvers.least_squares.steps cimport Model, Steps
from cpso._core.solvers.workspace cimport Point


cdef enum Judgement:  # of a trial point
    ACCEPTED   # it is the new `x`, and needs `linearize` and `plan`
    REJECTED   # the radius has shrunk for another `plan`
    CORRECTED  # `step` is ready for another trial


cdef struct State:
    double radius        # of the trust region, in the units of the residuals
    double damping
    double length        # of `step`,
    double predicted     # and the fall that the model promises for it
    double attainable    # the same for the first step from `x`
    double tried         # the value at the last trial, if the step has been corrected
    double tolerance     # the share of the value that a step must promise
    double size          # the most that one variable contributes to the residuals, which sets their rounding
    int64_t corrections  # of this step
    int64_t failures     # steps in a row
    int64_t relative     # a variable that keeps its sign is measured by its own size, and not by its range
    int64_t near         # the start is thought to be near a minimum


cdef struct Tie:  # one more residual, `stiffness * (x[variable] - place)`, for a profile
    Py_ssize_t variable
    double place
    double stiffness


@cython.final
cdef class Marquardt(Lane):
    cdef State now
    cdef Tie tie
    cdef Residuals residuals
    cdef Steps steps
    cdef object columns      # the array of `basis`
    cdef Py_ssize_t rows     # residuals, with that of the tie
    cdef double* basis       # the Jacobian is Q R. This is Q by columns, and a column of working memory
    cdef double* triangle    # R
    cdef double* target      # Q' times the residuals
    cdef double* norms       # of the Jacobian's columns
    cdef double* scale       # the largest of those lately, with a floor
    cdef double* step
    cdef double* contacts    # by variable: the steps in a row that a limit has cut short
    cdef double* spare       # 6 d
    cdef const Limits* limits          # NULL, or the run's constraints,
    cdef const double* constraints     # with their values at `x` and then their Jacobian

    cdef int ready(self) except -1 nogil  # make room, once the number of residuals is known
    cdef double value_at(self, Point point) noexcept nogil
    cdef void move_to(self, Point point) noexcept nogil
    # Derivatives by columns: in the user's variables if `exact`, and otherwise in search coordinates.
    cdef void linearize(self, const double* residuals, const double* jacobian, bint exact) noexcept nogil
    cdef bint plan(self) noexcept nogil  # find `step`; false if the search has converged
    cdef Judgement judge(self, Point point, const double* residuals, bint trusted) noexcept nogil
    cdef bint has_stalled(self) noexcept nogil  # it ended although its model promised more
    cdef void note_end(self) noexcept nogil     # among the run's minima

    cdef void rescale(self) noexcept nogil
    cdef Model model(self, const double* target) noexcept nogil
    cdef double fall(self, const double* target, const double* step) noexcept nogil
    cdef bint correct(self, Point point, const double* residuals, double value) noexcept nogil
