/* The calls of version 300, from a program that has floating-point traps on. Its arguments are a path for
 * checkpoints, and for each case a form of objective, options and a budget.
 * Each result is printed as JSON: fun, x, nfev, nfailed, njev, maxcv, and the calls that the program saw. */
#define _GNU_SOURCE 1
#include <cpso.h>

#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const cpso_api *cpso;
static cpso_error error;
static cpso_swarm *swarm;
static long calls, signal_at, shown;
static int traps;

#define GIVES(status, words, call) \
    if ((call) != (status) || !strstr(error.message, words)) printf("line %d: %s\n", __LINE__, error.message), exit(1)
#define OK(call) GIVES(CPSO_OK, "", call)
#define CHECK(claim) GIVES(1, "", !!(claim))

static int traps_now(void) {
#ifdef __GLIBC__
    return fegetexcept();
#else
    return 0;
#endif
}

static double valley(size_t d, const double *x, void *unused) {
    (void)d, (void)unused;
    CHECK(traps_now() == traps && fegetround() == FE_TONEAREST);
    if (__atomic_add_fetch(&calls, 1, __ATOMIC_SEQ_CST) == signal_at) raise(SIGINT);
    return x[0] < -1.5 ? NAN : (1 - x[0]) * (1 - x[0]) + 9 * (x[1] - x[0] * x[0]) * (x[1] - x[0] * x[0]);
}

static void valleys(size_t n, size_t d, const double *x, double *values, void *unused) {
    for (size_t i = 0; i < n; i++) values[i] = valley(d, x + i * d, unused);
}

static double sloped(size_t d, const double *x, double *gradient, void *unused) {
    if (gradient) {
        gradient[0] = -2 * (1 - x[0]) - 36 * x[0] * (x[1] - x[0] * x[0]);
        gradient[1] = 18 * (x[1] - x[0] * x[0]);
    }
    return valley(d, x, unused);
}

static double fenced(size_t d, const double *x, size_t m, double *constraints, void *unused) {
    (void)m;
    constraints[0] = x[0] + x[1];
    return valley(d, x, unused);
}

static int watch(const cpso_result *best, size_t d, const double *x, void *last) {
    double nfailed;
    CHECK(d == 2 && x[1] <= x[0] + 3 && best->nfev == calls && best->nit == shown++ && traps_now() == traps);
    OK(cpso->result_field(swarm, "nfailed", &nfailed, 1, &error));
    GIVES(CPSO_BAD_STATE, "one at a time", cpso->run(swarm, valley, NULL, 1, &error));
    return best->nit == *(long *)last;
}

static void on_signal(int number) {
    (void)number;
    cpso->stop(swarm, NULL);
}

static void *stop_soon(void *unused) {
    while (__atomic_load_n(&calls, __ATOMIC_SEQ_CST) < 1000) usleep(1000);
    OK(cpso->stop(swarm, &error));
    return unused;
}

static void begin(const char *form, const char *method, int64_t max_evals, const char *options) {
    cpso_space *space;
    OK(cpso->space_new(&space, CPSO_EMPTY, &error));
    OK(cpso->space_add(space, "a", CPSO_REAL, -2, 2, &error));
    OK(cpso->space_add_dependent(space, "b", CPSO_REAL, "-1", "a + 3", &error));
    if (!strcmp(form, "constrained")) OK(cpso->space_add_constraint(space, 8, INFINITY, &error));
    OK(cpso->swarm_new(&swarm, space, method, 1, max_evals, options, &error));
    OK(cpso->space_free(space, &error));
    calls = shown = signal_at = 0;
}

static int run(const char *form, int workers) {
    if (!strcmp(form, "batch")) return cpso->run_batch(swarm, valleys, NULL, workers, &error);
    if (!strcmp(form, "gradient")) return cpso->run_gradient(swarm, sloped, NULL, workers, &error);
    if (!strcmp(form, "constrained")) return cpso->run_constrained(swarm, fenced, NULL, workers, &error);
    return cpso->run(swarm, valley, NULL, workers, &error);
}

