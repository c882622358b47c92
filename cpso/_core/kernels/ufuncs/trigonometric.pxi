# x = n pi/2 + r, with |r| <= pi/4. Then n's last two bits say which of sin r and cos r is wanted, and its sign.
#
# Below 1e5, n pi/2 is taken off in three parts (Cody and Waite, "Software Manual for the Elementary Functions", 1980).
# Above, only the bits of 2/pi that matter are used (Payne and Hanek, "Radian reduction for trigonometric
# functions", 1983).

cdef const uint32_t* TWO_OVER_PI = [  # from the bit that is worth 2^63
    0x00000000U, 0x00000000U, 0xA2F9836EU, 0x4E441529U, 0xFC2757D1U, 0xF534DDC0U, 0xDB629599U, 0x3C439041U,
    0xFE5163ABU, 0xDEBBC561U, 0xB7246E3AU, 0x424DD2E0U, 0x06492EEAU, 0x09D1921CU, 0xFE1DEB1CU, 0xB129A73EU,
    0xE88235F5U, 0x2EBB4484U, 0xE99C7026U, 0xB45F7E41U, 0x3991D639U, 0x835339F4U, 0x9C845F8BU, 0xBDF9283BU,
    0x1FF897FFU, 0xDE05980FU, 0xEF2F118BU, 0x5A0A6D1FU, 0x6D367ECFU, 0x27CB09B7U, 0x4F463F66U, 0x9E5FEA2DU,
    0x7527BAC7U, 0xEBE5F17BU, 0x3D0739F7U, 0x8A5292EAU, 0x6BFB5FB1U, 0x1F8D5D08U, 0x56033046U, 0xFC7B6BABU,
]


cdef inline uint64_t two_over_pi_from(int place) noexcept nogil:
    """32 bits of the table."""
    return <uint32_t>((<uint64_t>TWO_OVER_PI[place >> 5] << 32 | TWO_OVER_PI[(place >> 5) + 1]) >> (32 - (place & 31)))


cdef inline void quarter_turns(double x, uint32_t* digits) noexcept nogil:
    """|x| 2/pi modulo 4, for a large x: six digits to base 2^32, highest first, with two bits before the point."""
    cdef uint64_t low = <uint32_t>bits_of(x), high = (bits_of(x) >> 32 & 0xFFFFF) | 0x100000
    cdef uint64_t window, low_sum = 0, high_sum = 0, total = 0
    cdef int k, place = <int>(bits_of(x) >> 52 & 0x7FF) - 1075 + 62  # bits before it add multiples of 4
    for k in range(5, -1, -1):
        window = two_over_pi_from(place + 32 * k)
        low_sum = (low_sum >> 32) + low * window
        total = (total >> 32) + <uint32_t>low_sum + <uint32_t>high_sum
        high_sum = (high_sum >> 32) + high * window
        digits[k] = <uint32_t>total


cdef double reduce_huge(double x, uint64_t* quadrant) noexcept nogil:
    """r, for a large and finite x. Sets n."""
    cdef uint32_t digits[6]
    cdef double terms[4]
    cdef double unit = 4.0
    cdef int k
    quarter_turns(x, digits)
    cdef uint32_t past_half = 0 - (digits[0] >> 29 & 1)  # then count back from the next quarter turn
    cdef uint64_t n = (digits[0] >> 30) + (past_half & 1)
    for k in range(4):
        unit *= 1 / 4294967296.0
        terms[k] = unit * ((digits[k] ^ past_half) & (0xFFFFFFFFU if k else 0x3FFFFFFFU))
    cdef double head = from_bits(bits_of((terms[0] + terms[1]) + terms[2]) >> 27 << 27)
    cdef double tail = (((terms[0] - head) + terms[1]) + terms[2]) + terms[3]
    cdef double r = head * 1.570796325802803 + (head * 9.920935796805404e-10 + tail * 1.5707963267948966)
    quadrant[0] = 0 - n if x < 0 else n
    return -r if (x < 0) != (past_half != 0) else r


cdef inline double largest_near_angle() noexcept nogil:
    """Up to here n has 16 bits, and its products with the first two parts of pi/2 are exact."""
    return 1e5


cdef inline Pack reduce_near(Pack x, int ahead, Words* quadrant) noexcept nogil:
    """r, up to largest_near_angle(). Sets the last bits of `quadrant` to n + ahead."""
    cdef Pack shifted = x * 0.6366197723675814 + (rounder() + ahead), n = shifted - (rounder() + ahead)
    quadrant[0] = as_words(shifted)
    return ((x - n * 1.5707963267923333) - n * 2.5633441515839558e-12) - n * 1.0562999066987428e-23


cdef void mend_huge(const double* x, int ahead, double* r, uint64_t* quadrant, Py_ssize_t count) noexcept nogil:
    """Redo the lanes that reduce_near() cannot do. An infinity is NaN by now."""
    cdef Py_ssize_t i
    for i in range(count):
        if largest_near_angle() <= math.fabs(x[i]) <= DBL_MAX:
            r[i] = reduce_huge(x[i], quadrant + i)
            quadrant[i] += ahead


cdef inline Pack reduce_angle(Pack x, int ahead, Words* quadrant) noexcept nogil:
    cdef Pack angle, r
    cdef Words mended
    if all_of(is_below(magnitude(x), largest_near_angle())):
        return reduce_near(x, ahead, quadrant)
    angle, r = x, reduce_near(x, ahead, &mended)
    mend_huge(<double*>&angle, ahead, <double*>&r, <uint64_t*>&mended, PACK)
    quadrant[0] = mended
    return r


cdef inline Pack sin_or_cos_curve(Pack u, Words n) noexcept nogil:
    """sin(r) / r - 1 where n is even, and cos(r) - 1 where it is odd, for u = r^2."""
    cdef Pack low = by_parity(n, -0.1666666666666663, -0.4999999999999941)
    cdef Pack mid = by_parity(n, -0.00019841269829580182, -0.0013888888870576858)
    cdef Pack high = by_parity(n, -2.5050747218960703e-08, -2.75552415705353e-07)
    low += u * by_parity(n, 0.008333333333322108, 0.04166666666648767)
    mid += u * by_parity(n, 2.7557313618022464e-06, 2.4801578644100106e-05)
    high += u * by_parity(n, 1.5896197678720126e-10, 2.063058686613692e-09)
    return u * (low + (u * u) * (mid + (u * u) * high))


cdef inline Pack first_term(Pack r, Words n) noexcept nogil:
    """r, 1, -r or -1, by quadrant. sin(n pi/2 + r) is this times 1 + sin_or_cos_curve()."""
    return flip_sign(if_odd(n, splat(1.0), r), as_words(by_bit_one(n, 0.0, -0.0)))


cdef inline Pack tan_pack(Pack x) noexcept nogil:
    """tan r or -1 / tan r. With sin r = r (1 + a) and cos r = 1 + b, tan r = r + r (a - b) / (1 + b)."""
    cdef Words n, even = as_words(splat(0.0))
    cdef Pack r = reduce_angle(x, 0, &n)
    cdef Pack a = sin_or_cos_curve(r * r, even), b = sin_or_cos_curve(r * r, ~even)
    cdef Pack tangent = r + r * magnitude((a - b) / (1.0 + b))
    return if_odd(n, splat(-1.0) / tangent, tangent)
