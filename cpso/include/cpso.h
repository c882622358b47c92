/* cpso's interface for C99 and C++. Include it before any standard header, as Python.h requires.
 * `cpso config --cflags --ldflags` prints what the compiler needs.
 *
 *     const cpso_api *cpso;
 *     cpso_error error;
 *     if (cpso_start(NULL, &error) || cpso_import(&cpso, CPSO_API_VERSION, &error)) puts(error.message);
 *
 * Every function returns CPSO_OK or a negative status. On failure it writes the reason to `error`, unless
 * that is NULL. Any thread may call any function, with or without the GIL; a swarm serves one call at a time.
 * Its calls wait for each other, but one that comes during a run is refused. cpso computes with floating-point
 * traps masked, and gives the caller's own settings back to each callback and on return.
 */
#ifndef CPSO_H
#define CPSO_H

#include <Python.h>

#include <fenv.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifndef _WIN32
#include <dlfcn.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Later versions only add functions at the end of the table, so a program keeps working with a newer cpso.
 * The versions are 1, of cpso 0.1, then 200, of cpso 0.2, and 300, of cpso 0.3. */
#define CPSO_API_VERSION 300
#define CPSO_MESSAGE_SIZE 512

enum cpso_status {
    CPSO_OK = 0,
    CPSO_BAD_ARGUMENT = -1, /* a null pointer, a wrong size, a freed handle, a faulty limit or option */
    CPSO_BAD_STATE = -2,    /* a call out of turn, such as tell before ask */
    CPSO_BAD_VERSION = -3,  /* the installed cpso has no table of that version */
    CPSO_NO_MEMORY = -4,
    CPSO_INTERRUPTED = -5,  /* by stop, or by Ctrl-C where Python handles it; the run can go on */
    CPSO_FAILED = -6        /* anything else, such as a Python in which cpso is not installed */
};

/* The log kinds are searched by ratios, and need a lower limit above 0. `x` still holds the value itself. */
enum cpso_kind { CPSO_REAL = 0, CPSO_INTEGER = 1, CPSO_LOG_REAL = 4, CPSO_LOG_INTEGER = 5 };

/* Where a lower limit lies above the upper one: leave the point out, or exchange the limits. */
enum cpso_crossed { CPSO_EMPTY = 0, CPSO_SWAP = 1 };

typedef struct cpso_space cpso_space;
typedef struct cpso_swarm cpso_swarm;

typedef struct cpso_error {
    char message[CPSO_MESSAGE_SIZE]; /* UTF-8, as is all text here */
} cpso_error;

typedef struct cpso_result {
    double fun;                      /* the best value; NaN if no valid point was found */
    int64_t nfev;                    /* evaluations */
    int64_t nit;                     /* iterations after the first */
    int success;                     /* 1 if a valid point with a usable value was found */
    char message[CPSO_MESSAGE_SIZE]; /* why the run ended */
} cpso_result;

/* The value at a point of d variables. NaN marks a failure. It must not throw or longjmp. */
typedef double (*cpso_objective)(size_t d, const double *x, void *user_data);

/* The same, and it writes the values of the m constraints. Those that it leaves are NaN, which is a violation. */
typedef double (*cpso_constrained)(size_t d, const double *x, size_t m, double *constraints, void *user_data);

/* Writes the values at n points, which come one to a row. Those that it leaves are NaN. */
typedef void (*cpso_batch)(size_t n, size_t d, const double *x, double *values, void *user_data);

/* The value at a point. It also writes the d derivatives, unless `gradient` is NULL: then none are needed. */
typedef double (*cpso_gradient)(size_t d, const double *x, double *gradient, void *user_data);

/* Sees the best point so far after each iteration. It returns 0 to go on, and anything else to end the run. */
typedef int (*cpso_progress)(const cpso_result *best, size_t d, const double *x, void *user_data);

