cimport cython
from libc.stdint cimport int32_t, int64_t

from cpso._core.solvers.workspace cimport Point, RowSolver


cdef struct Rates:  # how fast a part of the covariance learns
    double c_1      # from the path of the mean
    double c_mu     # from the ranked samples
    double worst    # the total weight of the worse half, which is subtracted


cdef struct State:
    double sigma
    double spread            # the largest standard deviation of a real variable, in the window's unit
    double thinnest          # the least diagonal element of U
    double violation         # of the best sample
    double value
    double median_violation  # of the best median sample
    double median_value
    int64_t size             # lambda, which is even
    int64_t generations
    int64_t stale            # generations since the best or the median improved
    int64_t level            # generations in a row whose values hardly differed


@cython.final
cdef class CMAES(RowSolver):
    cdef State now
    cdef double mu_eff        # the effective number of samples that move the mean
    cdef double c_sigma       # how fast the path that controls sigma forgets
    cdef double c_c           # and the path that stretches the covariance
    cdef double d_sigma       # the damping of changes in sigma
    cdef Py_ssize_t interval  # generations between updates of U
    cdef Rates correlation
    cdef Rates scaling
    cdef bint full            # whether there is a U
    cdef double* mean
    cdef double* best
    cdef double* scales       # D
    cdef double* factor       # U
    cdef double* change       # of the covariance since U was updated, where it was the identity
    cdef double* p_sigma      # the recent steps of the mean, as z
    cdef double* p_c          # the same, as z U
    cdef double* weights      # by rank: the positive ones sum to 1, the negative ones to -1
    cdef double* z            # by sample
    cdef double* y            # z U, by sample

    cdef double* shares       # working memory: the weights of this generation,
    cdef double* whitened     # p_c as z,
    cdef double* vector       # one point,
    cdef double* terms        # the rows of the covariance update,
    cdef double* spare        # and one matrix

    # Begin as a ball around `mean`, with sigma in the window's units.
    cdef void restart(self, const double* mean, double sigma, Py_ssize_t size) noexcept nogil
    cdef Point incumbent(self) noexcept nogil  # the best sample since then
    cdef void adopt_samples(self) noexcept nogil  # before `update`, if the rows are not those of the last `fill`

    cdef void set_rates(self) noexcept nogil
    cdef const double* deviations(self) noexcept nogil
    cdef void follow_confinement(self, const int32_t* ranking) noexcept nogil
    cdef bint was_moved(self, Py_ssize_t i, const double* deviations) noexcept nogil
    cdef void inject(self, int32_t* samples, Py_ssize_t count) noexcept nogil
    cdef void recombine(self, const double* rows, const int32_t* ranking) noexcept nogil
    cdef void cumulate(self, double* path, double rate, bint stalled) noexcept nogil
    cdef void move_mean(self, const int32_t* ranking) noexcept nogil
    cdef void weigh(self, const int32_t* ranking) noexcept nogil
    cdef void adapt_correlations(self, const int32_t* ranking) noexcept nogil
    cdef void adapt_scales(self, const int32_t* ranking) noexcept nogil
    cdef void update_factor(self) noexcept nogil
    cdef bint bound_scales(self) noexcept nogil
    cdef bint progresses(self, const int32_t* ranking) noexcept nogil


cpdef Py_ssize_t default_population(Py_ssize_t d) noexcept nogil