static void end(void) {
    static const char *const names[] = {"nfailed", "njev", "maxcv"};
    cpso_result best;
    double x[2], field;
    OK(cpso->result(swarm, &best, x, 2, &error));
    printf("[%.17g, [%.17g, %.17g], %ld", best.fun, x[0], x[1], (long)best.nfev);
    for (int k = 0; k < 3; k++) {
        OK(cpso->result_field(swarm, names[k], &field, 1, &error));
        printf(", %.17g", field);
    }
    printf(", %ld]\n", calls);
    OK(cpso->swarm_free(swarm, &error));
    CHECK(traps_now() == traps);
}

/* A whole run, and then one that a signal stops, and that goes on. */
static void whole_and_stopped(const char *form, const char *options, int64_t budget, const char *path) {
    cpso_result best;
    double x[2];
    begin(form, "auto", budget, options);
    OK(run(form, 1));
    end();
    for (int workers = 1; workers <= 2; workers++) {
        begin(form, "auto", budget, options);
        remove(path);
        OK(cpso->checkpoint(swarm, path, &error));
        signal_at = 3;
        GIVES(CPSO_INTERRUPTED, "asked to stop", run(form, workers));
        OK(cpso->result(swarm, &best, x, 2, &error));
        CHECK(best.nfev == calls && calls < budget);
        CHECK(calls == 3 || workers > 1 || !strcmp(form, "batch") || (!strcmp(form, "constrained") && !*options));
        OK(run(form, workers));
        end();
    }
}

static void other_ways_to_end(void) {
    pthread_t thread;
    long last = 4;
    double field;
    int64_t id;
    begin("point", "spso2011", 1000000000000, NULL);
    OK(cpso->stop(swarm, &error));
    GIVES(CPSO_INTERRUPTED, "", run("point", 1));
    CHECK(calls == 0 && !pthread_create(&thread, NULL, stop_soon, NULL));
    GIVES(CPSO_INTERRUPTED, "", run("point", 1));
    CHECK(!pthread_join(thread, NULL));
    OK(cpso->swarm_free(swarm, &error));
    GIVES(CPSO_BAD_ARGUMENT, "freed", cpso->stop(swarm, &error));
    GIVES(CPSO_BAD_ARGUMENT, "swarm_new", cpso->stop(NULL, &error));

    begin("point", "spso2011", 1000, NULL);
    OK(cpso->suggest(swarm, &id, (double[2]){0}, 2, &error));
    signal_at = 7;
    GIVES(CPSO_INTERRUPTED, "", run("point", 1));
    CHECK(calls < 20);
    OK(cpso->swarm_free(swarm, &error));

    begin("point", "spso2011", 1000, NULL);
    GIVES(CPSO_BAD_ARGUMENT, "jac=True", run("gradient", 1));
    GIVES(CPSO_BAD_ARGUMENT, "'maxcv'", cpso->result_field(swarm, "max_cv2", &field, 1, &error));
    GIVES(CPSO_BAD_ARGUMENT, "count must be 1", cpso->result_field(swarm, "maxcv", &field, 2, &error));
    OK(cpso->set_progress(swarm, watch, &last, &error));
    OK(run("point", 1));
    CHECK(shown == 5 && calls == 200);
    OK(cpso->swarm_free(swarm, &error));

    begin("gradient", "auto", 1000, "jac=True");
    GIVES(CPSO_BAD_ARGUMENT, "call run_gradient", run("point", 1));
    OK(cpso->swarm_free(swarm, &error));
}

int main(int argc, char **argv) {
    struct sigaction action;
    memset(&action, 0, sizeof action);
#ifdef __GLIBC__
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
#endif
    traps = traps_now();
    OK(cpso_start(NULL, &error) || cpso_import(&cpso, CPSO_API_VERSION, &error));
    action.sa_handler = on_signal;
    sigaction(SIGINT, &action, NULL);
    if (argc == 1) other_ways_to_end();
    for (int k = 2; k + 2 < argc; k += 3) whole_and_stopped(argv[k], argv[k + 1], atol(argv[k + 2]), argv[1]);
    return 0;
}
