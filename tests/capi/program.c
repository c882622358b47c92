/* A program with its own main that uses cpso.h rightly and wrongly. Its first argument names what to do. */
#include <cpso.h>

#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static const cpso_api *cpso;

static void require(int holds, int line, const char *detail) {
    if (holds) return;
    fprintf(stderr, "line %d: %s\n", line, detail);
    exit(1);
}

#define CHECK(claim) require(claim, __LINE__, #claim)
#define GIVES(status, words, call)                                                  \
    do {                                                                            \
        cpso_error error = {""}, *e = &error;                                       \
        require((call) == (status) && strstr(e->message, words), __LINE__, e->message); \
    } while (0)
#define OK(call) GIVES(CPSO_OK, "", call)
#define BAD(words, call) GIVES(CPSO_BAD_ARGUMENT, words, call)

static double distance(size_t d, const double *x, void *centre) {
    double sum = 0;
    for (size_t j = 0; j < d; j++) sum += fabs(x[j] - *(double *)centre);
    return sum;
}

static double centre = 1.25;

static cpso_space *new_space(void) {
    const double options[] = {8, 0.5, 2};
    cpso_space *space;
    OK(cpso->space_new(&space, CPSO_EMPTY, e));
    OK(cpso->space_add_dependent(space, "b", CPSO_REAL, "a + 1", "n", e));
    OK(cpso->space_add(space, "a", CPSO_REAL, -3, 3, e));
    OK(cpso->space_add(space, "n", CPSO_INTEGER, -2, 5, e));
    OK(cpso->space_add_choice(space, "c", options, 3, e));
    return space;
}

typedef struct {
    const char *method, *options;
    int workers; /* 0 for ask and tell */
    cpso_result result;
    double x[4];
} job;

static void *solve(void *argument) {
    job *task = argument;
    cpso_space *space = new_space();
    cpso_swarm *swarm;
    const double *points;
    size_t n;
    OK(cpso->swarm_new(&swarm, space, task->method, UINT64_MAX, 1001, task->options, e));
    OK(cpso->space_free(space, e));
    OK(cpso->ask(swarm, &points, &n, e)); /* run takes over points that were asked for */
    if (task->workers) OK(cpso->run(swarm, distance, &centre, task->workers, e));
    for (;;) {
        double *values;
        OK(cpso->ask(swarm, &points, &n, e));
        if (!n) break;
        values = malloc(n * sizeof *values);
        for (size_t i = 0; i < n; i++) values[i] = distance(4, points + 4 * i, &centre);
        OK(cpso->tell(swarm, values, n, e));
        free(values);
    }
    OK(cpso->result(swarm, &task->result, task->x, 4, e));
    OK(cpso->swarm_free(swarm, e));
    return NULL;
}

/* One line for each way to run: ask and tell, run, and run with workers; on threads at once, then with the GIL. */
static void every_way(const char *method, const char *options) {
    job jobs[6];
    pthread_t threads[3];
    PyGILState_STATE gil;
    for (int k = 0; k < 6; k++) jobs[k] = (job){.method = method, .options = options, .workers = k % 3};
    for (int k = 0; k < 3; k++) CHECK(!pthread_create(threads + k, NULL, solve, jobs + k));
    for (int k = 0; k < 3; k++) CHECK(!pthread_join(threads[k], NULL));
    gil = PyGILState_Ensure();
    for (int k = 3; k < 6; k++) solve(jobs + k);
    PyGILState_Release(gil);
    for (job *it = jobs; it < jobs + 6; it++)
        printf("[%.17g, [%.17g, %.17g, %.17g, %.17g], %lld, %lld, %d, \"%s\"]\n", it->result.fun, it->x[0], it->x[1],
               it->x[2], it->x[3], (long long)it->result.nfev, (long long)it->result.nit, it->result.success,
               it->result.message);
}

static void wrong_spaces(void) {
    const double options[] = {1, NAN};
    char name[2000] = "";
    cpso_space *space;
    cpso_swarm *swarm;
    BAD("space must not be NULL", cpso->space_new(NULL, CPSO_EMPTY, e));
    BAD("got 7", cpso->space_new(&space, 7, e));
    CHECK(space == NULL && cpso->space_new(NULL, CPSO_EMPTY, NULL) == CPSO_BAD_ARGUMENT);
    OK(cpso->space_new(&space, CPSO_SWAP, e));
    BAD("no variables", cpso->swarm_new(&swarm, space, NULL, 1, 0, NULL, e));
    BAD("space must not be NULL", cpso->space_add(NULL, "a", CPSO_REAL, 0, 1, e));
    BAD("name must not be NULL", cpso->space_add(space, NULL, CPSO_REAL, 0, 1, e));
    BAD("utf-8", cpso->space_add(space, "\xff", CPSO_REAL, 0, 1, e));
    BAD("kind", cpso->space_add(space, "a", 2, 0, 1, e));
    BAD("high must not be NULL", cpso->space_add_dependent(space, "a", CPSO_REAL, "0", NULL, e));
    BAD("options must not be NULL", cpso->space_add_choice(space, "a", NULL, 1, e));
    BAD("count", cpso->space_add_choice(space, "a", options, 0, e));
    BAD("count", cpso->space_add_choice(space, "a", options, (size_t)-1, e));
    BAD("nan", cpso->space_add_choice(space, "a", options, 2, e));
    OK(cpso->space_add(space, "a", CPSO_REAL, 1, 0, e)); /* swapped */
    BAD("already has", cpso->space_add(space, "a", CPSO_REAL, 0, 1, e));
    OK(cpso->swarm_new(&swarm, space, NULL, 1, 0, NULL, e));
    OK(cpso->swarm_free(swarm, e));
    while (strlen(name) < 1900) strcat(name, "\xce\xb8");
    OK(cpso->space_add_dependent(space, name, CPSO_REAL, "A", "1", e));
    BAD("\xce\xb8", cpso->space_add(space, name, CPSO_REAL, 0, 1, e)); /* a message too long for its place */
    BAD("", cpso->swarm_new(&swarm, space, NULL, 1, 0, NULL, e));
    CHECK(swarm == NULL);
    OK(cpso->space_free(space, e));
    BAD("freed", cpso->space_free(space, e));
    OK(cpso->space_free(NULL, e));
}

