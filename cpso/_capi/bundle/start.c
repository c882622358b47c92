/* start.so: the part of libcpso that calls Python. library.c loads it once Python's symbols are there. */
#include <cpso.h>

#include <limits.h>
#include <unistd.h>

int start_python(const char *home, cpso_error *error) {
    static const char *const folders[] = {"python", "packages"};
    char path[PATH_MAX + 16];
    PyPreConfig first;
    PyConfig config;
    PyStatus status;
    PyPreConfig_InitIsolatedConfig(&first);
    first.utf8_mode = 1;
    status = Py_PreInitialize(&first);
    PyConfig_InitIsolatedConfig(&config);
    config.site_import = config.write_bytecode = 0;
    config.module_search_paths_set = 1;
    if (!PyStatus_Exception(status)) status = PyConfig_SetBytesString(&config, &config.home, home);
    if (!PyStatus_Exception(status)) status = PyConfig_SetBytesString(&config, &config.executable, home);
    for (int k = 0; k < 2 && !PyStatus_Exception(status); k++) {
        wchar_t *folder;
        snprintf(path, sizeof path, "%s/%s", home, folders[k]);
        folder = Py_DecodeLocale(path, NULL);
        status = folder ? PyWideStringList_Append(&config.module_search_paths, folder) : PyStatus_NoMemory();
        PyMem_RawFree(folder);
    }
    /* Imports make many objects and no garbage, so collecting meanwhile would only cost time. */
    return cpso_initialize_(&config, status, "import gc; gc.disable()", error);
}

/* The program's own Python keeps its packages, and finds the bundle's after them, if they suit its version. */
static int offer_packages(const char *home) {
    PyObject *folder = PyUnicode_DecodeFSDefault(home);
    PyObject *packages = folder ? PyUnicode_FromFormat("%U/packages", folder) : NULL;
    PyObject *path = PySys_GetObject("path");
    const int done = packages && path && (PySequence_Contains(path, packages) == 1 || !PyList_Append(path, packages));
    Py_DecRef(folder);
    Py_DecRef(packages);
    return done;
}

static int join_python(const char *home, const cpso_api **api, cpso_error *error) {
    cpso_error cause = {""};
    int major = 0, minor = 0, same, status = CPSO_OK;
    sscanf(Py_GetVersion(), "%d.%d", &major, &minor);
    same = major == PY_MAJOR_VERSION && minor == PY_MINOR_VERSION;
    if (major < 3 || (major == 3 && minor < 11))
        return cpso_fail_(error, CPSO_FAILED, "cpso needs Python 3.11 or later, but the program already runs another",
                          Py_GetVersion());
    if (!Py_IsInitialized())
        return cpso_fail_(error, CPSO_BAD_STATE, "the program is linked to a Python of its own, which is not running",
                          "a process has room for one Python, so start that one before you call cpso");
    if (same) {
        const PyGILState_STATE gil = PyGILState_Ensure();
        if (!offer_packages(home)) status = cpso_python_failed_(&cause, CPSO_FAILED, "sys.path");
        PyGILState_Release(gil);
    }
    if (status == CPSO_OK) status = cpso_import(api, CPSO_API_VERSION, &cause);
    if (status != CPSO_OK && error)
        snprintf(error->message, sizeof error->message,
                 "the program already runs Python %d.%d, which cpso must share, and this bundle is for Python %d.%d. "
                 "Install the bundle's version of cpso in that Python%s. %.280s",
                 major, minor, PY_MAJOR_VERSION, PY_MINOR_VERSION, same ? "" : ", or make the bundle with it",
                 cause.message);
    return status;
}

/* When NumPy loads OpenBLAS, that starts a thread for each core, unless the environment says otherwise. They would
 * spin for a while, and then idle in the program for good. setenv is not safe beside other threads, so for the time
 * of the import a longer copy stands in for the environment. A thread may still be reading that, so it is not freed. */
static int import_without_threads(const cpso_api **api, cpso_error *error) {
    char **const own = environ, **longer;
    size_t count = 0;
    int status;
    while (own && own[count]) count++;
    if ((longer = calloc(count + 2, sizeof *longer))) {
        if (count) memcpy(longer, own, count * sizeof *longer);
        longer[count] = "OPENBLAS_NUM_THREADS=1"; /* last, so that the user's own setting is found first */
        environ = longer;
    }
    status = cpso_import(api, CPSO_API_VERSION, error);
    if (environ == longer) environ = own;
    return status;
}

int get_table(const char *home, int foreign, const cpso_api **api, cpso_error *error) {
    PyGILState_STATE gil;
    int status;
    if (foreign) return join_python(home, api, error);
    status = import_without_threads(api, error);
    gil = PyGILState_Ensure();
    if (!cpso_execute_("import gc; gc.freeze(); gc.enable()")) PyErr_Clear();
    PyGILState_Release(gil);
    return status;
}
