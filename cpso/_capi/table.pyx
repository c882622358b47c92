"""The function table of cpso.h. No exception gets past its functions.

A handle is a serial number, not an address, so one that is freed or of the wrong kind is an error, not a crash.
"""

from itertools import count as counter

import numpy as np

from cpython.pycapsule cimport PyCapsule_New
from cpso_api cimport (
    CPSO_API_VERSION, CPSO_BAD_ARGUMENT, CPSO_BAD_STATE, CPSO_EMPTY, CPSO_FAILED, CPSO_INTEGER, CPSO_INTERRUPTED,
    CPSO_LOG_INTEGER, CPSO_LOG_REAL, CPSO_MESSAGE_SIZE, CPSO_NO_MEMORY, CPSO_OK, CPSO_REAL, CPSO_SWAP, cpso_api,
    cpso_constrained, cpso_error, cpso_objective, cpso_result, cpso_space, cpso_swarm,
)
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from cpso._core.support.buffers cimport address, doubles

from cpso._capi.session import CONSTRAINTS, VALUE, Draft, Session
from cpso._checks import real_number
from cpso._core.objectives.foreign import ForeignEvaluator
from cpso.space import Choice, Integer, Real
from cpso.space.variables import MAX_OPTIONS


cdef dict handles = {}
cdef object serials = counter(1)


cdef class Constrained:
    """A C function that also writes m constraint values, as a Python function of a point."""

    cdef cpso_constrained function
    cdef void* data
    cdef size_t m

    def __call__(self, x):
        x, constraints = doubles(x), np.full(self.m, np.nan)
        cdef size_t d = len(x)
        cdef const double* point = <double*>address(x)
        cdef double* out = <double*>address(constraints)
        cdef double value
        with nogil:
            value = self.function(d, point, self.m, out, self.data)
        return {VALUE: value, CONSTRAINTS: constraints}


cdef int require(str name, const void* pointer) except -1:
    if pointer == NULL:
        raise ValueError(f"{name} must not be NULL")
    return 0


cdef str text(str name, const char* characters):
    require(name, characters)
    return characters.decode("utf-8")


cdef void write(char* target, str message) noexcept:
    """Copy a message, cut short at a whole character if need be."""
    cdef bytes fitted = message.encode("utf-8", "replace")[:CPSO_MESSAGE_SIZE - 1].decode("utf-8", "ignore").encode()
    memcpy(target, <const char*>fitted, len(fitted) + 1)


cdef int failure(exception, cpso_error* error) noexcept:
    if error != NULL:
        write(error.message, str(exception) or repr(exception))
    if isinstance(exception, (ValueError, TypeError)):
        return CPSO_BAD_ARGUMENT
    if isinstance(exception, RuntimeError):
        return CPSO_BAD_STATE
    if isinstance(exception, MemoryError):
        return CPSO_NO_MEMORY
    return CPSO_FAILED if isinstance(exception, Exception) else CPSO_INTERRUPTED


cdef void* register(thing) except NULL:
    cdef size_t serial = next(serials)
    handles[serial] = thing
    return <void*>serial


cdef object look_up(str name, const void* handle, type kind):
    require(name, handle)
    thing = handles.get(<size_t>handle)
    if not isinstance(thing, kind):
        raise ValueError(f"{name} must come from {name}_new, and must not have been freed")
    return thing


cdef int release(str name, const void* handle, type kind, cpso_error* error) noexcept:
    try:
        if handle != NULL:
            look_up(name, handle, kind)
            handles.pop(<size_t>handle).close()
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef object between(int kind, low, high):
    if kind not in (CPSO_REAL, CPSO_INTEGER, CPSO_LOG_REAL, CPSO_LOG_INTEGER):
        raise ValueError(f"kind must be CPSO_REAL or CPSO_INTEGER, or CPSO_LOG_REAL or CPSO_LOG_INTEGER; got {kind}")
    whole, log = kind in (CPSO_INTEGER, CPSO_LOG_INTEGER), kind in (CPSO_LOG_REAL, CPSO_LOG_INTEGER)
    return (Integer if whole else Real)(low, high, log=log)


cdef int add(cpso_space* space, const char* name, variable) except -1:
    look_up("space", space, Draft).add(text("name", name), variable)
    return CPSO_OK


