# The residuals of a run's latest calls. The table of trials has only their sum of squares, since a trial may have a
# million of them. The evaluator writes here, and the solvers look a point up.

cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.trials cimport Table
from cpso._core.space.region cimport Region
from cpso._core.support.machine cimport Machine
from cpso._core.support.part cimport Part


cdef struct Shelf:  # calls, with one in each row
    Py_ssize_t count
    Py_ssize_t width     # of `numbers`
    double* x            # d numbers, as the function saw them; NaN in an empty row
    double* numbers
    double* constraints  # those that are known before the call


cdef struct Call:  # as a solver reads one. The pointers are NULL if it is not there
    const double* residuals    # m; if it has derivatives, m more follow for each of the user's variables
    const double* constraints


cdef enum:
    MINIMA = 8  # that are kept


@cython.final
cdef class Residuals(Part):
    cdef Region region
    cdef const Table* table
    cdef readonly Py_ssize_t m  # 0 until the first call
    cdef readonly bint expensive
    cdef bint compiled          # `derived` is written and read within one step, so checkpoints do without it
    cdef Py_ssize_t before      # constraints for each call
    cdef dict arrays
    cdef bint wanted            # the solver at work reads `derived`, and not only the gradient of the sum
    cdef object derive          # makes a formula's machine for `derived`,
    cdef Machine machine        # which is this
    cdef double* workspace      # for it, by lane, since threads may share a batch

    # A trial goes to the row of its id modulo the rows, so the order in which workers finish makes no difference.
    # The last row is the best call's. A row has the sum of squares, and then the residuals.
    cdef Shelf latest
    cdef int64_t* ids
    cdef double* positions      # of an expensive run, in search coordinates
    cdef int64_t known          # calls that were made before the run
    cdef Shelf derived          # the same, followed by the derivatives, for the last batch that asked for them

    cdef double* minima         # where searches have ended: the value, and the search coordinates
    cdef double* point

    cdef int want(self) except -1 nogil  # before a batch whose Jacobians are to be read
    cdef Call find(self, const double* position, bint derived) noexcept nogil
    cdef void note(self, Shelf* shelf, Py_ssize_t slot, Py_ssize_t row) noexcept nogil  # that row's point and values
    cdef int ready(self, Py_ssize_t m, Py_ssize_t derived) except -1
    cdef int point_to_arrays(self) except -1
    cdef void keep(self, Py_ssize_t slot, int64_t id, const double* x, Py_ssize_t row, double value, const double* r)


cdef Py_ssize_t lanes_for(Residuals residuals) noexcept nogil  # searches in step. Many residuals fill the vectors alone
