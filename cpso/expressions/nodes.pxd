# The store of a graph's nodes. graph.py explains ids, and adds all that works on NumPy's arrays of them.
#
# A node reads `arguments`. Each is one id for all its entries (an int), evenly spaced ids (a range), or the bytes of
# any others. A node's kind is a Kind of kernels/loops.pxd, or one of these:
#   INPUT    the variables, which are node 0
#   GIVEN    (value, x, derivative in x, ...): the value, with derivatives that were stated for it
#   LOOP     (enter, again): a loop. Its index is the `scope` of the nodes that it computes in each round
#   CARRIED  (initial, update): a value at the start of a round
#   FINAL    (carried,): that value after the loop `owner`
#   TABLE    (): the sums of the deposits that are made while the loop `owner` runs
#   DEPOSIT  (index, value): adds to the table `owner` in each round
#   TAPED    (value,): in a loop that runs backward, what an id of the forward loop was in the same round

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int64_t

from cpso.expressions.ints cimport Ints


cpdef enum Role:  # a node's kind, as a number. It starts as Kind does
    MAP, COPY, FOLD, SCAN, PRODUCT, SEARCH, TAKE, PICK, SPARSE
    INPUT, GIVEN, LOOP, CARRIED, FINAL, TABLE, DEPOSIT, TAPED


cpdef enum Type:  # what a node's values can be, apart from NaN and infinities. Each includes those before it
    TRUTH
    WHOLE
    REAL


cdef struct Span:  # an argument, for as long as that lives
    const int64_t* listed  # NULL if the ids are evenly spaced
    Py_ssize_t start
    Py_ssize_t step
    Py_ssize_t count


@cython.final
cdef class Node:
    cdef readonly str kind
    cdef readonly str operation      # a key of OPERATIONS, if the kind needs one
    cdef public tuple arguments
    cdef readonly Type type
    cdef readonly Py_ssize_t index
    cdef readonly Py_ssize_t length  # entries that it runs over; 1 for the parts of a loop
    cdef readonly Py_ssize_t first   # its results have the ids from this one on
    cdef readonly Py_ssize_t size
    cdef readonly Py_ssize_t scope   # the innermost loop that it depends on, or 0
    cdef readonly Py_ssize_t owner
    cdef public Py_ssize_t restricted  # entries that other nodes compute again
    cdef Role role
    cdef int opcode                  # the Op of `operation`, or 0
    # Only for a MAP on single numbers, which the passes take by a short way:
    cdef readonly int arity          # 0 for any other node
    cdef Py_ssize_t operands[3]
    cdef int sources[3]              # the nodes of those, or -1 for a constant
    cdef double written              # its operands and operations in all, if no value were shared
    cdef Py_ssize_t visit            # the number of the latest walk that came here


cdef class Nodes:
    cdef readonly list nodes
    cdef readonly dict loops     # the Loop of each LOOP node, by its index
    cdef readonly bint literal   # there are only MAP nodes, as they were written
    cdef dict known, constants
    cdef Py_ssize_t* firsts      # by node, and one more
    cdef PyObject** items        # those of `nodes`
    cdef Ints slots              # a hash table of the nodes that have an arity; `known` has the others
    cdef Py_ssize_t count, room, listed, visits
    cdef object pool             # the constant with the id k is at ~k
    cdef double* pooled
    cdef Py_ssize_t pool_size

    cdef Py_ssize_t add_to_pool(self, const double* values, Py_ssize_t count) except 0
    cdef Type type_of(self, Span span) noexcept
    cdef Py_ssize_t slot_of(self, int opcode, int arity, const Py_ssize_t* operands) noexcept
    cdef object on_numbers(self, str operation, tuple arguments)
    cdef Py_ssize_t on_ids(self, int opcode, const Py_ssize_t* operands, tuple arguments=*) except -1
    cdef object constant(self, double value)
    cdef Py_ssize_t find(self, Py_ssize_t number) noexcept
    cpdef tuple sources(self, object argument)
    cpdef Py_ssize_t scope_of(self, tuple arguments) except -1
    cdef Node added(self, str kind, tuple arguments, Py_ssize_t size, Py_ssize_t scope, Py_ssize_t owner)
    cpdef object node(self, str kind, str operation, tuple arguments, Py_ssize_t length)

    cdef inline Node at(self, Py_ssize_t index):
        return <Node>self.items[index]


cdef Span span_of(object argument) except *
cpdef object packed(object ids)


cdef inline Py_ssize_t id_at(const Span* span, Py_ssize_t i) noexcept:
    return span.start + i * span.step if span.listed == NULL else span.listed[i]