cdef object copied(str name, const double* numbers, size_t count):
    array = np.empty(count)
    if count:
        require(name, numbers)
        memcpy(address(array), numbers, count * sizeof(double))
    return array


cdef int hand_over(trial, int64_t* id, double* x) except -1:
    require("id", id)
    require("x", x)
    id[0] = -1 if trial is None else trial.id
    if trial is not None:
        memcpy(x, address(trial.x), len(trial.x) * sizeof(double))
    return 0


cdef int space_new(cpso_space** space, int crossed, cpso_error* error) noexcept with gil:
    try:
        require("space", space)
        space[0] = NULL
        if crossed != CPSO_EMPTY and crossed != CPSO_SWAP:
            raise ValueError(f"crossed must be CPSO_EMPTY or CPSO_SWAP; got {crossed}")
        space[0] = <cpso_space*>register(Draft(crossed == CPSO_SWAP))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int space_add(
    cpso_space* space, const char* name, int kind, double low, double high, cpso_error* error
) noexcept with gil:
    try:
        return add(space, name, between(kind, low, high))
    except BaseException as exception:
        return failure(exception, error)


cdef int space_add_dependent(
    cpso_space* space, const char* name, int kind, const char* low, const char* high, cpso_error* error
) noexcept with gil:
    try:
        return add(space, name, between(kind, text("low", low), text("high", high)))
    except BaseException as exception:
        return failure(exception, error)


cdef int space_add_choice(
    cpso_space* space, const char* name, const double* options, size_t count, cpso_error* error
) noexcept with gil:
    try:
        require("options", options)
        if not 0 < count <= MAX_OPTIONS:
            raise ValueError(f"count must be from 1 to {MAX_OPTIONS:,}; got {count}")
        numbers = [real_number("each option", options[k]) for k in range(count)]
        return add(space, name, Choice(numbers))
    except BaseException as exception:
        return failure(exception, error)


cdef int space_set_step(cpso_space* space, const char* name, int64_t step, cpso_error* error) noexcept with gil:
    try:
        look_up("space", space, Draft).change(text("name", name), step=step)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int space_set_condition(
    cpso_space* space, const char* name, const char* when, cpso_error* error
) noexcept with gil:
    try:
        look_up("space", space, Draft).change(text("name", name), when=text("when", when))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int space_add_constraint(cpso_space* space, double lower, double upper, cpso_error* error) noexcept with gil:
    try:
        look_up("space", space, Draft).constrain(lower, upper)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int space_free(cpso_space* space, cpso_error* error) noexcept with gil:
    return release("space", space, Draft, error)


