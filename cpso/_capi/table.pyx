"""The function table of cpso.h. No exception gets past its functions.

A handle is a serial number, not an address, so one that is freed or of the wrong kind is an error, not a crash.
"""

from itertools import count as counter

import numpy as np

from cpython.pycapsule cimport PyCapsule_New
from cpso_api cimport (
    CPSO_API_VERSION, CPSO_BAD_ARGUMENT, CPSO_EMPTY, CPSO_INTEGER, CPSO_LOG_INTEGER, CPSO_LOG_REAL, CPSO_OK, CPSO_REAL,
    CPSO_SWAP, cpso_api, cpso_batch, cpso_constrained, cpso_error, cpso_gradient, cpso_objective, cpso_progress,
    cpso_result, cpso_space, cpso_swarm,
)
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, strcpy

from cpso._capi.host cimport (
    BATCH, CONSTRAINED, GRADIENT, POINT, Call, Form, callback, describe, entered, progress_callback,
)
from cpso._capi.stopping cimport request_stop
from cpso._core.support.buffers cimport address

from cpso._capi.draft import Draft
from cpso._capi.session import Session
from cpso._checks import real_number
from cpso.space import Choice, Integer, Real
from cpso.space.variables import MAX_OPTIONS


cdef dict handles = {}
cdef object serials = counter(1)


cdef int require(str name, const void* pointer) except -1:
    if pointer == NULL:
        raise ValueError(f"{name} must not be NULL")
    return 0


cdef str text(str name, const char* characters):
    require(name, characters)
    return characters.decode("utf-8")


cdef void* register(size_t serial, thing) except NULL:
    handles[serial] = thing
    return <void*>serial


cdef object look_up(str name, const void* handle, type kind):
    require(name, handle)
    thing = handles.get(<size_t>handle)
    if not isinstance(thing, kind):
        raise ValueError(f"{name} must come from {name}_new, and must not have been freed")
    return thing


cdef int release(str name, const void* handle, type kind, cpso_error* error) noexcept:
    cdef Call call = entered(error)
    with call:
        if handle != NULL:
            look_up(name, handle, kind)
            handles.pop(<size_t>handle).close()
    return call.status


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
    cdef Call call = entered(error)
    with call:
        require("space", space)
        space[0] = NULL
        if crossed != CPSO_EMPTY and crossed != CPSO_SWAP:
            raise ValueError(f"crossed must be CPSO_EMPTY or CPSO_SWAP; got {crossed}")
        space[0] = <cpso_space*>register(next(serials), Draft(crossed == CPSO_SWAP))
    return call.status


