/* One function, in every form that cpso accepts. Each form overwrites the array that it is given. */
#include <math.h>
#include <signal.h>
#include <stddef.h>

static double value(ptrdiff_t d, double *x, const void *centre) {
    double sum = 0;
    for (ptrdiff_t j = 0; j < d; j++) {
        sum += fabs(x[j] - (centre ? *(const double *)centre : 0));
        x[j] = NAN;
    }
    return sum;
}

static void values(ptrdiff_t n, ptrdiff_t d, double *x, double *out, const void *centre) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] = value(d, x + i * d, centre);
}

#define FORMS(N, name)                                                                            \
    double point_##name(N d, double *x) { return value(d, x, NULL); }                             \
    double point_##name##_data(N d, double *x, void *c) { return value(d, x, c); }                \
    double point_##name##_first(double *x, N d) { return value(d, x, NULL); }                     \
    double point_##name##_first_data(double *x, N d, void *c) { return value(d, x, c); }          \
    void batch_##name(N n, N d, double *x, double *y) { values(n, d, x, y, NULL); }               \
    void batch_##name##_data(N n, N d, double *x, double *y, void *c) { values(n, d, x, y, c); }  \
    void batch_##name##_first(double *x, N n, N d, double *y) { values(n, d, x, y, NULL); }       \
    void batch_##name##_first_data(double *x, N n, N d, double *y, void *c) { values(n, d, x, y, c); }

FORMS(int, narrow)
FORMS(ptrdiff_t, wide)

void batch_size(int n, int d, double *x, double *y) {
    (void)d, (void)x;
    for (int i = 0; i < n; i++) y[i] = n;
}

/* Calls its user data, which is PyGILState_Check. */
double holds_gil(int d, double *x, void *check) {
    (void)d, (void)x;
    return ((int (*)(void))check)();
}

/* Counts its calls, gets better with each, and presses Ctrl-C at the hundredth. */
double interrupting(int d, double *x, void *calls) {
    (void)d, (void)x;
    if (++*(int *)calls == 100) raise(SIGINT);
    return -*(int *)calls;
}
