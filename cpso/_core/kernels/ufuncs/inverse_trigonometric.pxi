# Each inverse is a multiple of pi/4, plus an odd polynomial of an argument that is at most 1/2.

cdef inline Pack past_eighth_turns(Pack count, Pack head, Pack tail) noexcept nogil:
    """count pi/4 + head + tail, for a count up to 4."""
    return count * 0.7853981633974483 + (head + (tail + count * 3.061616997868383e-17))


cdef inline Pack arcsin_curve(Pack u) noexcept nogil:
    """arcsin(t) / t - 1, for u = t^2 <= 1/4."""
    cdef Pack low = cubic(u, 0.16666666666665408, 0.07500000000337004, 0.044642856828334514, 0.030381959136762095)
    cdef Pack mid = cubic(u, 0.02237175805465668, 0.017359704704929164, 0.01388523602675705, 0.0121692079256756)
    cdef Pack high = cubic(u, 0.006527991685247587, 0.01952821937168604, -0.016224179788071343, 0.03191221925832358)
    return u * (low + fourth_power(u) * (mid + fourth_power(u) * high))


cdef inline Pack arcsin_pack(Pack x) noexcept nogil:
    """Past 1/2, arcsin x = pi/2 - 2 arcsin(sqrt((1 - x) / 2))."""
    cdef Pack size = magnitude(x)
    cdef Words far = is_above(size, 0.5)
    cdef Pack u = blend(far, 0.5 - 0.5 * size, x * x), t = blend(far, -2.0 * sqrt_pack(u), size)
    cdef Pack tail = t * arcsin_curve(u) + masked(far, splat(6.123233995736766e-17))
    return flip_sign((masked(far, splat(1.5707963267948966)) + t) + tail, sign_bit(x))


cdef inline Pack arccos_pack(Pack x) noexcept nogil:
    cdef Words far = is_above(magnitude(x), 0.5)
    cdef Pack u = blend(far, 0.5 - 0.5 * magnitude(x), x * x)
    cdef Pack t = blend(far, flip_sign(2.0 * sqrt_pack(u), sign_bit(x)), -x)
    cdef Pack count = blend(far, masked(is_below(x, 0), splat(4.0)), splat(2.0))
    return past_eighth_turns(count, t, t * arcsin_curve(u))


cdef inline Pack arctan_curve(Pack u) noexcept nogil:
    """arctan(t) / t - 1, for u = t^2 <= 1/4."""
    cdef Pack low = cubic(u, -0.3333333333333298, 0.19999999999903165, -0.14285714276390135, 0.11111110659800424)
    cdef Pack mid = cubic(u, -0.09090896248413054, 0.0769207396452345, -0.06663811100250085, 0.058583019169543164)
    cdef Pack high = cubic(u, -0.051220181183020345, 0.04186536482943122, -0.027435432661499275, 0.010117165535236256)
    return u * (low + fourth_power(u) * (mid + fourth_power(u) * high))


cdef inline Pack arctan2_pack(Pack y, Pack x) noexcept nogil:
    """The angle is measured from the nearest axis or diagonal."""
    cdef Pack a = magnitude(y), b = magnitude(x)
    cdef Words level = is_same(a, b), steep = is_less(b, a)
    cdef Words diagonal = (is_less(b, a + a) & is_less(a, b + b)) | (level & is_above(a, 0))
    cdef Pack scale = blend(is_above(a, 1), splat(0.5), splat(1.0))  # lest a + b overflow
    cdef Pack rise = blend(diagonal, (a - b) * scale, blend(steep, -b, a))
    cdef Pack run = blend(diagonal, a * scale + b * scale, blend(steep, a, b))
    cdef Pack t = flip_sign(masked(~level, rise / run), sign_bit(x))
    cdef Pack count = blend(diagonal, splat(1.0), masked(steep, splat(2.0)))
    count = if_odd(as_words(x) >> 63, 4.0 - count, count)
    return flip_sign(past_eighth_turns(count, t, t * arctan_curve(t * t)), sign_bit(y))


cdef inline Pack arctan_pack(Pack x) noexcept nogil:
    return arctan2_pack(x, splat(1.0))
