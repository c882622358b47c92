# cpso.h for Cython; the header documents each function. Put cpso.get_include() on the include path of both
# Cython and the C compiler, and write `from cpso_api cimport ...`.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport strlen


cdef extern from "cpso.h" nogil:
    enum:
        CPSO_API_VERSION
        CPSO_MESSAGE_SIZE

    enum cpso_status:
        CPSO_OK
        CPSO_BAD_ARGUMENT
        CPSO_BAD_STATE
        CPSO_BAD_VERSION
        CPSO_NO_MEMORY
        CPSO_INTERRUPTED
        CPSO_FAILED

    enum cpso_kind:
        CPSO_REAL
        CPSO_INTEGER
        CPSO_LOG_REAL
        CPSO_LOG_INTEGER

    enum cpso_crossed:
        CPSO_EMPTY
        CPSO_SWAP

    ctypedef struct cpso_space
    ctypedef struct cpso_swarm

    ctypedef struct cpso_error:
        char message[CPSO_MESSAGE_SIZE]

    ctypedef struct cpso_result:
        double fun
        int64_t nfev
        int64_t nit
        bint success
        char message[CPSO_MESSAGE_SIZE]

    ctypedef double (*cpso_objective)(size_t d, const double* x, void* user_data) noexcept nogil
    ctypedef double (*cpso_constrained)(
        size_t d, const double* x, size_t m, double* constraints, void* user_data
    ) noexcept nogil
    ctypedef void (*cpso_batch)(size_t n, size_t d, const double* x, double* values, void* user_data) noexcept nogil
    ctypedef double (*cpso_gradient)(size_t d, const double* x, double* gradient, void* user_data) noexcept nogil
    ctypedef int (*cpso_progress)(const cpso_result* best, size_t d, const double* x, void* user_data) noexcept nogil

    ctypedef struct cpso_api:
        int version
        int (*space_new)(cpso_space** space, int crossed, cpso_error* error) noexcept nogil
        int (*space_add)(
            cpso_space* space, const char* name, int kind, double low, double high, cpso_error* error
        ) noexcept nogil
        int (*space_add_dependent)(
            cpso_space* space, const char* name, int kind, const char* low, const char* high, cpso_error* error
        ) noexcept nogil
        int (*space_add_choice)(
            cpso_space* space, const char* name, const double* options, size_t count, cpso_error* error
        ) noexcept nogil
        int (*space_free)(cpso_space* space, cpso_error* error) noexcept nogil
        int (*swarm_new)(
            cpso_swarm** swarm, const cpso_space* space, const char* method, uint64_t seed, int64_t max_evals,
            const char* options, cpso_error* error,
        ) noexcept nogil
        int (*ask)(cpso_swarm* swarm, const double** points, size_t* n, cpso_error* error) noexcept nogil
        int (*tell)(cpso_swarm* swarm, const double* values, size_t n, cpso_error* error) noexcept nogil
        int (*run)(
            cpso_swarm* swarm, cpso_objective objective, void* user_data, int workers, cpso_error* error
        ) noexcept nogil
        int (*result)(cpso_swarm* swarm, cpso_result* result, double* x, size_t d, cpso_error* error) noexcept nogil
        int (*swarm_free)(cpso_swarm* swarm, cpso_error* error) noexcept nogil
        int (*space_set_step)(cpso_space* space, const char* name, int64_t step, cpso_error* error) noexcept nogil
        int (*space_set_condition)(
            cpso_space* space, const char* name, const char* when, cpso_error* error
        ) noexcept nogil
        int (*space_add_constraint)(cpso_space* space, double lower, double upper, cpso_error* error) noexcept nogil
        int (*tell_constrained)(
            cpso_swarm* swarm, const double* values, size_t n, const double* constraints, size_t m, cpso_error* error
        ) noexcept nogil
        int (*run_constrained)(
            cpso_swarm* swarm, cpso_constrained objective, void* user_data, int workers, cpso_error* error
        ) noexcept nogil
        int (*result_constraints)(cpso_swarm* swarm, double* constraints, size_t m, cpso_error* error) noexcept nogil
        int (*suggest)(cpso_swarm* swarm, int64_t* id, double* x, size_t d, cpso_error* error) noexcept nogil
        int (*report)(
            cpso_swarm* swarm, int64_t id, double value, const double* constraints, size_t m, cpso_error* error
        ) noexcept nogil
        int (*pending)(
            cpso_swarm* swarm, size_t index, int64_t* id, double* x, size_t d, cpso_error* error
        ) noexcept nogil
        int (*save)(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept nogil
        int (*load)(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept nogil
        int (*checkpoint)(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept nogil
        int (*stop)(cpso_swarm* swarm, cpso_error* error) noexcept nogil
        int (*set_progress)(
            cpso_swarm* swarm, cpso_progress progress, void* user_data, cpso_error* error
        ) noexcept nogil
        int (*result_field)(
            cpso_swarm* swarm, const char* name, double* values, size_t count, cpso_error* error
        ) noexcept nogil
        int (*run_batch)(
            cpso_swarm* swarm, cpso_batch objective, void* user_data, int workers, cpso_error* error
        ) noexcept nogil
        int (*run_gradient)(
            cpso_swarm* swarm, cpso_gradient objective, void* user_data, int workers, cpso_error* error
        ) noexcept nogil

    int cpso_import(const cpso_api** api, int version, cpso_error* error) noexcept


cdef inline int cpso_check(int status, const cpso_error* error) except -1 nogil:
    """Raise the exception that a failure stands for. `error` is the one that the call was given."""
    if status == CPSO_OK:
        return 0
    with gil:
        raise (
            ValueError if status == CPSO_BAD_ARGUMENT
            else ImportError if status == CPSO_BAD_VERSION
            else MemoryError if status == CPSO_NO_MEMORY
            else KeyboardInterrupt if status == CPSO_INTERRUPTED
            else RuntimeError
        )(error.message[:strlen(error.message)].decode("utf-8", "replace"))
