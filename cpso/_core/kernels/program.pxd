# A space's limits, as the kernels run them. cpso.space compiles it; Region owns the arrays.

from libc.stdint cimport int32_t

from cpso._core.kernels.layout cimport MAX_LANES, widest_tile
from cpso._core.kernels.scales cimport Anchor, Scale


cpdef enum Op:  # postfix code for a stack of rows
    CONSTANT  # push constants[operand]
    VARIABLE  # push the variable numbered operand
    RECALL    # push the row that is kept at level `operand`, which the stack itself never reaches
    KEEP      # copy the top to that level
    LOOKUP    # replace the top, an index, by constants[operand + index]
    # cpso.expressions.operations has a row for each of the rest. With three operands:
    WHERE
    # With two:
    ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, LESS, LESS_EQUAL, GREATER, GREATER_EQUAL, EQUAL, NOT_EQUAL, AND,
    OR, REMAINDER, FLOOR_DIVIDE, COPYSIGN, CHAIN, POWER, ARCTAN2, HYPOT
    # With one:
    NEGATE, SQUARE, ABS, SQRT, NOT, SIGN, FLOOR, CEIL, RINT, TRUNC, EXP, EXP2, EXPM1, LOG, LOG2, LOG10, LOG1P,
    SIN, COS, TAN, ARCSIN, ARCCOS, ARCTAN, SINH, COSH, TANH, ARCSINH, ARCCOSH, ARCTANH, CBRT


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


cdef struct LimitCode:
    const Instruction* code
    const double* constants
    const Step* steps
    const double* box    # the maximal box: low and high of each variable
    const double* width  # high - low in that box
    const unsigned char* mirrored  # by variable: its lower limit is the code of its upper one, negated
    Py_ssize_t d
    Py_ssize_t depth     # rows on the stack, at most
    bint swap            # crossed limits are exchanged; otherwise their interval is empty
    const Scale* scales  # by variable; NULL if the code can read every search coordinate as it is
    const Anchor* anchors
    const double* ranges  # the maximal box of the values, where `box` is that of the search coordinates


cdef inline int arity(int opcode) noexcept nogil:
    """How many rows an instruction takes from the stack. It always leaves one."""
    if opcode <= WHERE:
        return 3 if opcode == WHERE else opcode >= KEEP
    return 2 if opcode < NEGATE else 1


cdef inline Py_ssize_t stack_size(const LimitCode* program) noexcept nogil:
    """Rows of working memory that the program needs: two for each level of each limit, and a tile of values."""
    return 4 * program.depth + (program.d * widest_tile(program.d) // MAX_LANES + 1 if program.scales != NULL else 0)


cdef inline double* values_in(const LimitCode* program, double* stack) noexcept nogil:
    """Where that tile starts."""
    return stack + 4 * program.depth * MAX_LANES
