# What the ufuncs are made of: signs, exponents and polynomials.

cdef inline Words sign_bit(Pack x) noexcept nogil:
    return as_words(x) & as_words(splat(-0.0))


cdef inline Pack flip_sign(Pack x, Words sign) noexcept nogil:
    return as_pack(as_words(x) ^ sign)


cdef inline Pack magnitude(Pack x) noexcept nogil:
    return as_pack(as_words(x) & ~as_words(splat(-0.0)))


cdef inline Words is_below(Pack x, double limit) noexcept nogil:
    return is_less(x, splat(limit))


cdef inline Words is_above(Pack x, double limit) noexcept nogil:
    return is_less(splat(limit), x)


cdef inline Words is_exactly(Pack x, double value) noexcept nogil:
    return is_same(x, splat(value))


cdef inline Words every_lane() noexcept nogil:
    return ~as_words(splat(0.0))


cdef inline Words in_each_lane(uint64_t word) noexcept nogil:
    return as_words(splat(0.0)) | word


cdef inline Pack by_parity(Words number, double even, double odd) noexcept nogil:
    return by_bit_one(number << 1, even, odd)


cdef inline Pack masked(Words mask, Pack x) noexcept nogil:
    """x in the mask's lanes, and 0 in the others."""
    return as_pack(mask & as_words(x))


cdef inline Pack held_within(Pack x, double low, double high) noexcept nogil:
    """NaN stays NaN."""
    return smaller(splat(high), larger(splat(low), x))


cdef inline Pack leading_bits(Pack x, int count) noexcept nogil:
    """x cut to so many significant bits. A product of factors with 53 bits between them is exact."""
    return as_pack(as_words(x) & (~<uint64_t>0 << (53 - count)))


cdef inline Pack times_two_to(Pack x, Pack shifted) noexcept nogil:
    """x 2^n, for `shifted` = n + rounder(). Both x and the result must be normal numbers."""
    return as_pack(as_words(x) + (as_words(shifted) << 52))


cdef inline Pack times_two_to_any(Pack x, Pack shifted) noexcept nogil:
    """The same for |n| < 2000, in two steps, of which the second may overflow or underflow."""
    cdef Pack half = (shifted - rounder()) * 0.5 + rounder()
    return (x * times_two_to(splat(1.0), half)) * times_two_to(splat(1.0), (shifted - half) + rounder())


cdef inline Pack cubic(Pack u, double c0, double c1, double c2, double c3) noexcept nogil:
    """Four terms of a polynomial by Estrin's scheme, whose chains are shorter than Horner's."""
    return (c0 + c1 * u) + (u * u) * (c2 + c3 * u)


cdef inline Pack quadratic(Pack u, double c0, double c1, double c2) noexcept nogil:
    return (c0 + c1 * u) + (u * u) * c2


cdef inline Pack fourth_power(Pack u) noexcept nogil:
    return (u * u) * (u * u)