typedef struct cpso_api {
    int version; /* of this table; at least the one that was asked for */

    int (*space_new)(cpso_space **space, int crossed, cpso_error *error);
    /* Variables take their places in x in the order in which they are added. */
    int (*space_add)(cpso_space *space, const char *name, int kind, double low, double high, cpso_error *error);
    /* Each limit is an expression such as "2 * a" or "10", over variables that are added earlier or later. */
    int (*space_add_dependent)(cpso_space *space, const char *name, int kind, const char *low, const char *high,
                               cpso_error *error);
    int (*space_add_choice)(cpso_space *space, const char *name, const double *options, size_t count,
                            cpso_error *error);
    int (*space_free)(cpso_space *space, cpso_error *error); /* NULL is ignored */

    /* Checks the limits and copies the space. `method` names a preset, or is NULL for "auto". A `max_evals` of
     * 0 sets no budget. `options` is NULL or keywords as in Python, such as "particles=20, maximize=True". */
    int (*swarm_new)(cpso_swarm **swarm, const cpso_space *space, const char *method, uint64_t seed,
                     int64_t max_evals, const char *options, cpso_error *error);
    /* Gives the n points to evaluate next, one to a row; n is 0 once the run has ended.
     * They belong to the swarm, and last until the next tell, run or swarm_free. */
    int (*ask)(cpso_swarm *swarm, const double **points, size_t *n, cpso_error *error);
    int (*tell)(cpso_swarm *swarm, const double *values, size_t n, cpso_error *error);
    /* Runs to the end. `workers` threads call the objective at once: 1 is the caller alone, -1 one per core. */
    int (*run)(cpso_swarm *swarm, cpso_objective objective, void *user_data, int workers, cpso_error *error);
    /* The best so far. `x` has room for exactly d variables. */
    int (*result)(cpso_swarm *swarm, cpso_result *result, double *x, size_t d, cpso_error *error);
    int (*swarm_free)(cpso_swarm *swarm, cpso_error *error); /* NULL is ignored */

    /* From version 200 on. */

    /* An integer variable takes only low, low + step, and so on. */
    int (*space_set_step)(cpso_space *space, const char *name, int64_t step, cpso_error *error);
    /* A variable is searched only where an expression such as "ribs > 0" holds. Elsewhere it has one fixed value. */
    int (*space_set_condition)(cpso_space *space, const char *name, const char *when, cpso_error *error);

    /* Each call gives one more value, which must lie within these limits. One may be infinite; both may be equal. */
    int (*space_add_constraint)(cpso_space *space, double lower, double upper, cpso_error *error);
    /* With such constraints, these two take the place of tell and run. `constraints` has n rows of m values. */
    int (*tell_constrained)(cpso_swarm *swarm, const double *values, size_t n, const double *constraints, size_t m,
                            cpso_error *error);
    int (*run_constrained)(cpso_swarm *swarm, cpso_constrained objective, void *user_data, int workers,
                           cpso_error *error);
    /* Their m values at the point that result gives. */
    int (*result_constraints)(cpso_swarm *swarm, double *constraints, size_t m, cpso_error *error);

    /* Gives one point and its id, however many are out. The id is -1 when there is none left to give. */
    int (*suggest)(cpso_swarm *swarm, int64_t *id, double *x, size_t d, cpso_error *error);
    /* Takes the answers in any order. Without constraints, pass NULL and 0. */
    int (*report)(cpso_swarm *swarm, int64_t id, double value, const double *constraints, size_t m,
                  cpso_error *error);
    /* Gives the points that are out, one for each index from 0 on. Past the last, the id is -1. */
    int (*pending)(cpso_swarm *swarm, size_t index, int64_t *id, double *x, size_t d, cpso_error *error);

    /* Writes the run to a file. If that fails, an older file of that name is unharmed. */
    int (*save)(cpso_swarm *swarm, const char *path, cpso_error *error);
    /* Goes on from a file. Make the swarm as the saved one was made; only the budget and stop rules may differ. */
    int (*load)(cpso_swarm *swarm, const char *path, cpso_error *error);
    /* Loads the file if it exists. From then on the run is saved to it as it goes, when it ends, and by swarm_free. */
    int (*checkpoint)(cpso_swarm *swarm, const char *path, cpso_error *error);

    /* From version 300 on. */

    /* Makes the swarm's run return CPSO_INTERRUPTED once the calls in progress are done. If there is no run, it does
     * that to the next one. It never waits, so a signal handler, a callback or another thread may call it. */
    int (*stop)(cpso_swarm *swarm, cpso_error *error);
    /* Later runs call `progress` in the thread that started them, or nothing if it is NULL.
     * It may call result, result_constraints and result_field. */
    int (*set_progress)(cpso_swarm *swarm, cpso_progress progress, void *user_data, cpso_error *error);
    /* Gives a field of Python's Result, such as "maxcv", "nfailed" or "njev". `count` is how many numbers it has. */
    int (*result_field)(cpso_swarm *swarm, const char *name, double *values, size_t count, cpso_error *error);

    /* As run. Several workers each get a share of a batch. */
    int (*run_batch)(cpso_swarm *swarm, cpso_batch objective, void *user_data, int workers, cpso_error *error);
    /* Takes the place of run in a swarm that has the option "jac=True". */
    int (*run_gradient)(cpso_swarm *swarm, cpso_gradient objective, void *user_data, int workers, cpso_error *error);
} cpso_api;

