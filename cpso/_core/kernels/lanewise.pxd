# More that packs can do, lane by lane. A mask is Words with all bits set in the lanes where something holds.

from libc.stdint cimport uint64_t

from cpso._core.kernels.pack cimport Pack, Words


cdef extern from "kernels/lanewise.h" nogil:
    Words as_words "cpso_as_words"(Pack x) noexcept  # the same bits
    Pack as_pack "cpso_as_pack"(Words bits) noexcept

    Words is_less "cpso_is_less"(Pack a, Pack b) noexcept  # false if either is NaN
    Words is_same "cpso_is_same"(Pack a, Pack b) noexcept
    bint all_of "cpso_all"(Words mask) noexcept
    uint64_t lanes_of "cpso_lanes"(Words mask) noexcept  # one bit for each lane
    Pack blend "cpso_blend"(Words mask, Pack then, Pack otherwise) noexcept
    Pack if_odd "cpso_if_odd"(Words number, Pack then, Pack otherwise) noexcept
    Pack by_bit_one "cpso_by_bit_one"(Words number, double if_clear, double if_set) noexcept  # the bit worth 2

    Words low_product "cpso_low_product"(Words a, Words b) noexcept  # of the low 32 bits of each
    Pack sqrt_pack "cpso_sqrt"(Pack x) noexcept

    # Rounding to an integer, for processors that have it.
    const bint HAS_ROUNDING "cpso_has_rounding"
    Pack round_nearest "cpso_nearest"(Pack x) noexcept
    Pack round_downward "cpso_down"(Pack x) noexcept
    Pack round_upward "cpso_up"(Pack x) noexcept
    Pack round_inward "cpso_inward"(Pack x) noexcept
