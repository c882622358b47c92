"""From a call of NumPy to its handler: constants, `out=` and `where=`, and what no handler takes."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.standins import load_deferred, stand_in_for
from cpso.expressions.tracing.symbols import (
    HANDLERS,
    Symbol,
    SymbolArray,
    as_known,
    graph_of,
    has_symbols,
    in_c_order,
    lift,
    ordered_like,
    symbols_in,
)

_Handler = TypeVar("_Handler", bound=Callable[..., Any])

# These may return a view, or an array to be written to, so they are traced even on constants.
ALWAYS_TRACED: set[str] = set()
# NumPy itself carries these out, on the ids.
MOVING: set[str] = set()


def handles(*names: str) -> Callable[[_Handler], _Handler]:
    """Register a handler for functions, for methods (".copy") or for those of a ufunc ("add.reduce")."""

    def register(handler: _Handler) -> _Handler:
        HANDLERS.update(dict.fromkeys(names, handler))
        return handler

    return register


@handles("()")
def _dispatch(name: str, function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    is_ufunc = isinstance(function, np.ufunc)
    if name not in HANDLERS:
        load_deferred()
    elif is_ufunc and not options and _is_one_row(args) and getattr(np, name, None) is function:
        return HANDLERS[name](*args)
    if f"linalg.{name}" in HANDLERS and function is getattr(np.linalg, name, None):
        name = f"linalg.{name}"  # It differs from its namesake in NumPy.
    if is_ufunc and len(args) > function.nin:
        args, options = args[: function.nin], {**options, "out": args[function.nin :]}
    if any(hasattr(type(arg), "iloc") for arg in args) and options.get("out") is None:
        return HANDLERS["call with labels"](name, function, args, options)
    if any(hasattr(type(arg), "spread_mask") for arg in args) and options.get("out") is None:
        return HANDLERS["call with a mask"](
            name, function, args, {k: v for k, v in options.items() if k != "out"}
        )
    if (out := options.get("out")) is not None:
        return _stored(out[0] if isinstance(out, tuple) else out, name, function, args, options)
    options = {key: value for key, value in options.items() if key != "out"}
    given = (args, options)
    if name not in ALWAYS_TRACED and all(symbol.known() is not None for symbol in symbols_in(given)):
        result = function(*as_known(args), **{key: as_known(value) for key, value in options.items()})
        return writable(graph_of(given), result) if has_symbols(given) else result
    module = getattr(function, "__module__", None) or "numpy"
    if name not in HANDLERS or not module.startswith("numpy") or _is_foreign(name, function):
        if (stand_in := stand_in_for(function)) is not None:
            return stand_in.function(*args, **options)
        refuse(
            f"calls {name} on a variable",
            f"Write it with arithmetic and NumPy's common functions, or {PLAIN}",
        )
    if options.get("dtype") is not None and np.dtype(options["dtype"]) == np.float64 and is_ufunc:
        args, options = tuple(arg * 1.0 for arg in args), {**options, "dtype": None}
    options = {key: value for key, value in options.items() if not (key == "dtype" and value is None)}
    try:
        return _in_numpys_order(HANDLERS[name](*args, **options), name, function, args, options)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
    taken = ", ".join(inspect.signature(HANDLERS[name]).parameters)
    return refuse(f"calls {name} with these arguments", f"Pass only {taken}, or {PLAIN}")


def _is_one_row(args: tuple[Any, ...]) -> bool:
    """Tell whether the only argument is a vector that varies, to which no special case applies."""
    return (
        len(args) == 1 and type(args[0]) is SymbolArray and args[0].ids.ndim == 1 and args[0].known() is None
    )


def _in_numpys_order(result: Any, name: str, function: Any, args: Any, options: dict[str, Any]) -> Any:
    """Lay a new array out in memory as NumPy does, by having NumPy compute one from arrays of ones."""
    if name in MOVING or type(result) is not SymbolArray or result.ndim < 2:
        return result
    arrays = [arg.ids if isinstance(arg, Symbol) else arg for arg in args]
    if all(in_c_order(array) for array in arrays if isinstance(array, np.ndarray)):
        return result if result.ids.flags.c_contiguous else result.copy()
    with suppress(Exception), np.errstate(all="ignore"):
        model = function(*map(_dummy, args), **{key: _dummy(value) for key, value in options.items()})
        if model.shape == result.shape:
            return SymbolArray(result.graph, ordered_like(result.ids, model), result.kind)
    return result


def _dummy(value: Any) -> Any:
    if isinstance(value, Symbol):
        return np.ones_like(value.ids, value.dtype)
    return list(map(_dummy, value)) if isinstance(value, list | tuple) and has_symbols(value) else value


def _is_foreign(name: str, function: Any) -> bool:
    """Tell a function from NumPy's usual one of the same name, as np.emath.sqrt is not np.sqrt."""
    return (
        "." not in name
        and not any(getattr(home, name, None) is function for home in (np, np.linalg))
        and (name != "sliding_window_view")
    )


def _stored(out: Any, name: str, function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    options = {key: value for key, value in options.items() if key != "out"}
    wanted = options.pop("where", True) if isinstance(function, np.ufunc) else True
    casting = options.pop("casting", "same_kind")
    result = _dispatch(name, function, args, options)
    if wanted is not True:
        result = np.where(wanted, result, out)
    if not isinstance(out, SymbolArray) and has_symbols(result := as_known(result)):
        refuse(
            "changes an array of plain numbers in place",
            "Write a = a + b for a += b, or make that array within the formula, by np.zeros or np.array",
        )
    if isinstance(function, np.ufunc) and not np.can_cast(result.dtype, out.dtype, casting):
        raise TypeError(f"cannot store the {result.dtype} result of {name} in an array of {out.dtype}")
    out[...] = result
    return out


def writable(graph: Any, result: Any) -> Any:
    """Return a new array of floats as a symbol, so that variables can later be stored in it."""
    if type(result) is np.ndarray and result.ndim and result.dtype.char in "dD" and result.flags.writeable:
        return lift(graph, result)
    return result
