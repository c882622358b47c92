# Moving points between tiles and rows, and keeping each particle's best.

cdef inline bint in_packs(const Tile* tile) noexcept nogil:
    """Whether the tile's lanes fill whole packs on every instruction set."""
    return tile.lanes % LANES == 0


cdef struct Band:  # LANES points that lie in rows of their own
    const double* rows[LANES]
    bint united        # they are all the same


cdef inline Band band_of(const double* rows, Py_ssize_t d, const int32_t* which, bint united) noexcept nogil:
    cdef Band band
    cdef Py_ssize_t i
    band.united = united
    for i in range(1 if united else LANES):
        band.rows[i] = rows + which[i] * d
    return band


cdef inline void read_two(Band* band, Py_ssize_t pack, Py_ssize_t j, Pack* two) noexcept nogil:
    """Variables j and j + 1 of one of the band's packs. Two cost little more than one."""
    if band.united:
        two[0], two[1] = splat(band.rows[0][j]), splat(band.rows[0][j + 1])
    else:
        two[0], two[1] = firsts(band.rows + pack * PACK, j), seconds(band.rows + pack * PACK, j)


cdef inline Pack read_one(Band* band, Py_ssize_t pack, Py_ssize_t j) noexcept nogil:
    cdef double lanes[PACK]
    cdef Py_ssize_t i
    for i in range(PACK):
        lanes[i] = band.rows[0 if band.united else pack * PACK + i][j]
    return load(lanes)


cdef inline void gather_band(
    const double* rows, Py_ssize_t d, const int32_t* which, Py_ssize_t stride, double* out
) noexcept nogil:
    cdef Band band = band_of(rows, d, which, False)
    cdef Pack two[2]
    cdef Py_ssize_t j, k
    for k in range(PACKS):
        for j in range(d >> 1):
            read_two(&band, k, 2 * j, two)
            store(out + 2 * j * stride + k * PACK, two[0])
            store(out + (2 * j + 1) * stride + k * PACK, two[1])
        if d & 1:
            store(out + (d - 1) * stride + k * PACK, read_one(&band, k, d - 1))


cdef void pack_rows(const double* rows, const Tile* tile) noexcept nogil:
    """Copy points in, one to a row. The spare lanes of the last band get the last point."""
    cdef int32_t which[LANES]
    cdef Py_ssize_t band, i
    for band in range((tile.count + LANES - 1) // LANES):
        for i in range(LANES):
            which[i] = <int32_t>min(band * LANES + i, tile.count - 1)
        gather_band(rows, tile.d, which, tile.stride, tile.x + band * LANES)


cdef void gather(
    const double* rows, Py_ssize_t d, const int32_t* which, Py_ssize_t lanes, double* out
) noexcept nogil:
    """Put row which[i] in lane i."""
    cdef Py_ssize_t i, j
    for i in range(lanes // LANES):
        gather_band(rows, d, which + i * LANES, lanes, out + i * LANES)
    for i in range(lanes // LANES * LANES, lanes):
        for j in range(d):
            out[j * lanes + i] = rows[which[i] * d + j]


cdef inline void fill(Row out, double value, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        out[i] = value


cdef inline void copy_column(const double* column, Py_ssize_t stride, double* row, Py_ssize_t d) noexcept nogil:
    """One lane's point, four variables to a store."""
    cdef double a, b, c, e
    cdef Py_ssize_t j
    for j in range(d // 4):
        a, b, c, e = column[0], column[stride], column[2 * stride], column[3 * stride]
        row[0], row[1], row[2], row[3] = a, b, c, e
        column += 4 * stride
        row += 4
    for j in range(d % 4):
        row[j] = column[j * stride]


cdef void unpack(const Tile* tile, double* rows) noexcept nogil:
    """Copy the tile's points out, one to a row. Pairs go by packs of variables, of which the last may overlap."""
    cdef const double* variables[LANES]
    cdef Py_ssize_t i, j, k, d = tile.d, pairs = tile.count >> 1 if d >= PACK else 0
    for k in range((d + PACK - 1) // PACK if pairs else 0):
        j = min(k * PACK, d - PACK)
        for i in range(PACK):
            variables[i] = tile.x + (j + i) * tile.stride
        for i in range(pairs):
            store(rows + 2 * i * d + j, firsts(variables, 2 * i))
            store(rows + (2 * i + 1) * d + j, seconds(variables, 2 * i))
    for i in range(2 * pairs, tile.count):
        copy_column(tile.x + i, tile.stride, rows + i * tile.d, tile.d)


cdef inline void score_row(ConstRow values, double sign, Row value, Row violation, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        value[i] = at_most(sign * values[i], math.INFINITY)
        violation[i] = 0.0 if values[i] == values[i] else layout.nan_violation()


cdef void score(const Tile* tile, const double* values, double sign) noexcept nogil:
    """Rank what the objective returned, so that NaN comes after every number."""
    score_row(values, sign, tile.value, tile.violation, tile.count)


cdef inline uint64_t better_lanes(Pack violation, Pack value, Pack other_violation, Pack other_value) noexcept nogil:
    cdef Words level = is_same(violation, other_violation)
    return lanes_of(is_less(violation, other_violation) | (level & is_less(value, other_value)))


cdef inline Py_ssize_t highest_bit(int64_t number) noexcept nogil:
    """Its position, read from the number's exponent."""
    return <Py_ssize_t>((bits_of(<double>number) >> 52) & 0x7FF) - 1023


cdef inline Py_ssize_t lowest_bit(uint64_t bits) noexcept nogil:
    return highest_bit(<int64_t>(bits & (~bits + 1)))


cdef inline void copy_lanes(
    const double* x, double* own, uint64_t lanes, Py_ssize_t d, Py_ssize_t stride
) noexcept nogil:
    """Copy the lanes of one pack whose bits are set."""
    cdef int32_t taken[PACK]
    cdef Py_ssize_t i, j
    for i in range(PACK):
        taken[i] = (lanes >> i) & 1
    cdef Pack take = from_ints(taken)
    for j in range(d):
        store(own + j * stride, if_same(take, splat(1.0), load(x + j * stride), load(own + j * stride)))


cdef void remember(const Tile* tile, const Memory* memory) noexcept nogil:
    """Make each position that beats its particle's best the new best. `memory` starts at the tile."""
    cdef const double* x = tile.x
    cdef const double* violation = tile.violation
    cdef const double* value = tile.value
    cdef Memory best = memory[0]
    cdef uint64_t improved = 0
    cdef Py_ssize_t i, j, k, count = tile.count, d = tile.d, stride = tile.stride
    for k in range(count // PACK):
        i = k * PACK
        improved |= better_lanes(
            load(violation + i), load(value + i), load(best.violation + i), load(best.value + i)
        ) << i
    for i in range(count // PACK * PACK, count):
        improved |= <uint64_t>layout.better(violation[i], value[i], best.violation[i], best.value[i]) << i
    cdef bint by_packs = in_packs(tile) and d >= LANES  # whole cache lines stream in; single lanes would trickle
    if by_packs:
        for k in range(tile.lanes // PACK):
            if (improved >> k * PACK) & ((1 << PACK) - 1):
                copy_lanes(x + k * PACK, best.x + k * PACK, improved >> k * PACK, d, stride)
    while improved:
        i = lowest_bit(improved)
        improved &= improved - 1
        best.violation[i], best.value[i] = violation[i], value[i]
        copy_column(x + i, stride, best.rows + i * d, d)
        if not by_packs:
            for j in range(d):
                best.x[j * stride + i] = x[j * stride + i]
