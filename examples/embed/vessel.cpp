// The cheapest pressure vessel, from C++. With ask and tell the loop is the program's, so it may throw.
#include <cpso.h>

#include <array>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <vector>

namespace {

const cpso_api *cpso;
cpso_error failure;

void check(int status) {
    if (status != CPSO_OK) throw std::runtime_error(failure.message);
}

struct Free {
    void operator()(cpso_space *space) const { cpso->space_free(space, nullptr); }
    void operator()(cpso_swarm *swarm) const { cpso->swarm_free(swarm, nullptr); }
};

double cost(double r, double l, double shell, double head) {
    return 0.6224 * shell * r * l + 1.7781 * head * r * r + 3.1661 * shell * shell * l + 19.84 * shell * shell * r;
}

std::unique_ptr<cpso_swarm, Free> new_swarm() {
    const char *variables[][3] = {
        {"R", "10", "200"},
        {"L", "max(10, (1296000 - 4 * pi * R**3 / 3) / (pi * R**2))", "200"},
        {"Ts", "0.0193 * R", "6.1875"},
        {"Th", "0.00954 * R", "6.1875"},
    };
    cpso_space *space;
    check(cpso->space_new(&space, CPSO_EMPTY, &failure));
    const std::unique_ptr<cpso_space, Free> owner(space);
    for (const auto &[name, low, high] : variables)
        check(cpso->space_add_dependent(space, name, CPSO_REAL, low, high, &failure));
    cpso_swarm *swarm;
    check(cpso->swarm_new(&swarm, space, "auto", 1, 40000, nullptr, &failure));
    return std::unique_ptr<cpso_swarm, Free>(swarm);
}

}  // namespace

int main() try {
    check(cpso_start(nullptr, &failure));
    check(cpso_import(&cpso, CPSO_API_VERSION, &failure));
    const auto swarm = new_swarm();

    std::vector<double> values;
    for (;;) {
        const double *point;
        size_t n;
        check(cpso->ask(swarm.get(), &point, &n, &failure));
        if (n == 0) break;
        values.resize(n);
        for (double &value : values) {
            value = cost(point[0], point[1], point[2], point[3]);
            point += 4;
        }
        check(cpso->tell(swarm.get(), values.data(), n, &failure));
    }

    cpso_result result;
    std::array<double, 4> x;
    check(cpso->result(swarm.get(), &result, x.data(), x.size(), &failure));
    std::printf("cost %.17g at %.17g %.17g %.17g %.17g\n", result.fun, x[0], x[1], x[2], x[3]);
} catch (const std::exception &exception) {
    std::fprintf(stderr, "%s\n", exception.what());
    return 1;
}
