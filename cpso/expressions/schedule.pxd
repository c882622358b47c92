# What `schedule` returns: for a formula, or for the body of one of its loops, the commands in the order in which they
# run. Those that run over arrays of one length side by side make up a loop of the kernels.

cimport cython

from cpso.expressions.nodes cimport Node


@cython.final
cdef class Read:
    cdef readonly object argument  # None if it stands for all that a loop reads
    cdef readonly tuple sources    # the commands of the same body that compute it, by index
    cdef readonly bint in_step     # entry i of the reader is entry i of its one source, so they can share a loop


@cython.final
cdef class Command:  # a node, perhaps with those before it fused in
    cdef readonly Node node
    cdef readonly list reads
    cdef readonly str operation, then
    cdef readonly bint local       # nothing needs the result once its loop has moved on
    cdef readonly bint kept        # it is a result of its body
    cdef Py_ssize_t phase          # even if the node's length is 1
    cdef Py_ssize_t readers, latest, farthest  # how many; the last phase that suits them all; their own last phase


@cython.final
cdef class Body:
    cdef readonly list loops       # lists of commands
    cdef readonly list carried, deposits, taped  # its nodes of those kinds
    cdef readonly list tables      # those that it owns
    cdef readonly list reversers   # the indices of the loops that run it backward
    cdef set outer                 # the nodes outside that it reads