static inline int cpso_fail_(cpso_error *error, int status, const char *what, const char *why) {
    if (error) snprintf(error->message, sizeof error->message, "%s: %s", what, why ? why : "no reason given");
    return status;
}

/* Turns Python's pending exception into a message. */
static inline int cpso_python_failed_(cpso_error *error, int status, const char *what) {
    PyObject *type, *value, *traceback, *text;
    PyErr_Fetch(&type, &value, &traceback);
    text = value ? PyObject_Str(value) : NULL;
    cpso_fail_(error, status, what, text ? PyUnicode_AsUTF8AndSize(text, NULL) : NULL);
    PyErr_Clear();
    Py_DecRef(text);
    Py_DecRef(type);
    Py_DecRef(value);
    Py_DecRef(traceback);
    return status;
}

/* Runs Python statements in a namespace of their own. Returns 0, with an exception pending, if they raised. */
static inline int cpso_execute_(const char *statements) {
    PyObject *builtins = PyImport_ImportModule("builtins");
    PyObject *none = builtins ? PyObject_CallMethod(builtins, "exec", "s{}", statements) : NULL;
    Py_DecRef(builtins);
    Py_DecRef(none);
    return none != NULL;
}

/* Extension modules look for Python's symbols among the global ones. In a plug-in that was opened with
 * RTLD_LOCAL they are not there, so open Python's library again. It then also outlasts the plug-in. */
static inline void cpso_share_python_(void) {
#if defined(RTLD_NOLOAD) && !defined(Py_LIMITED_API)
    Dl_info library;
    if (dladdr(Py_GetVersion(), &library)) dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL);
#endif
}

/* Gets the function table, which lasts as long as the process. Pass CPSO_API_VERSION. */
static inline int cpso_import(const cpso_api **api, int version, cpso_error *error) {
    static const char find_cpso[] =
        "import sys\n"
        "try:\n"
        "    from cpso import get_include\n"
        "except ImportError as error:\n"
        "    if error.name != 'cpso':\n"
        "        raise\n"
        "    raise ImportError(f'cpso is not installed in the Python {sys.version.split()[0]} at '\n"
        "                      f'{sys.executable} ({error})')\n";
    PyGILState_STATE gil;
    PyObject *module = NULL, *capsule = NULL;
    fenv_t host;
    int status = CPSO_OK;
    if (!api) return cpso_fail_(error, CPSO_BAD_ARGUMENT, "cpso_import", "api must not be NULL");
    *api = NULL;
    if (!Py_IsInitialized()) return cpso_fail_(error, CPSO_BAD_STATE, "cpso_import", "call cpso_start first");
    fegetenv(&host);
    fesetenv(FE_DFL_ENV);
    gil = PyGILState_Ensure();
    cpso_share_python_();
    if (cpso_execute_(find_cpso)) module = PyImport_ImportModule("cpso._capi.table");
    if (module) capsule = PyObject_CallMethod(module, "get", "i", version);
    if (capsule) *api = (const cpso_api *)PyCapsule_GetPointer(capsule, "cpso.api");
    if (!*api) status = cpso_python_failed_(error, module ? CPSO_BAD_VERSION : CPSO_FAILED, "cpso_import");
    Py_DecRef(capsule);
    Py_DecRef(module);
    PyGILState_Release(gil);
    fesetenv(&host);
    return status;
}

#ifndef Py_LIMITED_API /* an extension module has an interpreter already */

/* The bytes of the interpreter's path, as numbers, since quotes do not pass through every build tool alike. */
#ifndef CPSO_PYTHON
#define CPSO_PYTHON 0
#endif

/* Refuses an interpreter that is missing, or of another version than the library that the program is linked to.
 * The version is in the name of the real file, or else in a virtual environment's pyvenv.cfg. */
