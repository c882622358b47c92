# A formula, as the kernels run it. cpso.expressions.assembly builds it; Machine owns the arrays.
#
# It is a list of loops, each over arrays of one length. As in numexpr, a loop takes its arrays in blocks that fit the
# first-level cache and runs all its commands on one block before the next, so most results only ever exist as
# registers of one block. The variables, and whatever outlives its loop, lie in the rows of a memory.
#
# Commands work on bands of LANES numbers, which are filled in one of two ways, with the same bits:
#   together   a band holds one entry of the array for LANES points, and a row of memory holds all the points
#   alone      a band holds LANES entries of the array for one point, and a row of memory is one number

from libc.stdint cimport int32_t

from cpso._core.kernels.layout cimport LANES


cpdef enum:
    BLOCK = 48  # bands in a register; a multiple of LANES


cpdef enum Place:  # where entry i of an operand is
    NOWHERE
    REGISTER   # in the register numbered `at`
    VARIABLES  # in variable at + i * step, which is that row of memory unless the points can be read in place
    MEMORY     # in row at + i * step
    GATHERED   # in row indices[at + i]
    NUMBER     # in the band at data[at], whatever i is
    DATA       # at data[at + i]; for a table or a matrix, `step` is its width


cpdef enum Kind:
    MAP      # out = then(opcode(a, b), c), entry by entry
    COPY     # out = a
    FOLD     # out is one number: the entries of a joined by opcode; with b, the sum of opcode(a, b)
    SCAN     # entry i of out: the entries of a up to i, joined by opcode; for CHAIN, a[i] * out[i - 1] + b[i]
    PRODUCT  # the matrix b times the vector a; the matrix is stored by bands of rows, column after column
    SEARCH   # how many entries of the sorted table b are at most a
    TAKE     # entry a of the table b; NaN if there is none
    PICK     # the same for a table that lies in rows of memory
    SPARSE   # entry i of out: the sum of the numbers b times the rows c, from position a[i] up to a[i + 1] in both


cpdef enum Then:  # a second step, fused with + - * / or CHAIN, whose result is t
    NOTHING
    PLUS          # t + c
    MINUS         # t - c
    TAKEN_FROM    # c - t
    TIMES         # t * c
    SQUARED       # t * t
    SQUARED_PLUS  # t * t + c
    PLUS_SQUARE   # t + c * c
    FROM_SQUARE   # c * c - t


cdef struct Operand:
    int32_t place
    int32_t at
    int32_t step


cdef struct Command:
    int32_t kind
    int32_t opcode  # an Op
    int32_t then    # for FOLD and SCAN instead: which of the running totals is theirs
    Operand a
    Operand b
    Operand c
    Operand out


cdef struct Loop:
    int32_t length  # entries; a loop of 1 is plain arithmetic on numbers, and uses no register
    int32_t first   # its commands are first to last - 1
    int32_t last
    # A length of 0 stands for the Repeat at indices[first] (repeats.pxd), whose body is the loops up to last - 1.


cdef struct Code:
    const Loop* loops
    const Command* commands
    const double* data
    const int32_t* indices
    const int32_t* results  # the rows that hold the formula's values; a negative one is the number data[~row]
    Py_ssize_t loop_count
    Py_ssize_t result_count
    Py_ssize_t d            # variables, which are the first rows
    Py_ssize_t rows
    Py_ssize_t registers
    Py_ssize_t totals       # running totals, of LANES bands each
    Py_ssize_t bands        # of points that go together, at most; 0 if every point goes alone
    Py_ssize_t fewest       # points that are worth a band
    Py_ssize_t tapes        # that repeats write to
    bint copies             # something reads the variables as rows of memory, and not as VARIABLES


cdef enum:
    SPARES = 4  # registers for operands that must be laid out before use: one each for a, b, c and out


cdef inline Py_ssize_t row_width(Py_ssize_t bands) noexcept nogil:
    """An odd number of cache lines, so that the rows spread over all the sets of the cache."""
    return (bands | 1) * LANES if bands else 1


cdef inline Py_ssize_t workspace_size(const Code* code) noexcept nogil:
    """Doubles of working memory. A band may be read past the last row."""
    return ((SPARES + code.registers) * BLOCK + code.totals * LANES + 1) * LANES + code.rows * row_width(code.bands)
