# x^y = exp(y ln x). The product may reach 745, so it and the logarithm are carried as a head and a tail
# (Dekker, "A floating-point technique for extending the available precision", 1971).

cdef inline Pack log_ratio(Pack f, Pack* tail) noexcept nogil:
    """s = f / (2 + f). Returns its first 17 bits, whose cube is exact."""
    cdef Pack inverse = splat(1.0) / (2.0 + f), head = leading_bits(f * inverse, 17), f_head = leading_bits(f, 36)
    tail[0] = (((f - (head + head)) - head * f_head) - head * (f - f_head)) * inverse
    return head


cdef inline Pack arctanh_rest(Pack head, Pack tail) noexcept nogil:
    """3 arctanh(head + tail) - 3 head - head^3."""
    cdef Pack s = head + tail, u = s * s
    cdef Pack low = cubic(u, 0.6000000000000338, 0.4285714285514764, 0.33333333780195956, 0.27272676523006)
    cdef Pack high = quadratic(u, 0.2308013729197188, 0.19885195978352946, 0.19794781999799022)
    return tail * ((3.0 + head * head) + s * (s + head)) + (s * (u * u)) * (low + fourth_power(u) * high)


cdef inline Pack log_summed(Pack k, Pack s_head, Pack* tail) noexcept nogil:
    """k ln 2 + 2 arctanh(s), to about 63 bits. Returns the first 26. `tail` brings in arctanh_rest()."""
    cdef Pack whole = k * (1.5 * ln2_head()), first = 3.0 * s_head, second = s_head * s_head * s_head, rest = tail[0]
    cdef Pack head = leading_bits((((whole + first) + second) + rest) * (2 / 3.0), 26)
    tail[0] = ((((whole - 1.5 * head) + first) + second) + rest) * (2 / 3.0) + k * ln2_tail()
    return head


cdef inline Pack log_extended(Pack k, Pack f, Pack* tail) noexcept nogil:
    """k ln 2 + ln(1 + f)."""
    cdef Pack s_head = log_ratio(f, tail)
    tail[0] = arctanh_rest(s_head, tail[0])
    return log_summed(k, s_head, tail)


cdef inline Pack times_extended(Pack y, Pack head, Pack* tail) noexcept nogil:
    """y (head + tail), for a head of 26 bits. Returns the new head, and sets the tail."""
    cdef Pack y_head = leading_bits(y, 26)
    tail[0] = (y - y_head) * head + y * tail[0]
    return y_head * head


cdef Pack power_far(Pack x, Pack y) noexcept nogil:
    """For any arguments, with the special cases of C99's pow."""
    cdef Pack k, tail, size = magnitude(x)
    cdef Pack f = normalized(size, &k)
    cdef Pack head = log_extended(k, f, &tail)
    cdef Words ordinary = is_above(size, 0) & is_below(size, math.INFINITY)
    cdef Pack rough = y * with_log_limits(size, head)
    head = times_extended(y, head, &tail)
    ordinary &= is_below(magnitude(rough), 800)
    head, tail = blend(ordinary, head, held_within(rough, -800, 800)), masked(ordinary, tail)

    cdef Pack shifted = shifted_exponent(head)
    cdef Pack result = times_two_to_any(1.0 + expm1_reduced(head, tail, shifted), shifted)
    cdef Words whole = is_same(rint_pack(y), y)
    cdef Words odd = whole & ~is_same(rint_pack(0.5 * y), 0.5 * y)
    cdef Words unit = is_exactly(y, 0) | is_exactly(x, 1) | (is_exactly(x, -1) & whole)
    result = blend(is_below(x, 0) & is_above(x, -math.INFINITY) & ~whole, splat(math.NAN), result)
    return flip_sign(blend(unit, splat(1.0), result), sign_bit(x) & odd)


cdef inline Pack power_pack(Pack x, Pack y) noexcept nogil:
    cdef Pack tail
    cdef Pack head = log_extended(log_exponent(x), log_fraction(x), &tail)
    head = times_extended(y, head, &tail)
    if not all_of(is_normal(x) & is_below(magnitude(head), 708)):
        return power_far(x, y)
    cdef Pack shifted = shifted_exponent(head)
    return times_two_to(1.0 + expm1_reduced(head, tail, shifted), shifted)


cdef inline Pack cbrt_pack(Pack x) noexcept nogil:
    """A guess of 17 bits, whose cube is exact, and the binomial series for what is left."""
    cdef Pack size = magnitude(x)
    cdef Words tiny = is_below(size, 1e-280)
    cdef Pack raised = size * blend(tiny, splat(1.2379400392853803e27), splat(1.0))  # 2^90
    cdef Pack f = log_fraction(raised)
    cdef Pack third = (log_exponent(raised) * 0.6931471805599453 + log1p_reduced(f, f / (2.0 + f))) * (1 / 3.0)
    cdef Pack guess = leading_bits(exp_pack(third), 17), cube = guess * guess * guess, excess = (raised - cube) / cube
    cdef Pack root = guess + guess * (excess * quadratic(excess, 1 / 3.0, -1 / 9.0, 5 / 81.0))
    root *= blend(tiny, splat(9.313225746154785e-10), splat(1.0))  # 2^-30
    return blend(is_normal(raised), flip_sign(root, sign_bit(x)), x)


cdef inline Pack hypot_pack(Pack a, Pack b) noexcept nogil:
    """Scaled by 2^-600 or 2^600 where a square would overflow or underflow."""
    cdef Pack size = magnitude(a) + magnitude(b)
    cdef Words huge = is_above(size, 1e150), tiny = is_below(size, 1e-140)
    if all_of(is_below(size, 1e150) & ~tiny):
        return sqrt_pack(a * a + b * b)
    cdef Pack down = splat(2.409919865102884e-181), up = splat(4.149515568880993e180), one = splat(1.0)
    cdef Pack scale = blend(huge, down, blend(tiny, up, one)), p = a * scale, q = b * scale
    cdef Words infinite = is_exactly(magnitude(a), math.INFINITY) | is_exactly(magnitude(b), math.INFINITY)
    return blend(infinite, splat(math.INFINITY), sqrt_pack(p * p + q * q) * blend(huge, up, blend(tiny, down, one)))
