# The common cases of the operators on symbols, on which the time of tracing a Python loop depends.

from cpso.expressions.nodes cimport Nodes


cdef class Operand:  # the fields of a Symbol, which describes them
    cdef public object graph, ids, kind
    cdef public bint plain


cdef class Operator:
    cdef str operation
    cdef object kind     # of its result
    cdef bint on_whole   # whole numbers have no rules of their own in it
    cdef bint rewritten  # the graph may have a better form for it
    cdef bint multiplies

    cpdef object apply(self, object a, object b)
    cdef object record(self, Nodes graph, object a, object b)
    cdef object on_numbers(self, object a, object b)
    cdef object on_vectors(self, object a, object b)
    cdef object on_rows(self, object a, object b)


cdef object entry_of(object array, object index)
