/* More that packs can do, lane by lane: bits, masks, roots and rounding. Declared for Cython in lanewise.pxd. */
#ifndef CPSO_LANEWISE_H
#define CPSO_LANEWISE_H

#include <math.h>
#include <string.h>

#include "pack.h"

#if CPSO_PACK > 1
#define cpso_as_words(x) ((cpso_words)(x))
#define cpso_as_pack(w) ((cpso_pack)(w))
#define cpso_mask(test) ((cpso_words)(test))
#else
static inline cpso_words cpso_as_words(double x) { cpso_words w; memcpy(&w, &x, 8); return w; }
static inline double cpso_as_pack(cpso_words w) { double x; memcpy(&x, &w, 8); return x; }
#define cpso_mask(test) ((cpso_words)0 - (test))
#endif
#define cpso_is_less(a, b) cpso_mask((a) < (b))
#define cpso_is_same(a, b) cpso_mask((a) == (b))

#if CPSO_PACK == 4
#define cpso_blend(mask, a, b) _mm256_blendv_pd(b, a, cpso_as_pack(mask))
#define cpso_if_odd(w, a, b) cpso_blend((w) << 63, a, b) /* it reads the highest bit alone */
#else
#define cpso_if_odd(w, a, b) cpso_blend(0 - ((w) & 1), a, b)
static inline cpso_pack cpso_blend(cpso_words mask, cpso_pack a, cpso_pack b) {
    return cpso_as_pack(cpso_as_words(b) ^ (mask & (cpso_as_words(a) ^ cpso_as_words(b))));
}
#endif

#if CPSO_PACK == 8
#define cpso_by_bit_one(w, clear, set) _mm512_permutevar_pd(_mm512_set4_pd(set, clear, set, clear), (__m512i)(w))
#define cpso_round(x, mode) _mm512_roundscale_pd(x, (mode) | _MM_FROUND_NO_EXC)
#elif CPSO_PACK == 4
#define cpso_by_bit_one(w, clear, set) _mm256_permutevar_pd(_mm256_set_pd(set, clear, set, clear), (__m256i)(w))
#define cpso_round(x, mode) _mm256_round_pd(x, (mode) | _MM_FROUND_NO_EXC)
#else
#define cpso_by_bit_one(w, clear, set) cpso_blend(0 - ((w) >> 1 & 1), cpso_splat(set), cpso_splat(clear))
#endif

#ifdef cpso_round
#define cpso_has_rounding 1
#define cpso_nearest(x) cpso_round(x, _MM_FROUND_TO_NEAREST_INT)
#define cpso_down(x) cpso_round(x, _MM_FROUND_TO_NEG_INF)
#define cpso_up(x) cpso_round(x, _MM_FROUND_TO_POS_INF)
#define cpso_inward(x) cpso_round(x, _MM_FROUND_TO_ZERO)
#else /* named in branches that are never taken */
#define cpso_has_rounding 0
#define cpso_nearest
#define cpso_down
#define cpso_up
#define cpso_inward
#endif

#ifdef CPSO_X86
#define cpso_sqrt CPSO_X86(sqrt_pd)
#elif CPSO_PACK == 2
static inline cpso_pack cpso_sqrt(cpso_pack x) { return (cpso_pack){sqrt(x[0]), sqrt(x[1])}; }
#else
#define cpso_sqrt sqrt
#endif

#if CPSO_PACK == 8
#define cpso_lanes(mask) ((uint64_t)_mm512_movepi64_mask((__m512i)(mask)))
#elif defined(CPSO_X86)
#define cpso_lanes(mask) ((uint64_t)CPSO_X86(movemask_pd)(cpso_as_pack(mask)))
#elif CPSO_PACK == 2
static inline uint64_t cpso_lanes(cpso_words mask) { return (mask[0] & 1) | (mask[1] & 2); }
#else
#define cpso_lanes(mask) ((mask) & 1)
#endif
#define cpso_all(mask) (cpso_lanes(mask) == (1 << CPSO_PACK) - 1)

/* Written as a plain product, it becomes three multiplications and as many shifts. */
#if CPSO_PACK == 8
#define cpso_low_product(a, b) ((cpso_words)_mm512_mul_epu32((__m512i)(a), (__m512i)(b)))
#elif CPSO_PACK == 4
#define cpso_low_product(a, b) ((cpso_words)_mm256_mul_epu32((__m256i)(a), (__m256i)(b)))
#elif defined(CPSO_X86)
#define cpso_low_product(a, b) ((cpso_words)_mm_mul_epu32((__m128i)(a), (__m128i)(b)))
#else
#define cpso_low_product(a, b) (((a) & 0xFFFFFFFFu) * ((b) & 0xFFFFFFFFu))
#endif

#endif
