"""The function table of cpso.h. No exception gets past its functions.

A handle is a serial number, not an address, so one that is freed or of the wrong kind is an error, not a crash.
"""

from itertools import count as counter

from cpython.pycapsule cimport PyCapsule_New
from cpso_api cimport (
    CPSO_API_VERSION, CPSO_BAD_ARGUMENT, CPSO_BAD_STATE, CPSO_EMPTY, CPSO_FAILED, CPSO_INTEGER, CPSO_INTERRUPTED,
    CPSO_MESSAGE_SIZE, CPSO_NO_MEMORY, CPSO_OK, CPSO_REAL, CPSO_SWAP, cpso_api, cpso_error, cpso_objective,
    cpso_result, cpso_space, cpso_swarm,
)
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from cpso._core.support.buffers cimport address
from cpso._core.engine.loop cimport Engine

from cpso._capi.options import new_swarm
from cpso._checks import real_number
from cpso._core.objectives.foreign import ForeignObjective
from cpso.run.objective import staffed
from cpso.run.parallel import checked_workers
from cpso.space import Choice, Integer, Space
from cpso.space.variables import MAX_OPTIONS


cdef dict handles = {}
cdef object serials = counter(1)


class OutOfTurn(Exception):
    """A call that the swarm cannot serve now."""


cdef class Draft:
    """A space while its variables are added."""

    cdef dict variables
    cdef str crossed

    def __init__(self, str crossed):
        self.variables, self.crossed = {}, crossed

    cdef int add(self, const char* name, variable) except -1:
        label = text("name", name)
        if label in self.variables:
            raise ValueError(f"the space already has a variable named {label!r}")
        self.variables[label] = variable
        return CPSO_OK


cdef class Session:
    """A swarm. Entering it claims it for one call."""

    cdef object swarm
    cdef Engine engine
    cdef bint busy

    def __init__(self, swarm):
        self.swarm, self.engine = swarm, swarm._engine

    def __enter__(self):
        if self.busy:
            raise OutOfTurn("the swarm is in another call; it serves one at a time")
        self.busy = True

    def __exit__(self, kind, error, traceback):
        self.busy = False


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
    if isinstance(exception, OutOfTurn):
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
            del handles[<size_t>handle]
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef object between(int kind, low, high):
    if kind != CPSO_REAL and kind != CPSO_INTEGER:
        raise ValueError(f"kind must be CPSO_REAL or CPSO_INTEGER; got {kind}")
    return Integer(low, high) if kind == CPSO_INTEGER else (low, high)


cdef int space_new(cpso_space** space, int crossed, cpso_error* error) noexcept with gil:
    try:
        require("space", space)
        space[0] = NULL
        if crossed != CPSO_EMPTY and crossed != CPSO_SWAP:
            raise ValueError(f"crossed must be CPSO_EMPTY or CPSO_SWAP; got {crossed}")
        space[0] = <cpso_space*>register(Draft("swap" if crossed == CPSO_SWAP else "empty"))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int space_add(
    cpso_space* space, const char* name, int kind, double low, double high, cpso_error* error
) noexcept with gil:
    try:
        return (<Draft>look_up("space", space, Draft)).add(name, between(kind, low, high))
    except BaseException as exception:
        return failure(exception, error)


cdef int space_add_dependent(
    cpso_space* space, const char* name, int kind, const char* low, const char* high, cpso_error* error
) noexcept with gil:
    try:
        return (<Draft>look_up("space", space, Draft)).add(name, between(kind, text("low", low), text("high", high)))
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
        return (<Draft>look_up("space", space, Draft)).add(name, Choice(numbers))
    except BaseException as exception:
        return failure(exception, error)


cdef int space_free(cpso_space* space, cpso_error* error) noexcept with gil:
    return release("space", space, Draft, error)


cdef int swarm_new(
    cpso_swarm** swarm, const cpso_space* space, const char* method, uint64_t seed, int64_t max_evals,
    const char* options, cpso_error* error,
) noexcept with gil:
    cdef Draft draft
    try:
        require("swarm", swarm)
        swarm[0] = NULL
        draft = look_up("space", space, Draft)
        swarm[0] = <cpso_swarm*>register(Session(new_swarm(
            Space(draft.variables, draft.crossed),
            "auto" if method == NULL else text("method", method),
            seed,
            max_evals or None,
            "" if options == NULL else text("options", options),
        )))
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int ask(cpso_swarm* swarm, const double** points, size_t* n, cpso_error* error) noexcept with gil:
    cdef Session session
    try:
        require("points", points)
        require("n", n)
        points[0], n[0] = NULL, 0
        session = look_up("swarm", swarm, Session)
        with session:
            with nogil:
                session.engine.next_batch()
            points[0], n[0] = session.engine.trials.x, session.engine.trials.pending
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int tell(cpso_swarm* swarm, const double* values, size_t n, cpso_error* error) noexcept with gil:
    cdef Session session
    try:
        require("values", values)
        session = look_up("swarm", swarm, Session)
        with session:
            if not session.engine.trials.pending:
                raise OutOfTurn("no points wait for values: call ask before each tell")
            if n != <size_t>session.engine.trials.pending:
                raise ValueError(f"n must be {session.engine.trials.pending}, as ask gave; got {n}")
            memcpy(session.engine.trials.objectives, values, n * sizeof(double))
            with nogil:
                session.engine.accept()
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int run(
    cpso_swarm* swarm, cpso_objective objective, void* user_data, int workers, cpso_error* error
) noexcept with gil:
    cdef Session session
    try:
        require("objective", <void*>objective)
        session = look_up("swarm", swarm, Session)
        foreign = ForeignObjective(
            <size_t><void*>objective, <size_t>user_data, batch=False, wide=sizeof(size_t) == 8, array_first=False
        )
        with session, staffed(foreign, checked_workers(workers)) as pool:
            session.engine.advance(foreign, pool)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int result(cpso_swarm* swarm, cpso_result* out, double* x, size_t d, cpso_error* error) noexcept with gil:
    cdef Session session
    try:
        require("result", out)
        require("x", x)
        session = look_up("swarm", swarm, Session)
        if d != <size_t>session.engine.region.d:
            raise ValueError(f"d must be {session.engine.region.d}, the number of variables; got {d}")
        with session:
            best = session.swarm.result()
            memcpy(x, address(best.x), d * sizeof(double))
            out.fun, out.nfev, out.nit, out.success = best.fun, best.nfev, best.nit, best.success
            write(out.message, best.message)
        return CPSO_OK
    except BaseException as exception:
        return failure(exception, error)


cdef int swarm_free(cpso_swarm* swarm, cpso_error* error) noexcept with gil:
    return release("swarm", swarm, Session, error)


cdef cpso_api table = cpso_api(
    version=CPSO_API_VERSION, space_new=space_new, space_add=space_add, space_add_dependent=space_add_dependent,
    space_add_choice=space_add_choice, space_free=space_free, swarm_new=swarm_new, ask=ask, tell=tell, run=run,
    result=result, swarm_free=swarm_free,
)


def get(version):
    """A capsule with a table that serves programs written for that version."""
    if not 1 <= version <= CPSO_API_VERSION:
        raise ValueError(
            f"the program wants version {version} of the function table, but the installed cpso has versions "
            f"1 to {CPSO_API_VERSION}. Upgrade cpso, or compile the program with its header."
        )
    return PyCapsule_New(&table, "cpso.api", NULL)
