cimport cython
from libc.stdint cimport int32_t, int64_t

from cpso._core.engine.trials cimport Table
from cpso._core.solvers.cma cimport CMAES
from cpso._core.support.part cimport Part


cdef enum Form:  # of a model: each has the terms of the one before it, and more
    NO_MODEL
    LINEAR
    SEPARABLE  # squares
    FULL       # products of two variables


@cython.final
cdef class Regression(Part):  # working memory only: each fit starts from the archive
    cdef Py_ssize_t d
    cdef Form richest
    cdef Py_ssize_t capacity  # evaluations in a fit, at most

    cdef Form form
    cdef Py_ssize_t count     # evaluations chosen, newest first,
    cdef double* points       # where they are,
    cdef double* values       # and their values
    cdef double least         # The model is of (value - least) / span,
    cdef double span
    cdef double* centre       # in the z for which a point is centre + deviations (z U)
    cdef double* deviations
    cdef double* factor       # U, which only a full model uses
    cdef double* coefficients

    cdef int32_t* ranking
    cdef double* zeros
    cdef double* design       # by evaluation: its terms and its value, times its weight
    cdef double* normal       # the normal equations
    cdef double* lengths      # of the design's columns
    cdef double* terms        # of one point
    cdef double* spare

    cdef int reserve(self) except -1 with gil  # before the first fit
    # Evaluations before number `since` come from other searches. False if there are too few for any model.
    cdef bint fit(self, const Table* archive, int64_t since, CMAES strategy) noexcept nogil
    cdef double predict(self, const double* x) noexcept nogil
    cdef double agreement(self, Py_ssize_t count) noexcept nogil  # Kendall's tau on the newest evaluations
    cdef bint minimize(self, double* x, double radius) noexcept nogil  # within about that many deviations
    # Add to a change of the strategy's covariance, toward the inverse of a full model's Hessian.
    cdef void flatten(self, double* change, double rate) noexcept nogil

    cdef Py_ssize_t size(self, Form form) noexcept nogil
    cdef void choose(self, const Table* archive, int64_t since) noexcept nogil
    cdef bint is_near(self, const double* x, const double* other) noexcept nogil
    cdef void expand(self, const double* x, double* terms) noexcept nogil
    cdef bint solve_weighted(self) noexcept nogil
    cdef bint damped_step(self, double damping, double* step) noexcept nogil
