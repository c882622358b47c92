/* The cheapest pressure vessel, from C. Its four constraints are all dependent bounds. */
#include <cpso.h>

/* x holds the radius, the length, and the thicknesses of the shell and of the heads. */
static double cost(size_t d, const double *x, void *user_data) {
    const double r = x[0], l = x[1], shell = x[2], head = x[3];
    (void)d, (void)user_data;
    return 0.6224 * shell * r * l + 1.7781 * head * r * r + 3.1661 * shell * shell * l + 19.84 * shell * shell * r;
}

int main(void) {
    const char *shortest = "max(10, (1296000 - 4 * pi * R**3 / 3) / (pi * R**2))"; /* for the volume */
    const cpso_api *cpso;
    cpso_space *space;
    cpso_swarm *swarm;
    cpso_result result;
    cpso_error error;
    double x[4];

    if (cpso_start(NULL, &error) || cpso_import(&cpso, CPSO_API_VERSION, &error)
        || cpso->space_new(&space, CPSO_EMPTY, &error)
        || cpso->space_add(space, "R", CPSO_REAL, 10, 200, &error)
        || cpso->space_add_dependent(space, "L", CPSO_REAL, shortest, "200", &error)
        || cpso->space_add_dependent(space, "Ts", CPSO_REAL, "0.0193 * R", "6.1875", &error)
        || cpso->space_add_dependent(space, "Th", CPSO_REAL, "0.00954 * R", "6.1875", &error)
        || cpso->swarm_new(&swarm, space, "auto", 1, 40000, NULL, &error)
        || cpso->run(swarm, cost, NULL, 1, &error)
        || cpso->result(swarm, &result, x, 4, &error)) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    printf("cost %.17g at %.17g %.17g %.17g %.17g\n", result.fun, x[0], x[1], x[2], x[3]);
    cpso->swarm_free(swarm, NULL);
    cpso->space_free(space, NULL);
    return 0;
}
