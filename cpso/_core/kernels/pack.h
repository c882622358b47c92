/* A pack is as many doubles as one vector register holds. pack.pxd declares it for Cython.
   GCC and Clang give arithmetic on it through an attribute; other compilers get packs of one. */
#ifndef CPSO_PACK_H
#define CPSO_PACK_H

#include <stdint.h>

#if defined(__GNUC__) && defined(__AVX512F__)
#define CPSO_PACK 8
#define CPSO_X86(name) _mm512_##name
#define cpso_pairs(r, j) _mm512_insertf64x2(_mm512_insertf64x2(_mm512_insertf64x2(_mm512_castpd128_pd512( \
    _mm_loadu_pd((r)[0] + (j))), _mm_loadu_pd((r)[2] + (j)), 1), _mm_loadu_pd((r)[4] + (j)), 2), _mm_loadu_pd((r)[6] + (j)), 3)
#define cpso_less(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ)
#define cpso_same(a, b) _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ)
#define cpso_ints(p) _mm512_cvtepi32_pd(_mm256_loadu_si256((const __m256i *)(p)))
#elif defined(__GNUC__) && defined(__AVX2__)
#define CPSO_PACK 4
#define CPSO_X86(name) _mm256_##name
#define cpso_pairs(r, j) _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd((r)[0] + (j))), _mm_loadu_pd((r)[2] + (j)), 1)
#define cpso_less(a, b) _mm256_movemask_pd((cpso_pack)((a) < (b)))
#define cpso_same(a, b) _mm256_movemask_pd((cpso_pack)((a) == (b)))
#define cpso_ints(p) _mm256_cvtepi32_pd(_mm_loadu_si128((const __m128i *)(p)))
#elif defined(__GNUC__) && !defined(CPSO_SCALAR)
#define CPSO_PACK 2
#define cpso_less(a, b) (((a)[0] < (b)[0]) | ((a)[1] < (b)[1]) << 1)
#define cpso_same(a, b) (((a)[0] == (b)[0]) | ((a)[1] == (b)[1]) << 1)
#define cpso_ints(p) ((cpso_pack){(p)[0], (p)[1]})
#define cpso_firsts(r, j) ((cpso_pack){(r)[0][j], (r)[1][j]})
#ifdef __SSE2__
#define CPSO_X86(name) _mm_##name
#endif
#else
#define CPSO_PACK 1
#define cpso_less(a, b) ((a) < (b))
#define cpso_same(a, b) ((a) == (b))
#define cpso_ints(p) ((double)*(p))
#define cpso_firsts(r, j) ((r)[0][j])
#endif

#if CPSO_PACK > 1
typedef double cpso_pack __attribute__((vector_size(8 * CPSO_PACK), aligned(8)));
typedef uint64_t cpso_words __attribute__((vector_size(8 * CPSO_PACK), aligned(8)));
#define cpso_splat(x) ((x) - (cpso_pack){0})
#define cpso_choose(test, a, b) ((cpso_pack)(((cpso_words)(test) & (cpso_words)(a)) | (~(cpso_words)(test) & (cpso_words)(b))))
#else
typedef double cpso_pack;
typedef uint64_t cpso_words;
#define cpso_splat(x) (x)
#define cpso_choose(test, a, b) ((test) ? (a) : (b))
#endif
#define cpso_if_same(x, y, a, b) cpso_choose((x) == (y), a, b)

#ifdef CPSO_X86
#include <immintrin.h>
#define cpso_larger CPSO_X86(max_pd)
#define cpso_smaller CPSO_X86(min_pd)
#else
#define cpso_larger(a, b) cpso_choose((a) > (b), a, b)
#define cpso_smaller(a, b) cpso_choose((a) < (b), a, b)
#endif

#ifdef cpso_pairs
#define cpso_firsts(r, j) CPSO_X86(unpacklo_pd)(cpso_pairs(r, j), cpso_pairs((r) + 1, j))
#define cpso_seconds(r, j) CPSO_X86(unpackhi_pd)(cpso_pairs(r, j), cpso_pairs((r) + 1, j))
#else
#define cpso_seconds(r, j) cpso_firsts(r, (j) + 1)
#endif

#endif
