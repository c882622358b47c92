"""Real frames that look like the interpreted ones, for debuggers, warnings and tracebacks."""

from __future__ import annotations

import sys
from types import FunctionType, TracebackType
from typing import Any

from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.refusals import Line

LOOKS_AT_CALLER = frozenset(["breakpoint", "set_trace", "_getframe", "currentframe", "warn"])


def from_users_frame(state: State, callee: Any, args: Any, named: Any) -> Any:
    """Call something from a frame that has the running function's file, line, globals and variables."""
    frame = state.level
    if not hasattr(frame, "function"):
        return callee(*args, **named)
    scope = frame.variables() | {"__call__": callee, "__args__": args, "__named__": named}
    return _evaluated("__call__(*__args__, **__named__)", frame.function, frame.line(), scope)


def users_traceback(state: State, error: BaseException) -> TracebackType | None:
    """Return an error's traceback with the user's functions in place of the interpreter's."""
    entries, entry = list[TracebackType](), error.__traceback__
    while entry is not None:
        if str(entry.tb_frame.f_globals.get("__name__")).startswith(f"{__package__}."):
            entries.clear()
        else:
            entries.append(entry)
        entry = entry.tb_next
    inner = entries[0] if entries else None
    for function, line in state.whereabouts.get(id(error), (error, []))[1]:
        frame = _evaluated("__call__()", function, line, {"__call__": sys._getframe})
        inner = TracebackType(inner, frame, -1, line[2])
    return inner


def _evaluated(text: str, function: FunctionType, line: Line, scope: dict[str, Any]) -> Any:
    code = compile(text, line[1], "eval").replace(co_firstlineno=line[2], co_name=function.__code__.co_name)
    return eval(code, function.__globals__, scope)
