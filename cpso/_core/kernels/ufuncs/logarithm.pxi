# ln x = k ln 2 + ln(1 + f), with 1 + f between sqrt(1/2) and sqrt(2), and ln(1 + f) = 2 arctanh(s) for
# s = f / (2 + f) (Cody and Waite, "Software Manual for the Elementary Functions", 1980).

cdef inline Words is_normal(Pack x) noexcept nogil:
    """Positive, finite and not subnormal."""
    return is_above(x, DBL_MIN) & is_below(x, math.INFINITY)


cdef inline Words past_root_half(Pack x) noexcept nogil:
    """The bits of x sqrt(2), roughly: their exponent field is k + 1023."""
    return as_words(x) + (as_words(splat(1.0)) - as_words(splat(0.7071067811865476)))


cdef inline Pack log_exponent(Pack x) noexcept nogil:
    """k, for a normal x."""
    return as_pack((past_root_half(x) >> 52) | as_words(splat(rounder()))) - (rounder() + 1023)


cdef inline Pack log_fraction(Pack x) noexcept nogil:
    """f, for a normal x."""
    return as_pack((past_root_half(x) & (~<uint64_t>0 >> 12)) + as_words(splat(0.7071067811865476))) - 1.0


cdef inline Pack normalized(Pack x, Pack* k) noexcept nogil:
    """f, for any positive x. Sets k."""
    cdef Words tiny = is_below(x, DBL_MIN)
    cdef Pack raised = x * blend(tiny, splat(18014398509481984.0), splat(1.0))  # 2^54
    k[0] = log_exponent(raised) - masked(tiny, splat(54.0))
    return log_fraction(raised)


cdef inline Pack log1p_reduced(Pack f, Pack s) noexcept nogil:
    """ln(1 + f). As 2 s = f - s f, the error of s touches only the smaller term."""
    cdef Pack u = s * s
    cdef Pack low = cubic(u, 0.6666666666666734, 0.3999999999941397, 0.285714287425611, 0.22222198553877354)
    cdef Pack high = quadratic(u, 0.1818356540313469, 0.15314021210311798, 0.14796260361500446)
    return f - s * (f - u * (low + fourth_power(u) * high))


cdef inline Pack log_from_parts(Pack k, Pack f, Pack s, int base) noexcept nogil:
    """`base` is 2 or 10, or 0 for e. Powers of the base have exact logarithms."""
    cdef Pack natural = log1p_reduced(f, s)
    if base == 2:
        return k + natural * 1.4426950408889634
    if base == 10:
        return k * 0.30102999566361177 + (k * 3.694239077158931e-13 + natural * 0.4342944819032518)
    return k * 0.6931471805599453 + natural


cdef inline Pack with_log_limits(Pack x, Pack result) noexcept nogil:
    """`result` where x is positive and finite, and elsewhere what any logarithm of x is."""
    cdef Pack special = blend(is_exactly(x, 0), splat(-math.INFINITY), blend(is_above(x, 0), x, splat(math.NAN)))
    return blend(is_above(x, 0) & is_below(x, math.INFINITY), result, special)


cdef Pack log_far(Pack x, int base) noexcept nogil:
    cdef Pack k
    cdef Pack f = normalized(x, &k)
    return with_log_limits(x, log_from_parts(k, f, f / (2.0 + f), base))


cdef inline Pack log_to_base(Pack x, int base) noexcept nogil:
    if not all_of(is_normal(x)):
        return log_far(x, base)
    cdef Pack f = log_fraction(x)
    return log_from_parts(log_exponent(x), f, f / (2.0 + f), base)


cdef inline Pack log_pack(Pack x) noexcept nogil:
    return log_to_base(x, 0)


cdef inline Pack log2_pack(Pack x) noexcept nogil:
    return log_to_base(x, 2)


cdef inline Pack log10_pack(Pack x) noexcept nogil:
    return log_to_base(x, 10)


cdef inline Pack log1p_pack(Pack x) noexcept nogil:
    """What is lost in rounding 1 + x is scaled by 2^-k, and put back into f."""
    cdef Pack total = 1.0 + x, k = log_exponent(total)
    cdef Pack scale = times_two_to(splat(1.0), rounder() - smaller(k, splat(100.0)))
    cdef Pack f = log_fraction(total) + masked(is_below(k, 100), x - (total - 1.0)) * scale
    cdef Pack result = as_pack(as_words(log_from_parts(k, f, f / (2.0 + f), 0)) | sign_bit(x))
    if all_of(is_normal(total)):
        return result
    return with_log_limits(total, result)
