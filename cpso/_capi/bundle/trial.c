/* A short run, which a new bundle must pass before it is put in its place. */
#include <cpso.h>

static double cost(size_t d, const double *x, void *user_data) {
    (void)d, (void)user_data;
    return (x[0] - 7) * (x[0] - 7) + (x[1] - 3) * (x[1] - 3);
}

int main(void) {
    cpso_space *space;
    cpso_swarm *swarm;
    cpso_result result;
    cpso_error error;
    double x[2];
    if (cpso_space_new(&space, CPSO_EMPTY, &error) || cpso_space_add(space, "a", CPSO_REAL, 0, 10, &error)
        || cpso_space_add_dependent(space, "b", CPSO_REAL, "a", "10", &error)
        || cpso_swarm_new(&swarm, space, "auto", 1, 1000, NULL, &error) || cpso_run(swarm, cost, NULL, 1, &error)
        || cpso_result(swarm, &result, x, 2, &error)) {
        fputs(error.message, stderr);
        return 1;
    }
    return !result.success;
}
