# exp(x) = 2^n exp(r), with r = x - n ln 2 found in two parts
# (Cody and Waite, "Software Manual for the Elementary Functions", 1980).

cdef inline double ln2_head() noexcept nogil:
    """The first 40 bits of ln 2, whose product with any exponent is exact."""
    return 0.6931471805592082


cdef inline double ln2_tail() noexcept nogil:
    return 7.371002565167799e-13


cdef inline Pack shifted_exponent(Pack x) noexcept nogil:
    """n + rounder(), for the integer n nearest to x / ln 2."""
    return x * 1.4426950408889634 + rounder()


cdef inline Pack exp_series(Pack r) noexcept nogil:
    """(exp(r) - 1 - r) / r^2, for |r| <= ln(2) / 2."""
    cdef Pack low = cubic(r, 0.5000000000000006, 0.16666666666666588, 0.04166666666657656, 0.008333333333389635)
    cdef Pack mid = cubic(r, 0.0013888888931627996, 0.00019841269718904299, 2.4801505198979803e-05, 2.7557407557531e-06)
    cdef Pack high = 2.762606725953691e-07 + 2.5053795169623795e-08 * r
    return low + fourth_power(r) * (mid + fourth_power(r) * high)


cdef inline Pack exp_curve(Pack r) noexcept nogil:
    return (r * r) * exp_series(r)


cdef inline Pack exp_remainder(Pack x, Pack shifted) noexcept nogil:
    cdef Pack n = shifted - rounder()
    return (x - n * ln2_head()) - n * ln2_tail()


cdef inline Pack exp_reduced(Pack r) noexcept nogil:
    return (1.0 + r) + exp_curve(r)


cdef inline Pack expm1_reduced(Pack x, Pack x_tail, Pack shifted) noexcept nogil:
    """exp(x + x_tail - n ln 2) - 1, to a little more than half an ulp."""
    cdef Pack n = shifted - rounder()
    cdef Pack head = x - n * ln2_head(), tail = x_tail - n * ln2_tail()
    return head + (tail + exp_curve(head + tail))


cdef Pack exp_far(Pack x, double doublings) noexcept nogil:
    """exp(x) 2^doublings, for any x."""
    cdef Pack held = held_within(x, -800, 800), shifted = shifted_exponent(held)
    return times_two_to_any(exp_reduced(exp_remainder(held, shifted)), shifted + doublings)


cdef inline Pack exp_pack(Pack x) noexcept nogil:
    if not all_of(is_below(magnitude(x), 708)):
        return exp_far(x, 0)
    cdef Pack shifted = shifted_exponent(x)
    return times_two_to(exp_reduced(exp_remainder(x, shifted)), shifted)


cdef inline Pack exp2_pack(Pack x) noexcept nogil:
    cdef Pack held = held_within(x, -1100, 1100), shifted = held + rounder()
    cdef Pack near_one = exp_reduced((held - (shifted - rounder())) * 0.6931471805599453)
    if all_of(is_below(magnitude(x), 1020)):
        return times_two_to(near_one, shifted)
    return times_two_to_any(near_one, shifted)


cdef inline Pack expm1_near(Pack x) noexcept nogil:
    """For |x| <= 708, or NaN. Its zero is positive."""
    cdef Pack shifted = shifted_exponent(x), scale = times_two_to(splat(1.0), shifted)
    return scale * expm1_reduced(x, splat(0.0), shifted) + (scale - 1.0)


cdef inline Pack expm1_pack(Pack x) noexcept nogil:
    cdef Pack result = as_pack(as_words(expm1_near(held_within(x, -50, 708))) | sign_bit(x))
    if all_of(is_below(x, 708)):
        return result
    return blend(is_below(x, 708), result, exp_far(x, 0))