static inline int cpso_check_python_(const char *python, cpso_error *error) {
#ifdef _WIN32 /* whose fopen does not take UTF-8 */
    (void)python, (void)error;
#else
    const char *slash = strrchr(python, '/');
    char *real = realpath(python, NULL), text[4096];
    FILE *file;
    int major = PY_MAJOR_VERSION, minor = PY_MINOR_VERSION;
    if (!real) return cpso_fail_(error, CPSO_FAILED, "no such interpreter", python);
    sscanf(strrchr(real, '/'), "/python%d.%d", &major, &minor);
    free(real);
    snprintf(text, sizeof text, "%.*s../pyvenv.cfg", slash ? (int)(slash + 1 - python) : 0, python);
    if ((file = fopen(text, "r")) != NULL) {
        while (fgets(text, sizeof text, file)) sscanf(text, "version%*[_info =]%d.%d", &major, &minor);
        fclose(file);
    }
    if (major != PY_MAJOR_VERSION || minor != PY_MINOR_VERSION) {
        char why[128];
        snprintf(why, sizeof why, "this is Python %d.%d, but the program is built for Python %d.%d", major, minor,
                 PY_MAJOR_VERSION, PY_MINOR_VERSION);
        return cpso_fail_(error, CPSO_FAILED, python, why);
    }
#endif
    return CPSO_OK;
}

/* Starts Python as `config` says, runs `statements` in it, and lets go of the GIL. */
static inline int cpso_initialize_(PyConfig *config, PyStatus status, const char *statements, cpso_error *error) {
    /* The first import of `signal` takes over Ctrl-C if nothing handles it. Get that done, and undo it. */
    static const char leave_signals[] =
        "import _signal\n"
        "if _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:\n"
        "    _signal.signal(_signal.SIGINT, _signal.SIG_DFL)\n";
    int outcome = CPSO_OK;
    fenv_t host;
    fegetenv(&host);
    fesetenv(FE_DFL_ENV);
    config->install_signal_handlers = config->configure_c_stdio = config->parse_argv = 0;
    if (!PyStatus_Exception(status)) status = Py_InitializeFromConfig(config);
    PyConfig_Clear(config);
    if (PyStatus_Exception(status)) {
        outcome = cpso_fail_(error, CPSO_FAILED, "Python did not start", status.err_msg);
    } else {
        if (!cpso_execute_(leave_signals) || !cpso_execute_(statements))
            outcome = cpso_python_failed_(error, CPSO_FAILED, "Python did not start");
        PyEval_SaveThread();
    }
    fesetenv(&host);
    return outcome;
}

/* For a program with its own main: starts Python, unless it is running. Call it before starting threads that
 * use cpso. `python` is the path of the interpreter whose packages to use, or NULL for the one that ran
 * `cpso config`. The program keeps its locale and its signal handlers. Python runs until the program ends. */
static inline int cpso_start(const char *python, cpso_error *error) {
    static const unsigned char configured[] = {CPSO_PYTHON, 0};
    /* PYTHONPATH may be meant for another Python, so its folders come last. One that holds cpso itself comes
     * right after the standard library, which ends with the folder of its extension modules. */
    static const char extend_path[] =
        "import os, sys\n"
        "if sys.flags.ignore_environment:\n"
        "    folders = [os.path.abspath(f) for f in os.environ.get('PYTHONPATH', '').split(os.pathsep) if f]\n"
        "    first = [f for f in folders if os.path.isdir(os.path.join(f, 'cpso', '_capi'))]\n"
        "    sys.path[3:] = [*first, *sys.path[3:], *(f for f in folders if f not in first)]\n";
    PyPreConfig first;
    PyConfig config;
    PyStatus status;
    if (Py_IsInitialized()) return CPSO_OK;
    if (!python) python = (const char *)configured;
    if (*python && cpso_check_python_(python, error)) return CPSO_FAILED;
    cpso_share_python_();
    PyPreConfig_InitPythonConfig(&first);
    first.configure_locale = 0;
    first.utf8_mode = 1;
    status = Py_PreInitialize(&first);
    PyConfig_InitPythonConfig(&config);
    config.use_environment = !*python; /* a named interpreter knows its home better than PYTHONHOME does */
    if (!PyStatus_Exception(status) && *python)
        status = PyConfig_SetBytesString(&config, &config.program_name, python);
    return cpso_initialize_(&config, status, extend_path, error);
}

#endif

#ifdef __cplusplus
}
#endif

#endif
