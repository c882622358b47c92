# Standard normal deviates dealt from a fixed deck: enough for a direction, at the cost of one load for a pack.
#
# Each random cut gives the next LANES cards to the lanes of a band. So one lane's cards are independent draws
# from the whole deck, and those of different lanes are all but uncorrelated.

cdef enum:
    DECK = 1024


cdef double deck[DECK + LANES - 1]  # the first few come again at the end


cdef void stack_deck() noexcept nogil:
    """Fill the deck with evenly spaced quantiles of the normal distribution.

    They are rounded to single precision, so that every math library gives the same ones. Their order is that of
    the linear congruence under which cards up to seven apart are least correlated: by less than 0.005.
    """
    cdef double quantiles[DECK]
    cdef double z = 0
    cdef Py_ssize_t k, _, rank = 0
    for k in range(DECK // 2):
        for _ in range(6):  # Newton's method, from the quantile before
            z -= (math.erf(z / math.sqrt(2)) - (2.0 * k + 1) / DECK) * math.sqrt(math.pi / 2) * math.exp(z * z / 2)
        quantiles[DECK // 2 + k], quantiles[DECK // 2 - 1 - k] = <float>z, -<float>z
    for k in range(DECK + LANES - 1):
        deck[k] = quantiles[rank]
        rank = (289 * rank + 681) % DECK


stack_deck()


cdef struct Cards:  # those of one pack
    const double* deck    # from the place in the band of its first lane
    const uint16_t* cuts  # random bits for each card


cdef inline Cards deal(const uint16_t* cuts, Py_ssize_t pack) noexcept nogil:
    return Cards(&deck[pack * PACK], cuts)  # Cython would take `deck + ...` for an array to copy


cdef inline Pack card(const Cards* cards, Py_ssize_t k) noexcept nogil:
    return load(cards.deck + (cards.cuts[k] & (DECK - 1)))
