cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int64_t

from cpso._core.kernels.layout cimport Batch
from cpso._core.solvers.portfolio.turns cimport Finding, Landscape, Turn
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part


cdef struct State:
    int64_t turn      # the kind of turn in progress
    int64_t taken     # turns so far; the opening is not one
    int64_t rivals    # searches from a fresh point that got nowhere, or ended well above the best
    int64_t doubts    # global ones among them
    int64_t trendless  # the last global restart stalled, or ended in a worse basin than the best
    int64_t kinked    # the first local search ended where the gradient does not vanish
    int64_t landscape  # what it was taken to be when this turn began
    int64_t wide      # turns in vain that are worth spending on the chance that some range is far too wide
    int64_t level     # the same, by how level the first sample was
    double cost       # of this turn
    double spent      # the cost of all turns
    double failures   # points that got no finite value
    double violation  # of the best point when this turn began
    double value
    double span       # how far behind the best this turn began: its first value that differed
    double improved   # `spent` when the best last improved by more than a trifle
    int64_t optima    # different values at which searches have ended, as far as they are kept


@cython.final
cdef class Scheduler(Part):
    cdef State now
    cdef Workspace work
    cdef PyObject** turns  # the kinds of turn, as pointers, since code without the GIL cannot index a list
    cdef Py_ssize_t count
    cdef bint skips_covered  # another solver does the work of the turns that the plan calls covered
    cdef double* optima      # those values

    cdef PyObject* turn(self) noexcept nogil
    cdef void give(self, Turn turn) noexcept nogil  # the next turn, whatever the debts
    cdef void charge(self, const Batch* batch, Py_ssize_t calls) noexcept nogil
    cdef void note(self, Finding finding, double value) noexcept nogil  # what this turn's search showed
    cdef void note_optimum(self, double value) noexcept nogil           # a search from a fresh point ended there
    cdef void note_opening(self, double gain, double slope) noexcept nogil  # the first local search has ended
    cdef void pass_on(self, double left) noexcept nogil                 # end this turn, and choose the next
    cdef bint has_settled(self) noexcept nogil                          # further turns are unlikely to find anything

    cdef int first_hint(self, const Batch* batch) noexcept nogil
    cdef int64_t hint_of_wide_ranges(self) noexcept nogil
    cdef double share(self, Turn turn, int64_t misses, double left) noexcept nogil
    cdef bint is_in_worse_basin(self, double value) noexcept nogil
    cdef Landscape landscape(self) noexcept nogil
    cdef void tell_turns(self) noexcept nogil
    cdef bint is_rough(self) noexcept nogil
    cdef bint is_smooth(self) noexcept nogil
    cdef bint is_improvement(self, double gain, double trifle) noexcept nogil
