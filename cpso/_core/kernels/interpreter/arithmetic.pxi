# The operations on strips of bands, as NumPy defines them.

cdef struct Strip:  # band k starts at at[k * step]
    double* at
    Py_ssize_t step


cdef inline Pack truth(Words mask) noexcept nogil:
    return as_pack(mask & as_words(splat(1.0)))


cdef inline Pack on_packs(int opcode, Pack a, Pack b, Pack c) noexcept nogil:
    cdef Pack zero = splat(0.0)
    cdef Words sign = as_words(splat(-0.0))
    if opcode == ops.ADD:
        return a + b
    elif opcode == ops.SUBTRACT:
        return a - b
    elif opcode == ops.MULTIPLY:
        return a * b
    elif opcode == ops.DIVIDE:
        return a / b
    elif opcode == ops.CHAIN:
        return blend(is_same(a, zero) | is_same(b, zero), zero, a * b)
    elif opcode == ops.MIN:
        return blend(is_same(a, a), smaller(a, b), a)
    elif opcode == ops.MAX:
        return blend(is_same(a, a), larger(a, b), a)
    elif opcode == ops.LESS:
        return truth(is_less(a, b))
    elif opcode == ops.LESS_EQUAL:
        return truth(is_less(a, b) | is_same(a, b))
    elif opcode == ops.EQUAL:
        return truth(is_same(a, b))
    elif opcode == ops.NOT_EQUAL:
        return truth(~is_same(a, b))
    elif opcode == ops.COPYSIGN:
        return as_pack((as_words(a) & ~sign) | (as_words(b) & sign))
    elif opcode == ops.WHERE:
        return blend(is_same(a, zero), c, b)
    elif opcode == ops.NEGATE:
        return as_pack(as_words(a) ^ sign)
    elif opcode == ops.ABS:
        return as_pack(as_words(a) & ~sign)
    elif opcode == ops.SQUARE:
        return a * a
    elif opcode == ops.SQRT:
        return sqrt_pack(a)
    elif opcode == ops.SIGN:
        return blend(is_same(a, a), truth(is_less(zero, a)) - truth(is_less(a, zero)), a)
    return a


cdef inline Pack followed_by(int then, Pack t, Pack c) noexcept nogil:
    if then == loops.PLUS:
        return t + c
    elif then == loops.MINUS:
        return t - c
    elif then == loops.TAKEN_FROM:
        return c - t
    elif then == loops.TIMES:
        return t * c
    elif then == loops.SQUARED:
        return t * t
    elif then == loops.SQUARED_PLUS:
        return t * t + c
    elif then == loops.PLUS_SQUARE:
        return t + c * c
    elif then == loops.FROM_SQUARE:
        return c * c - t
    return t


cdef inline void map_bands(int opcode, int then, Strip a, Strip b, Strip c, Strip out, Py_ssize_t bands) noexcept nogil:
    """Called with constants for `opcode` and `then`, so that each pair gets a loop of its own."""
    cdef Pack results[PACKS]
    cdef int p
    while True:
        for p in range(PACKS):
            results[p] = on_packs(opcode, load(a.at + p * PACK), load(b.at + p * PACK), load(c.at + p * PACK))
            results[p] = followed_by(then, results[p], load(c.at + p * PACK))
        for p in range(PACKS):
            store(out.at + p * PACK, results[p])
        bands -= 1
        if bands == 0:
            return
        a.at += a.step
        b.at += b.step
        c.at += c.step
        out.at += out.step


cdef inline void map_fused(int opcode, int then, Strip a, Strip b, Strip c, Strip out, Py_ssize_t bands) noexcept nogil:
    if then == loops.NOTHING:
        map_bands(opcode, loops.NOTHING, a, b, c, out, bands)
    elif then == loops.PLUS:
        map_bands(opcode, loops.PLUS, a, b, c, out, bands)
    elif then == loops.MINUS:
        map_bands(opcode, loops.MINUS, a, b, c, out, bands)
    elif then == loops.TAKEN_FROM:
        map_bands(opcode, loops.TAKEN_FROM, a, b, c, out, bands)
    elif then == loops.TIMES:
        map_bands(opcode, loops.TIMES, a, b, c, out, bands)
    elif then == loops.SQUARED:
        map_bands(opcode, loops.SQUARED, a, b, c, out, bands)
    elif then == loops.SQUARED_PLUS:
        map_bands(opcode, loops.SQUARED_PLUS, a, b, c, out, bands)
    elif then == loops.PLUS_SQUARE:
        map_bands(opcode, loops.PLUS_SQUARE, a, b, c, out, bands)
    else:
        map_bands(opcode, loops.FROM_SQUARE, a, b, c, out, bands)


