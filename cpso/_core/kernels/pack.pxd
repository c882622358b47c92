# Packs: as many lanes as one vector register holds. + - * work on them lane by lane, also with a number.
#
# The hottest kernels use them, since compilers do not reliably vectorize a loop over variables that keeps
# a running sum for each lane. No result may depend on PACK.

from libc.stdint cimport int32_t, uint64_t


cdef extern from "kernels/pack.h" nogil:
    enum:
        PACK "CPSO_PACK"  # divides LANES
        PACKS "(8 / CPSO_PACK)"  # in a band, which is LANES lanes

    ctypedef long double Pack "cpso_pack"  # it is not, but so Cython tells it from a double
    ctypedef uint64_t Words "cpso_words"  # 64 bits in each lane

    Pack splat "cpso_splat"(double x) noexcept
    Pack from_ints "cpso_ints"(const int32_t* lanes) noexcept

    # rows[lane][j] and rows[lane][j + 1]. Either may read both.
    Pack firsts "cpso_firsts"(const double** rows, Py_ssize_t j) noexcept
    Pack seconds "cpso_seconds"(const double** rows, Py_ssize_t j) noexcept

    Pack larger "cpso_larger"(Pack a, Pack b) noexcept    # b if either is NaN
    Pack smaller "cpso_smaller"(Pack a, Pack b) noexcept  # likewise
    Pack if_same "cpso_if_same"(Pack x, Pack y, Pack then, Pack otherwise) noexcept

    # One bit for each lane.
    uint64_t less "cpso_less"(Pack a, Pack b) noexcept
    uint64_t same "cpso_same"(Pack a, Pack b) noexcept


cdef inline Pack load(const double* lanes) noexcept nogil:
    return (<const Pack*>lanes)[0]


cdef inline void store(double* lanes, Pack value) noexcept nogil:
    (<Pack*>lanes)[0] = value


cdef inline bint all_at_most(Pack a, Pack b) noexcept nogil:
    """Whether a <= b in every lane."""
    return same(smaller(a, b), a) == (1 << PACK) - 1
