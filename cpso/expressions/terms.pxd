cimport cython

from cpso.expressions.nodes cimport Node, Nodes


@cython.final
cdef class Term:
    cdef readonly Nodes graph
    cdef readonly object argument  # None if the factor is all there is
    cdef readonly double factor
    cdef Py_ssize_t number         # the argument if it is one id, or else -1

    cdef Term like(self, object other)
    cpdef value(self)


cpdef Term term(Nodes graph, object argument, double factor=*)
cpdef Term results_of(Nodes graph, object first, Py_ssize_t size)
cpdef tuple terms_of(Nodes graph, Node node)
cdef Term added(Term a, Term b, double sign)
cdef Term multiplied(Term a, Term b)
cdef Term of_id(Nodes graph, Py_ssize_t number, double factor)
