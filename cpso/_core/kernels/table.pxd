# The kernels, as a table of functions. Each instruction set fills one, and all give the same bits.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from cpso._core.kernels.layout cimport Generator, Rule, Tile
from cpso._core.kernels.loops cimport Code
from cpso._core.kernels.program cimport LimitCode
from cpso._core.kernels.scales cimport Scale


cdef struct Pull:  # what a tile's particles move by; w, c1, c2 and chi are by lane
    const double* own       # own bests p, laid out as the tile is
    const double* guide     # the points l that `attract` follows: variable j of lane i is guide[j * lanes + i]
    const double* rows      # `classic` and `hypersphere` take theirs from these own bests, one to a row:
    const int32_t* leader   # by lane, the row to follow
    bint united             # all lanes follow the same row
    Py_ssize_t first        # the particle in lane 0
    const double* w         # inertia
    const double* c1        # weight of p
    const double* c2        # weight of l
    const double* chi       # constriction
    const double* vmax      # by variable: the largest speed
    bint held               # some variable has one
    bint boxed              # `classic` and `hypersphere` are to confine as they go, to this box:
    const double* box       # the low and high of each variable
    double bounce           # what a stray's velocity is multiplied by
    const double* unit      # by variable: the length that counts as 1 on the hypersphere; NULL if it is 1
    const double* per_unit  # by variable: 1 / unit


cdef struct Memory:  # the particles' own bests
    double* x        # laid out as the batch is, for the owners
    double* rows     # again with one point to a row, for those they inform
    double* value
    double* violation


cdef struct Product:  # C = A B, where B and C are stored by rows of d
    const double* a   # entry (i, k) is a[i * a_row + k * a_column]
    Py_ssize_t a_row
    Py_ssize_t a_column
    const double* b
    double* c
    Py_ssize_t rows   # of A and C
    Py_ssize_t inner  # rows of B
    Py_ssize_t d
    bint a_upper      # A has zeros below its diagonal
    bint b_upper
    Py_ssize_t diagonal  # row i of C is needed only from column diagonal + i on; -1 if all of it is


ctypedef void (*Function)(
    const double* x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, double* out
) noexcept nogil


# `count` is a multiple of 8, and `out` may be one of the arguments.
ctypedef void (*Unary)(const double* x, double* out, Py_ssize_t count) noexcept nogil
ctypedef void (*Binary)(const double* a, const double* b, double* out, Py_ssize_t count) noexcept nogil


cdef struct Ufuncs:  # NumPy's functions of these names
    Unary exp, exp2, expm1, log, log2, log10, log1p
    Unary sin, cos, tan, arcsin, arccos, arctan
    Unary sinh, cosh, tanh, arcsinh, arccosh, arctanh
    Unary sqrt, cbrt, floor, ceil, trunc, rint
    Binary power, arctan2, hypot


cdef struct Kernels:
    Ufuncs ufuncs  # ufuncs/rows.pxi

    # random.pxi and normal.pxi. Each fills `out` up to the next multiple of the number given.
    void (*words)(Generator* generator, uint32_t* out, Py_ssize_t count) noexcept nogil  # 16
    void (*uniforms)(Generator* generator, double* out, Py_ssize_t count) noexcept nogil  # 8
    void (*normals)(Generator* generator, float* out, Py_ssize_t count) noexcept nogil  # 32

    # memory.pxi
    void (*gather)(
        const double* rows, Py_ssize_t d, const int32_t* which, Py_ssize_t lanes, double* out
    ) noexcept nogil
    void (*pack)(const double* rows, const Tile* tile) noexcept nogil
    void (*unpack)(const Tile* tile, double* rows) noexcept nogil
    void (*score)(const Tile* tile, const double* values, double sign) noexcept nogil
    void (*remember)(const Tile* tile, const Memory* memory) noexcept nogil

    # ranking.pxi
    Py_ssize_t (*best_of)(const double* violation, const double* value, Py_ssize_t count) noexcept nogil
    Py_ssize_t (*best_beating)(
        const double* violation, const double* value, Py_ssize_t count, double violation_to_beat, double value_to_beat
    ) noexcept nogil
    void (*elect)(
        const double* value, Py_ssize_t n, const uint32_t* drawn, Py_ssize_t informed, int32_t* leader, double* keys
    ) noexcept nogil

    # neighbours.pxi
    void (*distances)(const double* group, const double* others, Py_ssize_t d, bint squared, double* out) noexcept nogil
    void (*keep_nearest)(
        const double* rows, const int32_t* names, Py_ssize_t count, uint64_t mask, double* keys, Py_ssize_t kept
    ) noexcept nogil

    # matrices.pxi
    void (*product)(const Product* product) noexcept nogil
    void (*solve_band)(const double* upper, double* band, Py_ssize_t d) noexcept nogil

    # hypersphere.pxi and velocity.pxi. `scratch` holds layout.scratch_size(d) doubles.
    void (*hypersphere)(const Tile* tile, const Pull* pull, double* scratch) noexcept nogil
    void (*classic)(const Tile* tile, const Pull* pull, bint random, double* scratch) noexcept nogil
    void (*coast)(const Tile* tile, const Pull* pull) noexcept nogil
    void (*attract)(const Tile* tile, const Pull* pull, double share, double* scratch) noexcept nogil
    void (*fly)(const Tile* tile, const Pull* pull) noexcept nogil

    # limits.pxi and confine.pxi. `stack` holds stack_size(program) rows of MAX_LANES.
    void (*limits)(const LimitCode* program, const double* point, double* out, double* stack) noexcept nogil
    Py_ssize_t (*confine)(
        const LimitCode* program, const Tile* tile, Rule rule, double* stack, double* scratch
    ) noexcept nogil

    # scales.pxi and confine.pxi, for a program with scales. A Choice stays an index.
    double (*stretch)(const Scale* scale, double value) noexcept nogil
    void (*encode)(const LimitCode* program, const double* values, double* point, double* stack) noexcept nogil
    void (*decode)(const LimitCode* program, double* point, double* stack) noexcept nogil
    void (*decode_alone)(const LimitCode* program, double* point) noexcept nogil

    # interpreter/. Variable j of point i is x[i * point_step + j * variable_step], and a point's values lie together
    # in `out`. `workspace` holds workspace_size(code) doubles.
    void (*evaluate)(
        const Code* code, const double* x, Py_ssize_t point_step, Py_ssize_t variable_step, Py_ssize_t count,
        double* out, double* workspace,
    ) noexcept nogil

    # functions.pxi
    Function (*function)(const char* name) noexcept nogil