cdef int swarm_new(
    cpso_swarm** swarm, const cpso_space* space, const char* method, uint64_t seed, int64_t max_evals,
    const char* options, cpso_error* error,
) noexcept with gil:
    try:
        require("swarm", swarm)
        swarm[0] = NULL
        swarm[0] = <cpso_swarm*>register(look_up("space", space, Draft).start(
            "auto" if method == NULL else text("method", method),
            seed,
            max_evals or None,
            "" if options == NULL else text("options", options),
        ))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int ask(cpso_swarm* swarm, const double** points, size_t* n, cpso_error* error) noexcept with gil:
    try:
        require("points", points)
        require("n", n)
        points[0], n[0] = NULL, 0
        with look_up("swarm", swarm, Session) as session:
            asked = session.ask()
            points[0], n[0] = <double*>address(asked), len(asked)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int tell(cpso_swarm* swarm, const double* values, size_t n, cpso_error* error) noexcept with gil:
    try:
        require("values", values)
        with look_up("swarm", swarm, Session) as session:
            session.expect("tell", n, constrained=False).tell(copied("values", values, n))
            session.note_progress()
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int tell_constrained(
    cpso_swarm* swarm, const double* values, size_t n, const double* constraints, size_t m, cpso_error* error
) noexcept with gil:
    try:
        with look_up("swarm", swarm, Session) as session:
            session.expect("tell", n, constrained=True)
            session.require_sizes(m=m)
            rows = copied("constraints", constraints, n * m).reshape(n, m)
            session.swarm.tell(session.answer(copied("values", values, n), rows))
            session.note_progress()
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int run(
    cpso_swarm* swarm, cpso_objective objective, void* user_data, int workers, cpso_error* error
) noexcept with gil:
    try:
        require("objective", <void*>objective)
        foreign = ForeignEvaluator(
            <size_t><void*>objective, <size_t>user_data, batch=False, wide=sizeof(size_t) == 8, array_first=False
        )
        with look_up("swarm", swarm, Session) as session:
            session.require_form("run", constrained=False)
            session.run(foreign, workers)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int run_constrained(
    cpso_swarm* swarm, cpso_constrained objective, void* user_data, int workers, cpso_error* error
) noexcept with gil:
    cdef Constrained call
    try:
        require("objective", <void*>objective)
        with look_up("swarm", swarm, Session) as session:
            session.require_form("run", constrained=True)
            call = Constrained()
            call.function, call.data, call.m = objective, user_data, session.m
            session.run(call, workers)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int suggest(cpso_swarm* swarm, int64_t* id, double* x, size_t d, cpso_error* error) noexcept with gil:
    try:
        with look_up("swarm", swarm, Session) as session:
            session.require_sizes(d=d)
            hand_over(None, id, x)
            hand_over(session.swarm.suggest(), id, x)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int report(
    cpso_swarm* swarm, int64_t id, double value, const double* constraints, size_t m, cpso_error* error
) noexcept with gil:
    try:
        with look_up("swarm", swarm, Session) as session:
            session.require_sizes(m=m)
            session.swarm.report(id, session.answer(value, copied("constraints", constraints, m)))
            session.note_progress()
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int pending(
    cpso_swarm* swarm, size_t index, int64_t* id, double* x, size_t d, cpso_error* error
) noexcept with gil:
    try:
        with look_up("swarm", swarm, Session) as session:
            session.require_sizes(d=d)
            out = session.swarm.pending
            hand_over(out[index] if index < <size_t>len(out) else None, id, x)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int result(cpso_swarm* swarm, cpso_result* out, double* x, size_t d, cpso_error* error) noexcept with gil:
    try:
        require("result", out)
        require("x", x)
        with look_up("swarm", swarm, Session) as session:
            session.require_sizes(d=d)
            best = session.swarm.result()
            memcpy(x, address(best.x), d * sizeof(double))
            out.fun, out.nfev, out.nit, out.success = best.fun, best.nfev, best.nit, best.success
            write(out.message, best.message)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int result_constraints(cpso_swarm* swarm, double* constraints, size_t m, cpso_error* error) noexcept with gil:
    try:
        require("constraints", constraints)
        with look_up("swarm", swarm, Session) as session:
            session.require_sizes(m=m)
            values = session.best_constraints()
            memcpy(constraints, address(values), m * sizeof(double))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int save(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept with gil:
    try:
        with look_up("swarm", swarm, Session) as session:
            session.swarm.save(text("path", path))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int load(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept with gil:
    try:
        with look_up("swarm", swarm, Session) as session:
            session.load(text("path", path))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int checkpoint(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept with gil:
    try:
        with look_up("swarm", swarm, Session) as session:
            session.keep_in(text("path", path))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int swarm_free(cpso_swarm* swarm, cpso_error* error) noexcept with gil:
    return release("swarm", swarm, Session, error)


cdef cpso_api table = cpso_api(
    version=CPSO_API_VERSION, space_new=space_new, space_add=space_add, space_add_dependent=space_add_dependent,
    space_add_choice=space_add_choice, space_free=space_free, swarm_new=swarm_new, ask=ask, tell=tell, run=run,
    result=result, swarm_free=swarm_free, space_set_step=space_set_step, space_set_condition=space_set_condition,
    space_add_constraint=space_add_constraint, tell_constrained=tell_constrained, run_constrained=run_constrained,
    result_constraints=result_constraints, suggest=suggest, report=report, pending=pending, save=save, load=load,
    checkpoint=checkpoint,
)
cdef cpso_api first_table = table  # A program may compare the version with its own.
first_table.version = 1


def get(version):
    """A capsule with a table that serves programs written for that version."""
    if version not in (1, CPSO_API_VERSION):
        raise ValueError(
            f"the program wants version {version} of the function table, but the installed cpso has versions "
            f"1 and {CPSO_API_VERSION}. Upgrade cpso, or compile the program with its header."
        )
    return PyCapsule_New(&first_table if version == 1 else &table, "cpso.api", NULL)
