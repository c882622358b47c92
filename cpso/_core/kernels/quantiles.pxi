# Standard normal deviates from a table of quantiles: enough for a direction, at the cost of one load for a pack.
#
# Each random offset gives the next LANES entries to the lanes of a band. So one lane's deviates are independent
# draws from the whole table, and those of different lanes are all but uncorrelated.

cdef enum:
    QUANTILES = 1024


cdef double quantile_table[QUANTILES + LANES - 1]  # the first few come again at the end


cdef void fill_quantile_table() noexcept nogil:
    """Fill the table with evenly spaced quantiles of the normal distribution.

    They are rounded to single precision, so that every math library gives the same ones. Their order is that of
    the linear congruence under which entries up to seven apart are least correlated: by less than 0.005.
    """
    cdef double rising[QUANTILES]
    cdef double miss, z = 0
    cdef Py_ssize_t k, _, rank = 0
    for k in range(QUANTILES // 2):
        for _ in range(6):  # Newton's method, from the quantile before
            miss = math.erf(z / math.sqrt(2)) - (2.0 * k + 1) / QUANTILES
            z -= miss * math.sqrt(math.pi / 2) * math.exp(z * z / 2)
        rising[QUANTILES // 2 + k], rising[QUANTILES // 2 - 1 - k] = <float>z, -<float>z
    for k in range(QUANTILES + LANES - 1):
        quantile_table[k] = rising[rank]
        rank = (289 * rank + 681) % QUANTILES


fill_quantile_table()


cdef struct Deviates:        # those of one pack
    const double* table      # from the place in the band of its first lane
    const uint16_t* offsets  # random bits for each deviate


cdef inline Deviates deviates(const uint16_t* offsets, Py_ssize_t pack) noexcept nogil:
    return Deviates(&quantile_table[pack * PACK], offsets)  # Cython would take `table + ...` for an array to copy


cdef inline Pack deviate(const Deviates* z, Py_ssize_t k) noexcept nogil:
    return load(z.table + (z.offsets[k] & (QUANTILES - 1)))
