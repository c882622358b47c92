# Moving points between tiles and rows, and keeping each particle's best.

cdef inline void gather_block(
    const double* rows, Py_ssize_t d, const int32_t* which, Py_ssize_t lanes, Row out
) noexcept nogil:
    """Eight rows at a time, so that each variable's lanes go out in one store."""
    cdef const double* r0 = rows + which[0] * d
    cdef const double* r1 = rows + which[1] * d
    cdef const double* r2 = rows + which[2] * d
    cdef const double* r3 = rows + which[3] * d
    cdef const double* r4 = rows + which[4] * d
    cdef const double* r5 = rows + which[5] * d
    cdef const double* r6 = rows + which[6] * d
    cdef const double* r7 = rows + which[7] * d
    cdef Py_ssize_t j
    for j in range(d):
        out[0], out[1], out[2], out[3] = r0[j], r1[j], r2[j], r3[j]
        out[4], out[5], out[6], out[7] = r4[j], r5[j], r6[j], r7[j]
        out += lanes


cdef void gather(
    const double* rows, Py_ssize_t d, const int32_t* which, Py_ssize_t lanes, double* out
) noexcept nogil:
    """Put row which[i] in lane i."""
    cdef Py_ssize_t block, i, j
    for block in range(lanes // 8):
        gather_block(rows, d, which + 8 * block, lanes, out + 8 * block)
    for i in range(lanes // 8 * 8, lanes):
        for j in range(d):
            out[j * lanes + i] = rows[which[i] * d + j]


cdef inline void fill(Row out, double value, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        out[i] = value


cdef void spread(const double* point, Py_ssize_t d, Py_ssize_t lanes, double* out) noexcept nogil:
    """Put one point in every lane."""
    cdef Py_ssize_t j
    for j in range(d):
        fill(out + j * lanes, point[j], lanes)


cdef void unpack(const Tile* tile, double* rows) noexcept nogil:
    """Copy the tile's points out, one to a row."""
    cdef const double* x = tile.x
    cdef Py_ssize_t i, j, d = tile.d, stride = tile.stride
    for i in range(tile.count):
        for j in range(d):
            rows[i * d + j] = x[j * stride + i]


cdef inline void score_row(ConstRow values, double sign, Row value, Row flaw, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        value[i] = at_most(sign * values[i], math.INFINITY)
        flaw[i] = 0.0 if values[i] == values[i] else layout.nan_flaw()


cdef void score(const Tile* tile, const double* values, double sign) noexcept nogil:
    """Rank what the objective returned, so that NaN comes after every number."""
    score_row(values, sign, tile.value, tile.flaw, tile.count)


cdef inline uint64_t keep_better(
    ConstRow flaw, ConstRow value, Row best_flaw, Row best_value, Py_ssize_t count
) noexcept nogil:
    """Keep the better score in each lane. Bit i of the result says that lane i improved."""
    cdef uint64_t improved = 0, gain
    cdef Py_ssize_t i
    for i in range(count):
        gain = layout.better(flaw[i], value[i], best_flaw[i], best_value[i])
        best_value[i] = value[i] if gain else best_value[i]
        best_flaw[i] = at_most(flaw[i], best_flaw[i])
        improved |= gain << i
    return improved


cdef inline Py_ssize_t lowest_bit(uint64_t bits) noexcept nogil:
    """Its position, read from the exponent of the power of two."""
    return <Py_ssize_t>((bits_of(<double><int64_t>(bits & (~bits + 1))) >> 52) & 0x7FF) - 1023


cdef void remember(const Tile* tile, const Memory* memory) noexcept nogil:
    """Make each position that beats its particle's best the new best. `memory` starts at the tile."""
    cdef uint64_t improved = keep_better(tile.flaw, tile.value, memory.flaw, memory.value, tile.count)
    cdef const double* x = tile.x
    cdef double* own = memory.x
    cdef double* rows = memory.rows
    cdef double coordinate
    cdef Py_ssize_t i, j, d = tile.d, stride = tile.stride
    while improved:
        i = lowest_bit(improved)
        improved &= improved - 1
        for j in range(d):
            coordinate = x[j * stride + i]
            own[j * stride + i] = coordinate
            rows[i * d + j] = coordinate


cdef Py_ssize_t best_of(const double* flaw, const double* value, Py_ssize_t count) noexcept nogil:
    """The index of the first point that no other beats."""
    cdef Py_ssize_t i, best = 0
    cdef double best_flaw = flaw[0], best_value = value[0]
    for i in range(1, count):
        if layout.better(flaw[i], value[i], best_flaw, best_value):
            best, best_flaw, best_value = i, flaw[i], value[i]
    return best
