# For a formula, and for the body of each of its loops, the commands in the order in which they run.

cimport cython

from cpso.expressions.ints cimport Ints
from cpso.expressions.nodes cimport Node, Nodes, Span


cdef struct Read:
    Span span     # of the argument; with no ids, it stands for all that a loop reads
    int first     # the commands of the same body that compute it are sources[first:last]
    int last
    bint in_step  # entry i of the reader is entry i of its one source, so they can share a loop


cdef struct Command:  # a node, perhaps with those before it fused in
    Read reads[3]
    int read_count
    int opcode    # an Op
    int then      # a Then
    bint present  # the node has a command, and it is not fused into another
    bint local    # nothing needs the result once its loop has moved on
    bint kept     # it is a result of its body
    int phase     # even if the node's length is 1
    int readers   # how many,
    int latest    # the last phase that suits them all,
    int farthest  # and the last of their own phases


@cython.final
cdef class Body:
    cdef list loops      # each is a list of nodes of one length, which the kernels run side by side
    cdef list carried, deposits, taped  # its nodes of those kinds
    cdef list tables     # those that it owns
    cdef list reversers  # the indices of the loops that run it backward
    cdef set outer       # the indices of the nodes outside that it reads


@cython.final
cdef class Schedule:
    cdef Nodes graph
    cdef dict scopes
    cdef dict bodies        # by the index of the loop, or 0
    cdef Command* commands  # by node
    cdef Ints sources

    cdef arrange(self, Py_ssize_t scope, list results)
    cdef int add_command(self, Node node, Body body) except -1
    cdef int add_source(self, Py_ssize_t index, Py_ssize_t scope, Body body) except -1
    cdef Read read(self, object argument, Py_ssize_t length, Py_ssize_t scope, Body body) except *
    cdef Read read_by_loop(self, Node loop, Body around) except *
    cdef void postpone(self, Node node) noexcept
    cdef Command* own_step(self, const Read* read, const Command* command) noexcept
    cdef void fuse(self, Node node) noexcept
