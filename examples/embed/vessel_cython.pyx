"""The cheapest pressure vessel, from Cython, without the GIL."""

from cpso_api cimport (
    CPSO_API_VERSION, CPSO_EMPTY, CPSO_REAL, cpso_api, cpso_check, cpso_error, cpso_import, cpso_result, cpso_space,
    cpso_swarm,
)


cdef double cost(size_t d, const double* x, void* user_data) noexcept nogil:
    cdef double r = x[0], length = x[1], shell = x[2], head = x[3]
    return (
        0.6224 * shell * r * length + 1.7781 * head * r * r + 3.1661 * shell * shell * length
        + 19.84 * shell * shell * r
    )


def main():
    cdef const char* shortest = "max(10, (1296000 - 4 * pi * R**3 / 3) / (pi * R**2))"
    cdef const cpso_api* cpso
    cdef cpso_space* space = NULL
    cdef cpso_swarm* swarm = NULL
    cdef cpso_result result
    cdef cpso_error error
    cdef double x[4]

    cpso_check(cpso_import(&cpso, CPSO_API_VERSION, &error), &error)
    try:
        with nogil:
            cpso_check(cpso.space_new(&space, CPSO_EMPTY, &error), &error)
            cpso_check(cpso.space_add(space, "R", CPSO_REAL, 10, 200, &error), &error)
            cpso_check(cpso.space_add_dependent(space, "L", CPSO_REAL, shortest, "200", &error), &error)
            cpso_check(cpso.space_add_dependent(space, "Ts", CPSO_REAL, "0.0193 * R", "6.1875", &error), &error)
            cpso_check(cpso.space_add_dependent(space, "Th", CPSO_REAL, "0.00954 * R", "6.1875", &error), &error)
            cpso_check(cpso.swarm_new(&swarm, space, "auto", 1, 40000, NULL, &error), &error)
            cpso_check(cpso.run(swarm, cost, NULL, 1, &error), &error)
            cpso_check(cpso.result(swarm, &result, x, 4, &error), &error)
    finally:
        cpso.swarm_free(swarm, NULL)
        cpso.space_free(space, NULL)
    print("cost", result.fun, "at", *x)
