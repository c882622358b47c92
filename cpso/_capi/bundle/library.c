/* libcpso. At first use it loads Python's library and start.so, which starts the interpreter.
 * It is not linked to Python itself, so that a program which runs a Python of its own never gets a second one.
 *
 * build.py defines HAS_LIBRARIES, and writes entries.h, which has a function for each entry of the table. */
#define _GNU_SOURCE
#include <cpso.h>

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static char home[PATH_MAX]; /* lib/cpso, beside this library */
static const cpso_api *table;
static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;

/* Now, since the path may be relative, and the program may change its directory. */
__attribute__((constructor)) static void find_home(void) {
    char path[PATH_MAX];
    Dl_info self;
    if (!dladdr(home, &self) || !realpath(self.dli_fname, path)) return;
    *strrchr(path, '/') = 0;
    snprintf(home, sizeof home, "%.*s/cpso", PATH_MAX - 6, path);
}

static int fail(cpso_error *error, int status, const char *what, const char *why) {
    if (error) snprintf(error->message, sizeof error->message, "%s%s", what, why);
    return status;
}

static void *load(const char *name, int scope, cpso_error *error) {
    char path[PATH_MAX + NAME_MAX + 1];
    void *library;
    snprintf(path, sizeof path, "%s/%s", home, name);
    library = dlopen(path, RTLD_LAZY | scope);
    if (!library) fail(error, CPSO_FAILED, "libcpso needs its folder lib/cpso beside it: ", dlerror());
    return library;
}

static int note_python(struct dl_phdr_info *library, size_t size, void *path) {
    const char *slash = strrchr(library->dlpi_name, '/');
    (void)size;
    if (!slash || strncmp(slash, "/libpython", 10)) return 0;
    snprintf(path, PATH_MAX, "%s", library->dlpi_name);
    return 1;
}

/* Whether the process has a Python already. If a plug-in loaded it privately, its symbols become global. */
static int has_python(void) {
    char path[PATH_MAX];
    if (dl_iterate_phdr(note_python, path)) dlopen(path, RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL);
    return dlsym(RTLD_DEFAULT, "Py_IsInitialized") != NULL;
}

/* Gives the table. Two threads may be here at once, and one may hold the GIL of the program's own Python, so
 * the lock is let go before that GIL is needed. */
static int start(const cpso_api **api, cpso_error *error) {
    static int (*start_python)(const char *home, cpso_error *error);
    static int (*get_table)(const char *home, int foreign, const cpso_api **api, cpso_error *error);
    static int foreign = -1, started;
    int status = CPSO_OK;
    if ((*api = __atomic_load_n(&table, __ATOMIC_ACQUIRE))) return CPSO_OK;

    pthread_mutex_lock(&starting);
    if (foreign < 0) foreign = has_python();
    if (!started) {
        void *starter = NULL;
        if (HAS_LIBRARIES) load("libraries/all.so", RTLD_LOCAL, NULL);
        if (foreign || load("libpython.so", RTLD_GLOBAL, error)) starter = load("start.so", RTLD_LOCAL, error);
        if (starter) {
            *(void **)&start_python = dlsym(starter, "start_python");
            *(void **)&get_table = dlsym(starter, "get_table");
        }
        status = !starter ? CPSO_FAILED : foreign ? CPSO_OK : start_python(home, error);
        started = status == CPSO_OK;
    }
    if (foreign) pthread_mutex_unlock(&starting);
    if (status == CPSO_OK) status = get_table(home, foreign, api, error);
    if (!foreign) pthread_mutex_unlock(&starting);
    if (status == CPSO_OK) __atomic_store_n(&table, *api, __ATOMIC_RELEASE);
    return status;
}

int cpso_start(const char *python, cpso_error *error) {
    const cpso_api *api;
    if (python) return fail(error, CPSO_BAD_ARGUMENT, "a bundle has its own Python, so pass NULL, not ", python);
    return start(&api, error);
}

int cpso_import(const cpso_api **api, int version, cpso_error *error) {
    if (!api) return fail(error, CPSO_BAD_ARGUMENT, "cpso_import: ", "api must not be NULL");
    *api = NULL;
    if (version < 1 || version > CPSO_API_VERSION)
        return fail(error, CPSO_BAD_VERSION, "cpso_import: ", "this bundle has no table of that version");
    return start(api, error);
}

/* What cpso.f90 calls. */
int cpso_load_table(const cpso_api **api, int version, cpso_error *error) { return cpso_import(api, version, error); }

/* Gives the table without starting anything. If there is none yet, there is no swarm either. */
static int find(const cpso_api **api, cpso_error *error) {
    if ((*api = __atomic_load_n(&table, __ATOMIC_ACQUIRE))) return CPSO_OK;
    if (error) strcpy(error->message, "swarm must come from swarm_new");
    return CPSO_BAD_ARGUMENT;
}

#define FORWARD(ready, entry, arguments)   \
    const cpso_api *api;                   \
    const int status = ready(&api, error); \
    return status ? status : api->entry arguments;

#include "entries.h"

/* In C the name belongs to the type. Other languages may call the function by it. */
#undef cpso_result
int result_by_name(cpso_swarm *, cpso_result *, double *, size_t, cpso_error *) __asm__("cpso_result")
    __attribute__((alias("cpso_get_result")));
