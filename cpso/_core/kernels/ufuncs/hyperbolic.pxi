# Hyperbolic functions and their inverses, from expm1 and log1p, so that nothing cancels near zero.

cdef inline Pack sinh_pack(Pack x) noexcept nogil:
    cdef Pack size = magnitude(x), grown = expm1_near(smaller(splat(708.0), size))
    cdef Pack result = 0.5 * (grown + grown / (grown + 1.0))
    if not all_of(is_below(size, 708)):
        result = blend(is_below(size, 708), result, exp_far(size, -1))
    return flip_sign(result, sign_bit(x))


cdef inline Pack cosh_pack(Pack x) noexcept nogil:
    cdef Pack size = magnitude(x), grown = expm1_near(smaller(splat(708.0), size))
    cdef Pack result = 1.0 + (0.5 * grown) * (grown / (grown + 1.0))
    if all_of(is_below(size, 708)):
        return result
    return blend(is_below(size, 708), result, exp_far(size, -1))


cdef inline Pack tanh_pack(Pack x) noexcept nogil:
    cdef Pack size = smaller(splat(20.0), magnitude(x)), grown = expm1_near(size + size)
    return flip_sign(grown / (grown + 2.0), sign_bit(x))


cdef inline Pack log_of_twice_if(Words huge, Pack x, Pack excess) noexcept nogil:
    """ln(2 x) in the lanes that are `huge`, where x^2 might overflow, and ln(1 + excess) in the others."""
    return log1p_pack(blend(huge, x, excess)) + masked(huge, splat(0.6931471805599453))


cdef inline Pack arcsinh_pack(Pack x) noexcept nogil:
    cdef Pack size = magnitude(x), square = x * x
    cdef Pack excess = size + square / (1.0 + sqrt_pack(1.0 + square))
    return flip_sign(log_of_twice_if(is_above(size, 1e100), size, excess), sign_bit(x))


cdef inline Pack arccosh_pack(Pack x) noexcept nogil:
    cdef Pack t = x - 1.0
    cdef Pack result = log_of_twice_if(is_above(x, 1e100), x, t + sqrt_pack((t + t) + t * t))
    return blend(is_below(x, 1), splat(math.NAN), result)


cdef inline Pack arctanh_pack(Pack x) noexcept nogil:
    cdef Pack size = magnitude(x), twice = size + size
    cdef Pack result = 0.5 * log1p_pack(twice + twice * size / (1.0 - size))
    return blend(is_above(size, 1), splat(math.NAN), flip_sign(result, sign_bit(x)))