cdef inline void copy_bands(Strip source, Strip out, Py_ssize_t bands) noexcept nogil:
    map_bands(ops.VARIABLE, loops.NOTHING, source, source, source, out, bands)


cdef inline const double* unbroken(Strip strip, double* spare, Py_ssize_t bands) noexcept nogil:
    """The strip's numbers, side by side."""
    if strip.step == LANES or bands == 1:
        return strip.at
    copy_bands(strip, Strip(spare, LANES), bands)
    return spare


cdef Unary* UNARY_ROWS = [  # in the order of Op, from FLOOR on
    floor_row, ceil_row, rint_row, trunc_row, exp_row, exp2_row, expm1_row, log_row, log2_row, log10_row, log1p_row,
    sin_row, cos_row, tan_row, arcsin_row, arccos_row, arctan_row, sinh_row, cosh_row, tanh_row, arcsinh_row,
    arccosh_row, arctanh_row, cbrt_row,
]


cdef void map_function(int opcode, Strip a, Strip b, Strip out, Py_ssize_t bands, double* spares) noexcept nogil:
    cdef Py_ssize_t count = bands * LANES
    cdef const double* first = unbroken(a, spares, bands)
    cdef const double* second = unbroken(b, spares + BLOCK * LANES, bands) if opcode < ops.NEGATE else NULL
    cdef double* result = out.at if out.step == LANES and opcode >= ops.POWER else spares + 2 * BLOCK * LANES
    if opcode >= ops.FLOOR:
        UNARY_ROWS[opcode - ops.FLOOR](first, result, count)
    elif opcode == ops.POWER:
        power_row(first, second, result, count)
    elif opcode == ops.ARCTAN2:
        arctan2_row(first, second, result, count)
    elif opcode == ops.HYPOT:
        hypot_row(first, second, result, count)
    else:
        one_by_one(opcode, first, second, result, count)
    if result != out.at:
        copy_bands(Strip(result, LANES), out, bands)


cdef inline void map_strips(
    int opcode, int then, Strip a, Strip b, Strip c, Strip out, Py_ssize_t bands, double* spares
) noexcept nogil:
    """Graph.apply writes NOT, AND, OR, GREATER and GREATER_EQUAL in terms of these."""
    if opcode == ops.ADD:
        map_fused(ops.ADD, then, a, b, c, out, bands)
    elif opcode == ops.SUBTRACT:
        map_fused(ops.SUBTRACT, then, a, b, c, out, bands)
    elif opcode == ops.MULTIPLY:
        map_fused(ops.MULTIPLY, then, a, b, c, out, bands)
    elif opcode == ops.DIVIDE:
        map_fused(ops.DIVIDE, then, a, b, c, out, bands)
    elif opcode == ops.CHAIN:
        map_fused(ops.CHAIN, then, a, b, c, out, bands)
    elif opcode == ops.MIN:
        map_bands(ops.MIN, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.MAX:
        map_bands(ops.MAX, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.LESS:
        map_bands(ops.LESS, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.LESS_EQUAL:
        map_bands(ops.LESS_EQUAL, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.EQUAL:
        map_bands(ops.EQUAL, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.NOT_EQUAL:
        map_bands(ops.NOT_EQUAL, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.COPYSIGN:
        map_bands(ops.COPYSIGN, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.WHERE:
        map_bands(ops.WHERE, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.NEGATE:
        map_bands(ops.NEGATE, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.ABS:
        map_bands(ops.ABS, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.SQUARE:
        map_bands(ops.SQUARE, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.SQRT:
        map_bands(ops.SQRT, loops.NOTHING, a, b, c, out, bands)
    elif opcode == ops.SIGN:
        map_bands(ops.SIGN, loops.NOTHING, a, b, c, out, bands)
    else:
        map_function(opcode, a, b, out, bands, spares)
