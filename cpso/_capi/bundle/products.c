/* What a small bundle has in place of OpenBLAS: the products that NumPy's `dot` and `@` call, as plain loops.
 * small.py defines PREFIX, SUFFIX and the type Index as that NumPy has them. */
#include <complex.h>

#define JOIN(prefix, name, suffix) prefix##cblas_##name##suffix
#define EXPANDED(prefix, name, suffix) JOIN(prefix, name, suffix)
#define CBLAS(name) EXPANDED(PREFIX, name, SUFFIX)

enum { ROW_MAJOR = 101, AS_IT_IS = 111, CONJUGATED = 113, UPPER = 121 };

/* The entry (i, j) of a matrix after its transposition. */
#define AT(a, lead, turned, i, j) a[(order == ROW_MAJOR) == (turned == AS_IT_IS) ? (i) * lead + (j) : (j) * lead + (i)]
#define ENTRY(a, lead, turned, i, j) (turned == CONJUGATED ? conj(AT(a, lead, turned, i, j)) : AT(a, lead, turned, i, j))
#define UPDATE(target, sum, OF) target = OF(alpha) * sum + (OF(beta) == 0 ? 0 : OF(beta) * target)

/* Real factors are passed by value, and complex ones by address. */
#define PRODUCTS(p, T, Factor, OF)                                                                                 \
    void CBLAS(p##axpy)(Index n, Factor alpha, const T *x, Index dx, T *y, Index dy) {                             \
        for (Index i = 0; i < n; i++) y[i * dy] += OF(alpha) * x[i * dx];                                          \
    }                                                                                                              \
    void CBLAS(p##gemv)(int order, int turned, Index m, Index n, Factor alpha, const T *a, Index lead, const T *x, \
                        Index dx, Factor beta, T *y, Index dy) {                                                   \
        for (Index i = 0; i < (turned == AS_IT_IS ? m : n); i++) {                                                 \
            T sum = 0;                                                                                             \
            for (Index j = 0; j < (turned == AS_IT_IS ? n : m); j++) sum += ENTRY(a, lead, turned, i, j) * x[j * dx]; \
            UPDATE(y[i * dy], sum, OF);                                                                            \
        }                                                                                                          \
    }                                                                                                              \
    void CBLAS(p##gemm)(int order, int ta, int tb, Index m, Index n, Index k, Factor alpha, const T *a, Index la,  \
                        const T *b, Index lb, Factor beta, T *c, Index lc) {                                       \
        for (Index i = 0; i < m; i++)                                                                              \
            for (Index j = 0; j < n; j++) {                                                                        \
                T sum = 0;                                                                                         \
                for (Index l = 0; l < k; l++) sum += ENTRY(a, la, ta, i, l) * ENTRY(b, lb, tb, l, j);              \
                UPDATE(AT(c, lc, AS_IT_IS, i, j), sum, OF);                                                        \
            }                                                                                                      \
    }                                                                                                              \
    void CBLAS(p##syrk)(int order, int half, int ta, Index n, Index k, Factor alpha, const T *a, Index la,         \
                        Factor beta, T *c, Index lc) {                                                             \
        for (Index i = 0; i < n; i++)                                                                              \
            for (Index j = half == UPPER ? i : 0; j < (half == UPPER ? n : i + 1); j++) {                          \
                T sum = 0;                                                                                         \
                for (Index l = 0; l < k; l++) sum += AT(a, la, ta, i, l) * AT(a, la, ta, j, l);                    \
                UPDATE(AT(c, lc, AS_IT_IS, i, j), sum, OF);                                                        \
            }                                                                                                      \
    }

#define REAL(p, T)                                                         \
    PRODUCTS(p, T, T, )                                                    \
    T CBLAS(p##dot)(Index n, const T *x, Index dx, const T *y, Index dy) { \
        T sum = 0;                                                         \
        for (Index i = 0; i < n; i++) sum += x[i * dx] * y[i * dy];        \
        return sum;                                                        \
    }

#define COMPLEX_DOT(name, T, LEFT)                                                \
    void CBLAS(name)(Index n, const T *x, Index dx, const T *y, Index dy, T *sum) { \
        *sum = 0;                                                                 \
        for (Index i = 0; i < n; i++) *sum += LEFT(x[i * dx]) * y[i * dy];        \
    }
#define COMPLEX(p, T) PRODUCTS(p, T, const T *, *) COMPLEX_DOT(p##dotu_sub, T, ) COMPLEX_DOT(p##dotc_sub, T, conj)

REAL(s, float)
REAL(d, double)
COMPLEX(c, float complex)
COMPLEX(z, double complex)
