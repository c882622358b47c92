cimport cython

from cpso._core.engine.front cimport Fate, FrontArchive
from cpso._core.solvers.pareto.smpso cimport Particles
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part


cdef enum Operator:
    FLIGHT      # a particle's move
    MUTATION    # of a variable or two, at any scale
    CROSSOVER   # some variables of one point, and the rest of another
    DIFFERENCE  # between two points, added to a third
    BLEND       # along the line through two neighbours on the front
    OPERATORS   # their number


@cython.final
cdef class Breeder(Part):
    cdef Workspace work
    cdef FrontArchive front
    cdef Particles particles
    cdef double* success  # by operator: the running mean of its rewards
    cdef double* draws    # working memory

    cdef Operator choose(self) noexcept nogil
    cdef void breed(self, Operator kind, double* point) noexcept nogil
    cdef void credit(self, Operator kind, Fate fate) noexcept nogil

    cdef Py_ssize_t parent(self) noexcept nogil
    cdef const double* mate(self, Py_ssize_t parent, Py_ssize_t tries) noexcept nogil
    cdef void mutate(self, double* point) noexcept nogil