static double reenter(size_t d, const double *x, void *swarm) {
    GIVES(CPSO_BAD_STATE, "one at a time", cpso->tell(swarm, x, d, e));
    CHECK(!PyGILState_Check());
    return NAN;
}

static void wrong_swarms(void) {
    cpso_space *space = new_space();
    cpso_swarm *swarm;
    cpso_result result;
    const double *points;
    double x[4], values[40] = {0};
    size_t n;
    BAD("swarm must not be NULL", cpso->swarm_new(NULL, space, NULL, 1, 0, NULL, e));
    BAD("space must not be NULL", cpso->swarm_new(&swarm, NULL, NULL, 1, 0, NULL, e));
    BAD("Did you mean 'spso2011'", cpso->swarm_new(&swarm, space, "spso2012", 1, 0, NULL, e));
    BAD("max_evals", cpso->swarm_new(&swarm, space, NULL, 1, -5, NULL, e));
    BAD("particles", cpso->swarm_new(&swarm, space, "fips", 1, 0, "particle=3", e));
    GIVES(CPSO_NO_MEMORY, "GB", cpso->swarm_new(&swarm, space, "fips", 1, 0, "particles=1e12", e));
    OK(cpso->swarm_new(&swarm, space, "spso2011", 1, 0, "particles=40, max_iter=3", e));
    GIVES(CPSO_BAD_STATE, "call ask", cpso->tell(swarm, values, 40, e));
    BAD("swarm must not be NULL", cpso->ask(NULL, &points, &n, e));
    BAD("swarm_new", cpso->ask((cpso_swarm *)space, &points, &n, e));
    BAD("points must not be NULL", cpso->ask(swarm, NULL, &n, e));
    BAD("n must not be NULL", cpso->ask(swarm, &points, NULL, e));
    OK(cpso->ask(swarm, &points, &n, e));
    BAD("values must not be NULL", cpso->tell(swarm, NULL, n, e));
    BAD("as ask gave", cpso->tell(swarm, values, n - 1, e));
    BAD("as ask gave", cpso->tell(swarm, values, n + 1, e));
    OK(cpso->tell(swarm, values, n, e));
    GIVES(CPSO_BAD_STATE, "call ask", cpso->tell(swarm, values, n, e));
    BAD("objective must not be NULL", cpso->run(swarm, NULL, NULL, 1, e));
    BAD("workers", cpso->run(swarm, distance, &centre, 0, e));
    OK(cpso->run(swarm, reenter, swarm, 1, e));
    BAD("result must not be NULL", cpso->result(swarm, NULL, x, 4, e));
    BAD("x must not be NULL", cpso->result(swarm, &result, NULL, 4, e));
    BAD("d must be 4", cpso->result(swarm, &result, x, 3, e));
    OK(cpso->result(swarm, &result, x, 4, e));
    CHECK(result.success && result.fun == 0 && result.nit == 3);
    OK(cpso->swarm_free(swarm, e));
    BAD("freed", cpso->run(swarm, distance, &centre, 1, e));
    OK(cpso->space_free(space, e));
}

static void wrong_versions(void) {
    const cpso_api *other = cpso;
    GIVES(CPSO_BAD_VERSION, "Upgrade cpso", cpso_import(&other, CPSO_API_VERSION + 1, e));
    GIVES(CPSO_BAD_VERSION, "version 0", cpso_import(&other, 0, e));
    CHECK(other == NULL && cpso->version >= CPSO_API_VERSION);
    BAD("NULL", cpso_import(NULL, CPSO_API_VERSION, e));
}

int main(int argc, char **argv) {
    signal(SIGINT, SIG_DFL);
    GIVES(CPSO_BAD_STATE, "cpso_start", cpso_import(&cpso, CPSO_API_VERSION, e));
    GIVES(CPSO_FAILED, "/no/such/python", cpso_start("/no/such/python", e));
    OK(cpso_start(NULL, e));
    OK(cpso_start(NULL, e));
    OK(cpso_import(&cpso, CPSO_API_VERSION, e));
    if (!strcmp(argv[1], "mistakes")) {
        wrong_versions();
        wrong_spaces();
        wrong_swarms();
    } else if (!strcmp(argv[1], "prefix")) {
        const PyGILState_STATE gil = PyGILState_Ensure();
        puts(PyUnicode_AsUTF8(PySys_GetObject("prefix")));
        PyGILState_Release(gil);
    } else {
        for (int k = 2; k + 1 < argc; k += 2) every_way(argv[k], argv[k + 1]);
    }
    CHECK(signal(SIGINT, SIG_DFL) == SIG_DFL && !strcmp(setlocale(LC_CTYPE, NULL), "C"));
    return 0;
}
