# A loop of the user's, such as a `while` or an integrator's steps, as the kernels run it. Here it is called a repeat,
# since a Loop of loops.pxd runs over the entries of arrays.
#
# Each point goes round for as long as it wants to. The body is computed for whole bands, but only the points that
# are still running keep what it gives. A repeat that runs backward, for a gradient, takes its rounds from a tape.
#
# A Repeat and its lists lie in Code.indices. A `source` is a row of memory or, if negative, the number data[~source].

from libc.stdint cimport int32_t


cpdef enum:
    MAX_WORK = 500000000  # for one point, the sum of the weights of all the rounds in a nest of repeats


cdef struct List:
    int32_t at  # in Code.indices
    int32_t count


cdef struct Move:
    int32_t source
    int32_t row


cdef struct Table:
    int32_t row  # the first
    int32_t size


cdef struct Deposit:  # table[index] += value, unless the index is out of range
    Table table
    int32_t index     # sources
    int32_t value


cdef struct Recording:
    int32_t tape
    List rows


cdef struct Repeat:
    int32_t most        # rounds. A point that wants more, or passes MAX_WORK, gets NaN in `starts` and `tables`
    int32_t weight      # of a round
    int32_t enter       # sources, which say whether there is a first round, and a further one
    int32_t again
    List starts         # Moves before the first round
    List steps          # Moves after each round, in order
    List tables         # Tables, which start as zeros
    List deposits       # Deposits after each round
    List recordings     # Recordings after each round
    Recording playback  # before each round, from the last to the first; the tape is -1 for a repeat that runs forward
