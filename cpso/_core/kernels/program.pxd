# A space's limits, as the kernels run them. cpso.space compiles it; Region owns the arrays.

from libc.stdint cimport int32_t


cpdef enum Op:  # postfix code for a stack of rows
    CONSTANT  # push constants[operand]
    VARIABLE  # push the variable numbered operand
    LOOKUP    # replace the top, an index, by constants[operand + index]
    ADD
    SUBTRACT
    MULTIPLY
    DIVIDE
    POWER
    MIN
    MAX       # the last operation on two rows
    NEGATE
    SQUARE
    ABS
    SQRT
    EXP
    LOG
    SIN
    COS
    TAN
    FLOOR
    CEIL


cdef enum:
    MAX_DEPTH = 1024  # rows on the stack


cdef struct Instruction:
    int32_t opcode
    int32_t operand


cdef struct Step:     # one variable's turn in dependency order
    int32_t variable
    int32_t whole     # it takes whole numbers only
    int32_t low       # code[low:high] gives the lower limit, code[high:end] the upper one;
    int32_t high      # with no code, the limits are those of the box
    int32_t end
    int32_t cycle     # on the first step of a cycle, its number of steps; otherwise 0


cdef struct Program:
    const Instruction* code
    const double* constants
    const Step* steps
    const double* box    # the maximal box: low and high of each variable
    const double* width  # high - low in that box
    const unsigned char* mirrored  # by variable: its lower limit is the code of its upper one, negated
    Py_ssize_t d
    Py_ssize_t depth     # rows on the stack, at most
    bint swap            # crossed limits are exchanged; otherwise their interval is empty


cdef inline Py_ssize_t stack_size(const Program* program) noexcept nogil:
    """Rows of working memory that the program needs: two for each level of each limit."""
    return 4 * program.depth
