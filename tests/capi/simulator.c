/* The calls of version 200. Each way to run prints its result as JSON. argv[1] is a path for checkpoints. */
#include <cpso.h>

#include <math.h>
#include <stdlib.h>

static const cpso_api *cpso;
static cpso_error error;
static long calls;

#define EXPECT(status, call) \
    if ((call) != (status)) printf("line %d: %s\n", __LINE__, error.message), exit(1)
#define OK(call) EXPECT(CPSO_OK, call)

static double model(size_t d, const double *x, size_t m, double *constraints, void *counted) {
    (void)d, (void)m;
    if (counted) calls++;
    constraints[0] = x[0] * x[1];
    constraints[1] = x[1] + x[2];
    return x[0] + x[1] + x[2];
}

static cpso_swarm *new_swarm(void) {
    cpso_space *space;
    cpso_swarm *swarm;
    OK(cpso->space_new(&space, CPSO_EMPTY, &error));
    OK(cpso->space_add(space, "rate", CPSO_LOG_REAL, 1e-6, 1e3, &error));
    OK(cpso->space_add(space, "ribs", CPSO_INTEGER, 1, 99, &error));
    OK(cpso->space_add(space, "depth", CPSO_REAL, 0, 9, &error));
    OK(cpso->space_set_step(space, "ribs", 2, &error));
    OK(cpso->space_set_condition(space, "depth", "ribs > 1", &error));
    EXPECT(CPSO_BAD_ARGUMENT, cpso->space_set_step(space, "rate", 2, &error));
    OK(cpso->space_add_constraint(space, 10, INFINITY, &error));
    OK(cpso->space_add_constraint(space, 4, 50, &error));
    OK(cpso->swarm_new(&swarm, space, NULL, 1, 300, NULL, &error));
    OK(cpso->space_free(space, &error));
    return swarm;
}

static void show(cpso_swarm *swarm) {
    cpso_result best;
    double x[3], g[2];
    OK(cpso->result(swarm, &best, x, 3, &error));
    OK(cpso->result_constraints(swarm, g, 2, &error));
    printf("[%.17g, %.17g, %.17g, %.17g, %.17g, %ld]\n", x[0], x[1], x[2], g[0], g[1], (long)best.nfev);
    OK(cpso->swarm_free(swarm, &error));
}

static void step(cpso_swarm *swarm, long until) {
    const double *points;
    double values[300], constraints[600];
    size_t i, n;
    while (calls < until) {
        OK(cpso->ask(swarm, &points, &n, &error));
        for (i = 0; i < n; i++) values[i] = model(3, points + 3 * i, 2, constraints + 2 * i, &calls);
        EXPECT(CPSO_BAD_ARGUMENT, cpso->tell(swarm, values, n, &error));
        EXPECT(CPSO_BAD_ARGUMENT, cpso->tell_constrained(swarm, values, n, constraints, 1, &error));
        OK(cpso->tell_constrained(swarm, values, n, constraints, 2, &error));
    }
}

int main(int argc, char **argv) {
    cpso_swarm *swarm;
    double x[3], g[2], value;
    int64_t id, other;
    int k;
    OK(argc != 2 || cpso_start(NULL, &error) || cpso_import(&cpso, CPSO_API_VERSION, &error));

    OK(cpso->run_constrained(swarm = new_swarm(), model, NULL, 2, &error));
    show(swarm);

    OK(cpso->checkpoint(swarm = new_swarm(), argv[1], &error));
    step(swarm, 100);
    OK(cpso->swarm_free(swarm, &error));
    OK(cpso->checkpoint(swarm = new_swarm(), argv[1], &error));
    OK(cpso->run_constrained(swarm, model, &calls, 1, &error));
    OK(calls != 300);
    show(swarm);

    swarm = new_swarm();
    for (k = 0; k < 4; k++) OK(cpso->suggest(swarm, &id, x, 3, &error));
    OK(cpso->save(swarm, argv[1], &error) || cpso->swarm_free(swarm, &error));
    OK(cpso->load(swarm = new_swarm(), argv[1], &error));
    for (;;) {
        OK(cpso->pending(swarm, 0, &id, x, 3, &error));
        if (id < 0) break;
        value = model(3, x, 2, g, NULL);
        OK(cpso->report(swarm, id, value, g, 2, &error));
        EXPECT(CPSO_BAD_ARGUMENT, cpso->report(swarm, id, value, g, 2, &error));
        OK(cpso->suggest(swarm, &other, x, 3, &error));
    }
    show(swarm);
    return 0;
}
