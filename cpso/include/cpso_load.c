/* The header's two helpers are inline, so Fortran needs this one symbol to link to. */
#include <cpso.h>

int cpso_load_table(const cpso_api **api, int version, cpso_error *error) {
    const int status = cpso_start(NULL, error);
    return status ? status : cpso_import(api, version, error);
}
