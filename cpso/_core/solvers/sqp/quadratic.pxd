# Minimize  gradient . step + step' B step / 2  subject to  low <= row . step <= high  for each row.
#
# A row with a finite `cap` is elastic: it may be missed, at that price for each unit. Its multiplier then equals the
# cap. Multipliers are positive where a row pushes up from `low`, and negative where it pushes down from `high`.

cimport cython

from cpso._core.solvers.sqp.sparse cimport Sparse
from cpso._core.support.part cimport Part


@cython.final
cdef class QuadraticProgram(Part):  # working memory only; the caller fills the first four fields
    cdef double* gradient
    cdef double* low              # by row
    cdef double* high
    cdef double* cap

    cdef double* step
    cdef double* multiplier       # by row
    cdef unsigned char* conflict  # by row: the last `solve` found it among some that contradict each other

    cdef Py_ssize_t d
    cdef const Sparse* rows
    cdef Py_ssize_t count         # its rows that are in use
    cdef signed char* side        # by row: 1 while the step is held on `low`, -1 on `high`; otherwise 0 or IGNORED
    cdef Py_ssize_t rank          # rows that hold the step,
    cdef Py_ssize_t* active       # and which ones
    # d vectors, orthonormal under B. Those from `rank` on are orthogonal to the active rows.
    cdef double* basis
    cdef double* triangle         # vector k: active row k times the first k + 1 of them
    cdef double* parts            # the same for the row that is to become active, with all of them
    cdef double* direction        # how the step changes with that row's multiplier,
    cdef double* shift            # and how the active rows' multipliers give way

    # Take new rows and a new B, whose inverse is the sum of the outer products of the d vectors in `root`; NULL
    # stands for the identity. The equalities become active, and so do the rows with a multiplier in `guess`, if any.
    cdef void factor(self, const Sparse* rows, Py_ssize_t count, const double* root, const double* guess) noexcept nogil
    # False if some row that is not elastic had to be left unmet. It may be called again with other limits.
    cdef bint solve(self) noexcept nogil

    cdef void widen(self, Py_ssize_t row, double down, double up) noexcept nogil  # lower `low`, and raise `high`

    cdef double split(self, Py_ssize_t row) noexcept nogil
    cdef void activate(self, Py_ssize_t row, int side, double square) noexcept nogil
    cdef void release(self, Py_ssize_t k) noexcept nogil
    cdef void back_substitute(self, double* vector) noexcept nogil
    cdef (double, double) interval(self, Py_ssize_t row, int side) noexcept nogil
    cdef void solve_active(self) noexcept nogil
    cdef void settle(self) noexcept nogil
    cdef double shortfall(self, Py_ssize_t row) noexcept nogil
    cdef bint enforce(self, Py_ssize_t row, double shortfall) noexcept nogil
