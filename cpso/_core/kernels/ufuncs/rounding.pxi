# Rounding to integers. Each result has the sign of x, also when it is zero.

cdef inline Pack rint_pack(Pack x) noexcept nogil:
    if HAS_ROUNDING:
        return round_nearest(x)
    cdef Pack size = magnitude(x)
    cdef Pack shift = masked(is_below(size, 4503599627370496.0), splat(4503599627370496.0))  # 2^52
    return flip_sign((size + shift) - shift, sign_bit(x))


cdef inline Pack floor_pack(Pack x) noexcept nogil:
    if HAS_ROUNDING:
        return round_downward(x)
    cdef Pack near = rint_pack(x)
    return near - masked(is_less(x, near), splat(1.0))


cdef inline Pack ceil_pack(Pack x) noexcept nogil:
    if HAS_ROUNDING:
        return round_upward(x)
    return -floor_pack(-x)


cdef inline Pack trunc_pack(Pack x) noexcept nogil:
    if HAS_ROUNDING:
        return round_inward(x)
    return flip_sign(floor_pack(magnitude(x)), sign_bit(x))
