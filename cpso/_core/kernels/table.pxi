# Everything that one instruction set's module holds.

from cpython.pycapsule cimport PyCapsule_New
from libc cimport math
from libc.float cimport DBL_MAX, DBL_MIN
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, strcmp

from cpso._core.kernels cimport layout, program as ops, scalar
from cpso._core.kernels.compiler cimport ConstRow, FloatRow, Row
from cpso._core.kernels.lanewise cimport (
    HAS_ROUNDING, all_of, as_pack, as_words, blend, by_bit_one, if_odd, is_less, is_same, lanes_of, low_product,
    round_downward, round_inward, round_nearest, round_upward, sqrt_pack,
)
from cpso._core.kernels.layout cimport LANES, MAX_LANES, Generator, Rule, Tile
from cpso._core.kernels.pack cimport (
    PACK, PACKS, Pack, Words, all_at_most, firsts, from_ints, if_same, larger, less, load, same, seconds, smaller,
    splat, store,
)
from cpso._core.kernels.program cimport Instruction, LimitCode, Step
from cpso._core.kernels.scales cimport COUNTED, LOGARITHMIC, SAME, UNBOUNDED, Anchor, Scale
from cpso._core.kernels.table cimport Function, Kernels, Memory, Product, Pull

cdef extern from *:
    """
    #undef CYTHON_INLINE
    #define CYTHON_INLINE CPSO_ALWAYS_INLINE
    """

include "elementary.pxi"
include "ufuncs/rows.pxi"
include "random.pxi"
include "normal.pxi"
include "quantiles.pxi"
include "memory.pxi"
include "ranking.pxi"
include "neighbours.pxi"
include "matrices.pxi"
include "boundary.pxi"
include "velocity.pxi"
include "hypersphere.pxi"
include "limits.pxi"
include "interpreter/run.pxi"
include "scales.pxi"
include "confine.pxi"
include "functions.pxi"

cdef Kernels kernels
kernels.ufuncs = ufunc_table()
kernels.words = words
kernels.uniforms = uniforms
kernels.normals = normals
kernels.gather = gather
kernels.pack = pack_rows
kernels.unpack = unpack
kernels.score = score
kernels.remember = remember
kernels.best_of = best_of
kernels.best_beating = best_beating
kernels.elect = elect
kernels.distances = distances
kernels.keep_nearest = keep_nearest
kernels.product = product
kernels.solve_band = solve_band
kernels.hypersphere = hypersphere
kernels.classic = classic
kernels.coast = coast
kernels.attract = attract
kernels.fly = fly
kernels.limits = search_limits
kernels.evaluate = evaluate
kernels.confine = confine
kernels.stretch = stretch
kernels.encode = encode
kernels.decode = decode
kernels.decode_alone = decode_alone
kernels.function = function

capsule = PyCapsule_New(&kernels, "cpso.kernels", NULL)
