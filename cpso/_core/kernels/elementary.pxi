# Elementary functions made of + - * / alone. Calls to libm would stop vectorization, and differ between machines.

ctypedef fused Real:
    double
    Pack


cdef inline double at_least(double x, double low) noexcept nogil:
    """The larger of the two; `low` if x is NaN."""
    return x if x > low else low


cdef inline double at_most(double x, double high) noexcept nogil:
    """The smaller of the two; `high` if x is NaN."""
    return x if x < high else high


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double from_bits(uint64_t bits) noexcept nogil:
    cdef double x
    memcpy(&x, &bits, 8)
    return x


cdef inline uint32_t bits_of_float(float x) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &x, 4)
    return bits


cdef inline float float_from_bits(uint32_t bits) noexcept nogil:
    cdef float x
    memcpy(&x, &bits, 4)
    return x


cdef inline double rounder() noexcept nogil:
    """1.5 * 2^52: added to a number, it leaves the nearest integer in the lowest bits."""
    return 6755399441055744.0


cdef inline Real sinpi_real_roots(Real u) noexcept nogil:
    """sin(pi r) / r, for u = r^2 <= 1/4, is a constant times this and the next: a Chebyshev fit, in factors."""
    return ((u - 0.9999998424081313) * (u - 4.114991161700547)) * (u - 5.326292169052437)


cdef inline Real sinpi_complex_roots(Real u) noexcept nogil:
    return ((u - 10.459724378728568) * u + 50.885253340696174) * ((u - 1.1485444744486029) * u + 133.28769649095244)


cdef inline double sinpi_constant() noexcept nogil:
    return -2.113362735205297e-05


cdef inline Real off_integer(Real t) noexcept nogil:
    return t - ((t + rounder()) - rounder())


cdef inline double sinpi_near_zero(double r) noexcept nogil:
    return sinpi_constant() * r * (sinpi_real_roots[double](r * r) * sinpi_complex_roots[double](r * r))


cdef inline double sine(double x) noexcept nogil:
    cdef double t = x * 0.3183098861837907
    return from_bits(bits_of(sinpi_near_zero(off_integer[double](t))) ^ (bits_of(t + rounder()) << 63))


cdef inline double cosine(double x) noexcept nogil:
    cdef double half = sinpi_near_zero(off_integer[double](x * 0.15915494309189535))
    return 1.0 - 2 * (half * half)


cdef inline double exp_minus_one(double x) noexcept nogil:
    """exp(x) - 1, accurate near 0 too, with x held to [-700, 700]."""
    cdef double held = -700.0 if x < -700.0 else (700.0 if x > 700.0 else x)
    cdef double shifted = held * 1.4426950408889634 + rounder()
    cdef double k = shifted - rounder()
    cdef double r = (held - k * 0.6931471803691238) - k * 1.9082149292705877e-10
    cdef double power = from_bits((bits_of(shifted) + 1023) << 52)
    cdef double series = 1 / 39916800.0 + r * (1 / 479001600.0 + r * (1 / 6227020800.0))
    series = 1 / 5040.0 + r * (1 / 40320.0 + r * (1 / 362880.0 + r * (1 / 3628800.0 + r * series)))
    series = 0.5 + r * (1 / 6.0 + r * (1 / 24.0 + r * (1 / 120.0 + r * (1 / 720.0 + r * series))))
    return power * (r + r * r * series) + (power - 1.0)


cdef inline double inverse_root(double x) noexcept nogil:
    """1 / sqrt(x) to five digits, and finite at 0: a guess from the exponent, and two steps of Newton's method."""
    cdef double y = from_bits(<uint64_t>0x5FE6EB50C7B537A9ULL - (bits_of(x) >> 1))
    y *= 1.5 - (0.5 * x * y) * y
    return y * (1.5 - (0.5 * x * y) * y)


cdef inline float minus_log(uint32_t word) noexcept nogil:
    """-ln(u) to four digits, for the u in (0, 1] that the word's upper 31 bits stand for."""
    cdef uint32_t bits = bits_of_float(<float><int32_t>((word >> 1) | 1)) - <uint32_t>0x4EB504F3
    cdef float f = float_from_bits((bits & 0x007FFFFF) + 0x3F3504F3) - <float>1  # u = 2^k (1 + f), f near 0
    cdef float high = <float>0.3366878 + f * (<float>-0.2701023 + f * <float>0.1734863)
    cdef float log = f * ((<float>0.9999622 - f * <float>0.4995021) + (f * f) * high)
    return <float>(<int32_t>bits >> 23) * <float>-0.6931472 - log
