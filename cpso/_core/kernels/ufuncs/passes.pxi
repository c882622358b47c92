# Rows of the commonest functions. The arithmetic of one pack is a chain so long that the processor cannot overlap
# enough of them, so it is cut into passes over a stretch of the row. A stretch with a rare argument goes pack by pack.

cdef enum:
    STRETCH = 16 * LANES
    STRETCH_PACKS = 16 * PACKS

ctypedef Pack (*OfPack)(Pack x) noexcept nogil
ctypedef Pack (*OfTwoPacks)(Pack a, Pack b) noexcept nogil
ctypedef Words (*Begin)(Pack x, Pack* carried) noexcept nogil  # sets up to three packs, and says where they hold
ctypedef Pack (*Finish)(const Pack* carried) noexcept nogil


cdef inline void map_row(OfPack of, const double* x, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count // PACK):
        store(out + i * PACK, of(load(x + i * PACK)))


cdef inline void map_rows(
    OfTwoPacks of, const double* a, const double* b, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count // PACK):
        store(out + i * PACK, of(load(a + i * PACK), load(b + i * PACK)))


cdef inline void in_two_passes(
    Begin begin, Finish finish, OfPack of, const double* x, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Pack carried[STRETCH_PACKS][3]
    cdef Words common
    cdef Py_ssize_t i, packs
    while count > 0:
        packs, common = min(count, STRETCH) // PACK, every_lane()
        for i in range(packs):
            common &= begin(load(x + i * PACK), carried[i])
        if all_of(common):
            for i in range(packs):
                store(out + i * PACK, finish(carried[i]))
        else:
            map_row(of, x, out, packs * PACK)
        x, out, count = x + STRETCH, out + STRETCH, count - STRETCH


cdef inline Words begin_exp(Pack x, Pack* carried) noexcept nogil:
    carried[0] = shifted_exponent(x)
    carried[1] = exp_remainder(x, carried[0])
    return is_below(magnitude(x), 708)


cdef inline Pack finish_exp(const Pack* carried) noexcept nogil:
    return times_two_to(exp_reduced(carried[1]), carried[0])


cdef inline Words begin_log(Pack x, Pack* carried) noexcept nogil:
    cdef Pack f = log_fraction(x)
    carried[0], carried[1], carried[2] = log_exponent(x), f, f / (2.0 + f)
    return is_normal(x)


cdef inline Pack finish_log(const Pack* carried) noexcept nogil:
    return log_from_parts(carried[0], carried[1], carried[2], 0)


cdef inline void sin_ahead_row(const double* x, int ahead, double* out, Py_ssize_t count) noexcept nogil:
    """sin(x + ahead pi/2). Huge angles are mended after the first pass."""
    cdef Pack r[STRETCH_PACKS]
    cdef Pack curve[STRETCH_PACKS]
    cdef Words n[STRETCH_PACKS]
    cdef Pack largest
    cdef Py_ssize_t i, packs
    while count > 0:
        packs, largest = min(count, STRETCH) // PACK, splat(0.0)
        for i in range(packs):
            largest = larger(magnitude(load(x + i * PACK)), largest)
            r[i] = reduce_near(load(x + i * PACK), ahead, n + i)
        if not all_of(is_below(largest, largest_near_angle())):
            mend_huge(x, ahead, <double*>r, <uint64_t*>n, packs * PACK)
        for i in range(packs):
            curve[i] = sin_or_cos_curve(r[i] * r[i], n[i])
        for i in range(packs):
            store(out + i * PACK, first_term(r[i], n[i]) * (1.0 + curve[i]))
        x, out, count = x + STRETCH, out + STRETCH, count - STRETCH


cdef inline bint power_stretch(const double* a, const double* b, double* out, Py_ssize_t packs) noexcept nogil:
    """False, with nothing written, if there is a rare argument."""
    cdef Pack heads[STRETCH_PACKS]
    cdef Pack tails[STRETCH_PACKS]
    cdef Pack shifted[STRETCH_PACKS]
    cdef Words common = every_lane()
    cdef Py_ssize_t i
    for i in range(packs):
        common &= is_normal(load(a + i * PACK))
        heads[i] = log_ratio(log_fraction(load(a + i * PACK)), tails + i)
    if not all_of(common):
        return False
    for i in range(packs):
        tails[i] = arctanh_rest(heads[i], tails[i])
    for i in range(packs):
        heads[i] = log_summed(log_exponent(load(a + i * PACK)), heads[i], tails + i)
    for i in range(packs):
        heads[i] = times_extended(load(b + i * PACK), heads[i], tails + i)
        common &= is_below(magnitude(heads[i]), 708)
        shifted[i] = shifted_exponent(heads[i])
    if not all_of(common):
        return False
    for i in range(packs):
        store(out + i * PACK, times_two_to(1.0 + expm1_reduced(heads[i], tails[i], shifted[i]), shifted[i]))
    return True


cdef void power_row(const double* a, const double* b, double* out, Py_ssize_t count) noexcept nogil:
    while count > 0:
        if not power_stretch(a, b, out, min(count, STRETCH) // PACK):
            map_rows(power_pack, a, b, out, min(count, STRETCH))
        a, b, out, count = a + STRETCH, b + STRETCH, out + STRETCH, count - STRETCH
