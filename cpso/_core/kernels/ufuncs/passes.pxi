# Rows of the commonest functions. The arithmetic of one pack is a chain so long that the processor cannot overlap
# enough of them, so it is cut into passes over a stretch of the row. A stretch with a rare argument goes pack by pack.

cdef enum:
    STRETCH = 16 * LANES
    STRETCH_PACKS = 16 * PACKS

ctypedef Pack (*OfPack)(Pack x) noexcept nogil
ctypedef Pack (*OfTwoPacks)(Pack a, Pack b) noexcept nogil
# False, with nothing written, if there is a rare argument.
ctypedef bint (*OfStretch)(const double* x, double* out, Py_ssize_t packs) noexcept nogil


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


cdef inline bint exp_stretch(const double* x, double* out, Py_ssize_t packs) noexcept nogil:
    cdef Pack shifted[STRETCH_PACKS]
    cdef Pack r[STRETCH_PACKS]
    cdef Pack curve[STRETCH_PACKS]
    cdef Words common = every_lane()
    cdef Py_ssize_t i
    for i in range(packs):
        common &= is_below(magnitude(load(x + i * PACK)), 708)
        shifted[i] = shifted_exponent(load(x + i * PACK))
        r[i] = exp_remainder(load(x + i * PACK), shifted[i])
    if not all_of(common):
        return False
    for i in range(packs):
        curve[i] = exp_series(r[i])
    for i in range(packs):
        store(out + i * PACK, times_two_to((1.0 + r[i]) + (r[i] * r[i]) * curve[i], shifted[i]))
    return True


cdef inline bint log_stretch(const double* x, double* out, Py_ssize_t packs) noexcept nogil:
    cdef Pack k[STRETCH_PACKS]
    cdef Pack f[STRETCH_PACKS]
    cdef Pack s[STRETCH_PACKS]
    cdef Words common = every_lane()
    cdef Py_ssize_t i
    for i in range(packs):
        common &= is_normal(load(x + i * PACK))
        k[i], f[i] = log_exponent(load(x + i * PACK)), log_fraction(load(x + i * PACK))
        s[i] = f[i] / (2.0 + f[i])
    if not all_of(common):
        return False
    for i in range(packs):
        store(out + i * PACK, log_from_parts(k[i], f[i], s[i], 0))
    return True


cdef inline void by_stretches(
    OfStretch quick, OfPack of, const double* x, double* out, Py_ssize_t count
) noexcept nogil:
    while count > 0:
        if not quick(x, out, min(count, STRETCH) // PACK):
            map_row(of, x, out, min(count, STRETCH))
        x, out, count = x + STRETCH, out + STRETCH, count - STRETCH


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