cdef int space_add(
    cpso_space* space, const char* name, int kind, double low, double high, cpso_error* error
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        add(space, name, between(kind, low, high))
    return call.status


cdef int space_add_dependent(
    cpso_space* space, const char* name, int kind, const char* low, const char* high, cpso_error* error
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        add(space, name, between(kind, text("low", low), text("high", high)))
    return call.status


cdef int space_add_choice(
    cpso_space* space, const char* name, const double* options, size_t count, cpso_error* error
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        require("options", options)
        if not 0 < count <= MAX_OPTIONS:
            raise ValueError(f"count must be from 1 to {MAX_OPTIONS:,}; got {count}")
        numbers = [real_number("each option", options[k]) for k in range(count)]
        add(space, name, Choice(numbers))
    return call.status


cdef int space_set_step(cpso_space* space, const char* name, int64_t step, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        look_up("space", space, Draft).change(text("name", name), step=step)
    return call.status


cdef int space_set_condition(
    cpso_space* space, const char* name, const char* when, cpso_error* error
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        look_up("space", space, Draft).change(text("name", name), when=text("when", when))
    return call.status


cdef int space_add_constraint(cpso_space* space, double lower, double upper, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        look_up("space", space, Draft).constrain(lower, upper)
    return call.status


cdef int space_free(cpso_space* space, cpso_error* error) noexcept with gil:
    return release("space", space, Draft, error)


cdef int swarm_new(
    cpso_swarm** swarm, const cpso_space* space, const char* method, uint64_t seed, int64_t max_evals,
    const char* options, cpso_error* error,
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        require("swarm", swarm)
        swarm[0] = NULL
        serial = next(serials)
        swarm[0] = <cpso_swarm*>register(serial, look_up("space", space, Draft).start(
            serial,
            "auto" if method == NULL else text("method", method),
            seed,
            max_evals or None,
            "" if options == NULL else text("options", options),
        ))
    return call.status


cdef int ask(cpso_swarm* swarm, const double** points, size_t* n, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        require("points", points)
        require("n", n)
        points[0], n[0] = NULL, 0
        with look_up("swarm", swarm, Session) as session:
            asked = session.ask()
            points[0], n[0] = <double*>address(asked), len(asked)
    return call.status


cdef int tell(cpso_swarm* swarm, const double* values, size_t n, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        require("values", values)
        with look_up("swarm", swarm, Session) as session:
            session.expect("tell", n).tell(copied("values", values, n))
            session.note_progress()
    return call.status


cdef int tell_constrained(
    cpso_swarm* swarm, const double* values, size_t n, const double* constraints, size_t m, cpso_error* error
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        with look_up("swarm", swarm, Session) as session:
            session.expect("tell_constrained", n)
            session.require_sizes(m=m)
            rows = copied("constraints", constraints, n * m).reshape(n, m)
            session.swarm.tell(session.answer(copied("values", values, n), rows))
            session.note_progress()
    return call.status


cdef int run_with(
    str name, Form form, cpso_swarm* swarm, void* objective, void* user_data, int workers, cpso_error* error
) noexcept:
    cdef Call call = entered(error)
    with call:
        fun = callback(call, form, objective, user_data)
        with look_up("swarm", swarm, Session) as session:
            progress = None if session.progress is None else progress_callback(
                call, session.progress[0], session.progress[1]
            )
            session.run(name, fun, workers, progress)
    return call.status


cdef int run(
    cpso_swarm* swarm, cpso_objective objective, void* user_data, int workers, cpso_error* error
) noexcept with gil:
    return run_with("run", POINT, swarm, <void*>objective, user_data, workers, error)


cdef int run_batch(
    cpso_swarm* swarm, cpso_batch objective, void* user_data, int workers, cpso_error* error
) noexcept with gil:
    return run_with("run_batch", BATCH, swarm, <void*>objective, user_data, workers, error)


cdef int run_gradient(
    cpso_swarm* swarm, cpso_gradient objective, void* user_data, int workers, cpso_error* error
) noexcept with gil:
    return run_with("run_gradient", GRADIENT, swarm, <void*>objective, user_data, workers, error)


cdef int run_constrained(
    cpso_swarm* swarm, cpso_constrained objective, void* user_data, int workers, cpso_error* error
) noexcept with gil:
    return run_with("run_constrained", CONSTRAINED, swarm, <void*>objective, user_data, workers, error)


cdef int stop(cpso_swarm* swarm, cpso_error* error) noexcept nogil:
    if request_stop(<size_t>swarm):
        return CPSO_OK
    if error != NULL:
        strcpy(error.message, b"swarm must come from swarm_new, and must not have been freed")
    return CPSO_BAD_ARGUMENT


cdef int set_progress(cpso_swarm* swarm, cpso_progress progress, void* user_data, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        with look_up("swarm", swarm, Session) as session:
            session.progress = None if progress == NULL else (<size_t><void*>progress, <size_t>user_data)
    return call.status


cdef int suggest(cpso_swarm* swarm, int64_t* id, double* x, size_t d, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        with look_up("swarm", swarm, Session) as session:
            session.require_sizes(d=d)
            hand_over(None, id, x)
            hand_over(session.suggest(), id, x)
    return call.status


cdef int report(
    cpso_swarm* swarm, int64_t id, double value, const double* constraints, size_t m, cpso_error* error
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        with look_up("swarm", swarm, Session) as session:
            session.require_sizes(m=m)
            session.swarm.report(id, session.answer(value, copied("constraints", constraints, m)))
            session.note_progress()
    return call.status


cdef int pending(
    cpso_swarm* swarm, size_t index, int64_t* id, double* x, size_t d, cpso_error* error
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        with look_up("swarm", swarm, Session) as session:
            session.require_sizes(d=d)
            out = session.swarm.pending
            hand_over(out[index] if index < <size_t>len(out) else None, id, x)
    return call.status


cdef int result(cpso_swarm* swarm, cpso_result* out, double* x, size_t d, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        require("result", out)
        require("x", x)
        session = look_up("swarm", swarm, Session)
        session.require_sizes(d=d)
        best = session.result()
        memcpy(x, address(best.x), d * sizeof(double))
        describe(best, out)
    return call.status


cdef int result_constraints(cpso_swarm* swarm, double* constraints, size_t m, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        require("constraints", constraints)
        session = look_up("swarm", swarm, Session)
        session.require_sizes(m=m)
        values = session.best_constraints()
        memcpy(constraints, address(values), m * sizeof(double))
    return call.status


cdef int result_field(
    cpso_swarm* swarm, const char* name, double* values, size_t count, cpso_error* error
) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        require("values", values)
        field = look_up("swarm", swarm, Session).field(text("name", name), count)
        memcpy(values, address(field), count * sizeof(double))
    return call.status


cdef int save(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        with look_up("swarm", swarm, Session) as session:
            session.swarm.save(text("path", path))
    return call.status


cdef int load(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        with look_up("swarm", swarm, Session) as session:
            session.load(text("path", path))
    return call.status


cdef int checkpoint(cpso_swarm* swarm, const char* path, cpso_error* error) noexcept with gil:
    cdef Call call = entered(error)
    with call:
        with look_up("swarm", swarm, Session) as session:
            session.keep_in(text("path", path))
    return call.status


cdef int swarm_free(cpso_swarm* swarm, cpso_error* error) noexcept with gil:
    return release("swarm", swarm, Session, error)


cdef cpso_api table = cpso_api(
    version=CPSO_API_VERSION, space_new=space_new, space_add=space_add, space_add_dependent=space_add_dependent,
    space_add_choice=space_add_choice, space_free=space_free, swarm_new=swarm_new, ask=ask, tell=tell, run=run,
    result=result, swarm_free=swarm_free, space_set_step=space_set_step, space_set_condition=space_set_condition,
    space_add_constraint=space_add_constraint, tell_constrained=tell_constrained, run_constrained=run_constrained,
    result_constraints=result_constraints, suggest=suggest, report=report, pending=pending, save=save, load=load,
    checkpoint=checkpoint, stop=stop, set_progress=set_progress, result_field=result_field, run_batch=run_batch,
    run_gradient=run_gradient,
)
cdef tuple VERSIONS = (1, 200, CPSO_API_VERSION)
cdef cpso_api[3] tables  # One for each, since a program may compare the table's version with its own.
for place, version in enumerate(VERSIONS):
    tables[<int>place] = table
    tables[<int>place].version = version


def get(version):
    """A capsule with a table that serves programs written for that version."""
    if version not in VERSIONS:
        raise ValueError(
            f"the program wants version {version} of the function table, but the installed cpso has versions "
            f"1, 200 and {CPSO_API_VERSION}. Upgrade cpso, or compile the program with its header."
        )
    return PyCapsule_New(&tables[<int>VERSIONS.index(version)], "cpso.api", NULL)
