"""Stand-ins for a number and for an array, which record what is done with them."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, NoReturn

import numpy as np

from cpso.expressions.graph import Graph, Ids
from cpso.expressions.tracing.arithmetic import Operand, Operator, declare
from cpso.expressions.tracing.refusals import BRANCH, NUMBER, PLAIN, answer, refuse

# How to trace each of NumPy's functions and methods, by name. The modules that know them fill it.
HANDLERS: dict[str, Callable[..., Any]] = {}

COMPARISONS = frozenset(["LESS", "LESS_EQUAL", "GREATER", "GREATER_EQUAL", "EQUAL", "NOT_EQUAL"])
DTYPES = {
    "f": np.dtype(np.float64),
    "i": np.dtype(np.int64),
    "b": np.dtype(np.bool_),
    "c": np.dtype(np.complex128),
}
PAIR = np.dtype([("re", np.int64), ("im", np.int64)])  # The ids of a complex number

_WHOLE = frozenset(["ADD", "SUBTRACT", "MULTIPLY", "MIN", "MAX", "REMAINDER", "FLOOR_DIVIDE", "POWER"])
_WHOLE |= {"NEGATE", "SQUARE", "ABS", "SIGN"}
_WHOLE |= {"FLOOR", "CEIL", "TRUNC"} if np.floor(1).dtype.kind == "i" else set()  # From NumPy 2.1 on
_ON_TRUTHS = {
    "ADD": "OR",
    "MAX": "OR",
    "MULTIPLY": "AND",
    "MIN": "AND",
}  # As NumPy has it, and Python does not
_METHODS = {
    "sum",
    "prod",
    "mean",
    "var",
    "std",
    "min",
    "max",
    "any",
    "all",
    "cumsum",
    "cumprod",
    "dot",
    "clip",
}
_METHODS |= {"round", "take", "repeat", "diagonal", "trace", "searchsorted", "argmin", "argmax", "argsort"}
_PYTHON_KINDS = {float: "f", int: "i", bool: "b"}
SHOWN = "<Symbol of shape"  # How a symbol starts when it is written out
_REAL = "f"  # Python has one object for each such text, so `is` tells it from a WholeIf.

OPERATORS: dict[str, Operator] = {}  # By the name of a method: the common cases of that operator
_BY_UFUNC: dict[np.ufunc, Operator] = {}  # The same


class WholeIf(str):
    """The kind of Python's `2**n`, which is an int or a float as the sign of n has it. It equals "f"."""

    condition: int  # The id of a truth

    def __new__(cls, condition: int) -> WholeIf:
        """Note where the numbers are whole."""
        kind = super().__new__(cls, "f")
        kind.condition = condition
        return kind


class Symbol(Operand):
    """A number that depends on the variables.

    kind:  "f", "i", "b" or "c", as in a dtype. The ids of "c" are of the dtype PAIR
    plain: it stands for one of Python's numbers and not NumPy's, whose truths add up differently
    """

    __slots__ = ()
    __pandas_priority__ = __array_priority__ = 10_000

    shape = property(lambda self: np.shape(self.ids))
    ndim = property(lambda self: np.ndim(self.ids))
    size = property(lambda self: np.size(self.ids))
    dtype = property(lambda self: DTYPES[self.kind])
    real = property(lambda self: self._part("re"))
    imag = property(lambda self: self._part("im"))
    T = property(lambda self: wrap(self.graph, np.transpose(self.ids), self.kind))

    def _part(self, field: str) -> Any:
        if self.kind != "c":
            return self if field == "re" else np.zeros(self.shape, self.dtype)[()]
        return lifted(self.graph, self.ids[field], "f") if self.ndim else _scalar(self, self.ids[field])

    def bare(self) -> Symbol:
        """Return a symbol that is no more than its ids."""
        return self

    def flat_ids(self) -> Any:
        """Return the ids in a row. A complex number has two, the real part's first."""
        return np.ravel(self.ids).view(np.int64)

    def known(self) -> Any:
        """Return the values as a read-only array if none depends on a variable, or else None."""
        ids = self.ids
        if self.kind == "c":
            if not self.ndim or self.flat_ids().max(initial=-1) >= 0:
                return None
            values = np.empty_like(ids, np.complex128)
            values.real, values.imag = self.graph.values(ids["re"]), self.graph.values(ids["im"])
            values.flags.writeable = False
            return values
        if type(ids) is int or (ids.size and (ids.flat[0] >= 0 or ids.max() >= 0)):
            return None
        values = self.graph.values(ids).astype(self.dtype)
        values.flags.writeable = False
        return values

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__":
            if type(self) is SymbolArray and len(inputs) == 2 and not options and ufunc in _BY_UFUNC:
                result = _BY_UFUNC[ufunc].apply(*inputs)
                return call(ufunc.__name__, ufunc, inputs, options) if result is None else result
            return call(ufunc.__name__, ufunc, inputs, options)
        return call(f"{ufunc.__name__}.{method}", getattr(ufunc, method), inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return call(function.__name__, function, args, options)

    def __getattr__(self, name: str) -> Any:
        """Give NumPy's methods. On an array of objects, np.sin too asks each for its method `sin`."""
        if not name.startswith("_"):
            if f".{name}" in HANDLERS:
                return lambda *args, **options: HANDLERS[f".{name}"](self, *args, **options)
            if hasattr(np.ndarray, name) and (values := self.known()) is not None:
                return getattr(values, name)
            if name in _METHODS or (name in HANDLERS and isinstance(getattr(np, name, None), np.ufunc)):
                return lambda *args, **options: call(name, getattr(np, name), (self, *args), options)
            if hasattr(np.ndarray, name) or hasattr(float, name):
                refuse(f"asks a variable for .{name}", f"Use arithmetic and NumPy's functions, or {PLAIN}")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _as_known(self, fault: str, advice: str) -> Any:
        return refuse(fault, advice) if (values := self.known()) is None else values

    def __bool__(self) -> bool:
        if (values := self.known()) is not None or self.size != 1:
            return bool(np.zeros(self.shape) if values is None else values)
        one = self.item() if self.ndim else self
        return bool(answer(one, bool, "tests a variable in code that cannot be traced", BRANCH))

    def __float__(self) -> float:
        return float(self._as_known("turns a variable into a plain number", NUMBER))

    def __index__(self) -> int:
        if self.ndim:
            return operator.index(self._as_known("uses an array of variables as an index", NUMBER))
        if self.kind not in ("i", "b"):
            refuse("uses a real variable as an index or a count", "Write int(v)")
        advice = f"Give it bounds that are closer together, or {PLAIN}"
        return int(answer(self, int, "needs the value of a variable that can have too many", advice))

    def __hash__(self) -> NoReturn:
        refuse("uses a variable as a new key of a dict or a set", f"Use a list, or {PLAIN}")

    def __int__(self) -> NoReturn:
        refuse("turns a variable into a plain number", NUMBER)

    __floor__ = __ceil__ = __trunc__ = __int__

    def __round__(self, digits: int | None = None) -> Any:
        return HANDLERS["round"](self, digits or 0)

    def __format__(self, form: str) -> str:
        return refuse("writes out a variable's value", f"Remove that, or {PLAIN}") if form else repr(self)

    def __repr__(self) -> str:
        return f"{SHOWN} {self.shape}>" if (values := self.known()) is None else repr(values)

    def __copy__(self, memo: object = None) -> Any:
        return wrap(self.graph, self.ids.copy("K"), self.kind) if self.ndim else self

    __deepcopy__ = __pos__ = __copy__

    def __neg__(self) -> Any:
        if self.kind is _REAL and type(self) is Symbol:
            return Symbol(self.graph, self.graph.unary("NEGATE", self.ids), _REAL, self.plain)
        return by_operator("NEGATE", np.negative, self)

    def __abs__(self) -> Any:
        if self.kind is _REAL and type(self) is Symbol:
            return Symbol(self.graph, self.graph.unary("ABS", self.ids), _REAL, self.plain)
        return by_operator("ABS", np.absolute, self)

    def __invert__(self) -> Any:
        if self.plain:
            refuse(
                "applies ~ to one of Python's numbers, where ~True is -2", "Write np.logical_not(condition)"
            )
        return call("invert", np.invert, (self,), {})

    def __divmod__(self, other: Any) -> Any:
        return operator.floordiv(self, other), operator.mod(self, other)


class SymbolArray(Symbol):
    """An array of such numbers, and of constants. Its views share their ids, as NumPy's their values."""

    __slots__ = ()

    flat = property(lambda self: tuple(self.flatten()))  # Not a list, where an assignment would be lost

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Any]:
        return (wrap(self.graph, self.ids[index], self.kind) for index in range(len(self.ids)))

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not int and has_symbols(key := as_known(key)):
            return HANDLERS["[]"](self, key)
        return wrap(self.graph, self.ids[key], self.kind)

    def __setitem__(self, key: Any, value: Any) -> None:
        if type(key) is not int and has_symbols(key := as_known(key)):
            HANDLERS["[]="](self, key, value)
        else:
            self.ids[key] = cast(lift(self.graph, value), self.kind).ids

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """Serve code that the trace could not reach. What it gets is no view, so it is read-only."""
        if (values := self.known()) is None:
            if dtype is not None and np.dtype(dtype) != object:
                refuse("turns variables into an array of plain numbers", NUMBER)
            values = np.fromiter(self.flat, object, self.size).reshape(self.shape)
        values = np.array(values, dtype)
        values.flags.writeable = bool(copy)
        return values


def wrap(graph: Graph, ids: Ids, kind: str = "f") -> Any:
    """Return what stands for these ids. A single constant is just a number."""
    if isinstance(ids, np.ndarray) and ids.ndim:
        return SymbolArray(graph, ids, kind)
    if kind == "c":
        pair = np.array(ids).reshape(1).view(np.int64)
        return lifted(graph, ids, kind) if pair.max() >= 0 else graph.values(pair).view(np.complex128)[0]
    ids = int(ids)
    return Symbol(graph, ids, kind) if ids >= 0 else DTYPES[kind].type(graph.values(ids))


def _scalar(like: Symbol, number: Any) -> Any:
    """Return the real number with this id, as Python's or NumPy's, whichever another symbol is."""
    value = wrap(like.graph, number)
    if isinstance(value, Symbol):
        return Symbol(like.graph, value.ids, "f", like.plain)
    return float(value) if like.plain else value


def paired(real: Ids, imaginary: Ids) -> Any:
    """Return the ids of complex numbers, from those of their parts."""
    ids = np.empty(np.broadcast(real, imaginary).shape, PAIR)
    ids["re"], ids["im"] = real, imaginary
    return ids


def parts(z: Symbol) -> tuple[Any, Any]:
    """Return the real and the imaginary part, as NumPy's floats."""
    if z.kind == "c":
        return wrap(z.graph, z.ids["re"]), wrap(z.graph, z.ids["im"])
    return wrap(z.graph, z.ids), np.float64(0)


def joined(real: Any, imaginary: Any, graph: Graph | None = None) -> Any:
    """Return the complex numbers with these parts."""
    graph = graph or graph_of(real, imaginary)
    return wrap(graph, paired(lift(graph, real).ids, lift(graph, imaginary).ids), "c")


def by_parts(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a real function to the real parts of some values, and then to the imaginary parts."""
    graph = graph_of(*values)
    pairs = [parts(cast(lift(graph, value), "c")) for value in values]
    real, imaginary = (function(*(lift(graph, part) for part in side)) for side in zip(*pairs, strict=True))
    return joined(real, imaginary, graph)


def alike(symbols: list[Symbol]) -> list[Symbol]:
    """Return symbols whose ids fit in one array: all of them complex, if one is."""
    return [cast(symbol, "c") for symbol in symbols] if any(each.kind == "c" for each in symbols) else symbols


def inexact(symbol: Symbol) -> Any:
    """Return a symbol as floats, unless it is complex."""
    return symbol if symbol.kind == "c" else cast(symbol, "f")


def symbols_in(value: Any) -> Iterator[Symbol]:
    """Yield the symbols in a value, which may be a nested list or an array of objects."""
    if isinstance(value, Symbol):
        yield value
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        for item in value.flat if isinstance(value, np.ndarray) else value:
            if type(item) not in _PYTHON_KINDS:
                yield from symbols_in(item)
    elif isinstance(value, dict):
        yield from symbols_in(list(value.values()))


def has_symbols(value: Any) -> bool:
    """Tell whether there is a symbol in a value."""
    return next(symbols_in(value), None) is not None


def graph_of(*values: Any) -> Graph:
    """Return the graph of the symbols among these values. Arrays of constants may be left from another."""
    found = None
    for symbol in symbols_in(values):
        if symbol.known() is None:
            return symbol.graph
        found = symbol.graph
    assert found is not None
    return found


def as_known(value: Any) -> Any:
    """Return a value with arrays in place of the symbols that hold only constants."""
    if isinstance(value, Symbol):
        return value if (values := value.known()) is None else values
    return type(value)(map(as_known, value)) if type(value) in (list, tuple) and has_symbols(value) else value


def lift(graph: Graph, value: Any) -> Symbol:
    """Return a number, an array or a nested list as a symbol, even if it is constant."""
    if isinstance(value, Symbol):
        if value.graph is graph:
            return value.bare()
        value = value._as_known("uses a variable that an earlier call stored", "Keep no state between calls")
    if kind := _PYTHON_KINDS.get(type(value)):
        return Symbol(graph, graph.number(float(value)), kind, plain=True)
    if isinstance(value, list | tuple | np.ndarray) and has_symbols(value):
        flat = isinstance(value, np.ndarray)
        items = alike(
            [lift(graph, item) for item in (value.flat if isinstance(value, np.ndarray) else value)]
        )
        ids = np.array([item.ids for item in items], PAIR if items[0].kind == "c" else np.int64)
        return lifted(graph, ids.reshape(np.shape(value)) if flat else ids, widest(items))
    if (isinstance(value, np.ndarray) and type(value) not in (np.ndarray, np.memmap)) or hasattr(
        value, "units"
    ):
        refuse(f"computes with a {type(value).__name__}", "Make it a plain array of numbers beforehand")
    array = np.asarray(value)
    if array.dtype == object and all(isinstance(item, numbers.Real) for item in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind == "c":
        ids = paired(lift(graph, array.real).ids, lift(graph, array.imag).ids)
        z = lifted(graph, ordered_like(ids, array) if array.ndim else ids, "c")
        z.plain = type(value) is complex
        return z
    if array.dtype.kind not in "fiub":
        refuse(f"computes with a {type(value).__name__}", "Use numbers, and arrays of them")
    kind = array.dtype.kind.replace("u", "i")
    if kind == "f" and array.dtype.itemsize < 8:
        graph.precision = max(graph.precision, float(np.finfo(array.dtype).eps))
    if not array.ndim:
        return Symbol(graph, graph.number(float(array)), kind)
    return SymbolArray(
        graph, ordered_like(graph.numbers(np.ascontiguousarray(array, np.float64)), array), kind
    )


def in_c_order(array: Any) -> bool:
    """Tell whether no axis of an array has shorter steps in memory than a later one."""
    if np.ndim(array) < 2 or array.flags.c_contiguous:
        return True
    steps = [abs(step) for step, size in zip(array.strides, array.shape, strict=True) if size > 1 and step]
    return steps == sorted(steps, reverse=True)


def ordered_like(ids: Ids, model: Any) -> Ids:
    """Return ids in the model's order in memory, which decides whether `ravel` gives a view or a copy."""
    if in_c_order(model):
        return np.ascontiguousarray(ids)
    ordered = np.empty_like(model, ids.dtype)
    ordered[...] = ids
    return ordered


def lifted(graph: Graph, ids: Ids, kind: str) -> Symbol:
    """Return a symbol for these ids, even if they are those of a constant."""
    if np.ndim(ids):
        return SymbolArray(graph, ids, kind)
    return Symbol(graph, paired(ids["re"], ids["im"])[()] if kind == "c" else int(ids), kind)


def widest(symbols: list[Symbol]) -> str:
    """Return the kind that can hold all of these."""
    kinds = {symbol.kind for symbol in symbols}
    if "c" in kinds:
        return "c"
    if "f" not in kinds:
        return "i" if "i" in kinds else "b"
    floats = [symbol.kind for symbol in symbols if symbol.kind == "f"]
    if not all(isinstance(kind, WholeIf) for kind in floats):
        return "f"
    conditions: Any = sorted({kind.condition for kind in floats if isinstance(kind, WholeIf)})
    return WholeIf(reduce(partial(symbols[0].graph.apply, "AND"), conditions))


def cast(symbol: Symbol, kind: str) -> Symbol:
    """Return a symbol as `astype` would. It may share its ids with the given one."""
    graph, ids = symbol.graph, symbol.ids
    if symbol.kind == "c" != kind:
        return lift(graph, np.not_equal(symbol, 0)) if kind == "b" else cast(lift(graph, symbol.real), kind)
    if kind == "c" != symbol.kind:
        ids = paired(ids, graph.number(0.0))
    elif kind == "b" != symbol.kind:
        ids = graph.apply("NOT_EQUAL", ids, graph.number(0.0))
    elif (symbol.kind, kind) == ("f", "i"):
        ids = graph.apply("TRUNC", ids)
        ids = ids if graph.literal else graph.apply("ADD", ids, graph.number(0.0))
    elif isinstance(kind, WholeIf) and symbol.kind == "f":
        ids = graph.apply("WHERE", kind.condition, cast(symbol, "i").ids, ids)
    return symbol if kind is symbol.kind else lifted(graph, ids, kind)


def operate(operation: str, *values: Any, graph: Graph | None = None, by_python: bool = False) -> Any:
    """Record one of OPERATIONS on values of which at least one is a symbol."""
    graph = graph or graph_of(*values)
    operands = [lift(graph, value) for value in values]
    plain = by_python and operands[0].plain and operands[-1].plain
    if operands[0].kind == "c" or operands[-1].kind == "c":
        return _with_labels(HANDLERS["complex operation"](operation, operands, plain), values)
    kind = "f" if operands[0].kind == "f" and type(operands[0].kind) is str else widest(operands)
    if kind == "b" and not plain and operation in _ON_TRUTHS:
        operation = _ON_TRUTHS[operation]
    elif operation in COMPARISONS or operation == "NOT":
        kind = "b"
    elif kind == "b" and not plain and operation in _WHOLE & {"ABS", "FLOOR", "CEIL", "TRUNC"}:
        if not graph.literal:
            return operands[0].__copy__()
    elif operation not in ("AND", "OR"):
        kind = "f" if operation not in _WHOLE else kind if kind == "f" else "i"
    ids = graph.apply(operation, *[operand.ids for operand in operands])
    if kind == "i" or type(kind) is not str:
        ids, kind = _on_whole_numbers(operation, ids, kind, operands, plain)
    if type(ids) is int:
        return Symbol(graph, ids, kind, plain)
    if ids.ndim > 1 and not all(in_c_order(operand.ids) for operand in operands):
        ids = ordered_like(
            ids, np.nditer([*(each.ids for each in operands), None], ["zerosize_ok"]).operands[-1]
        )
    return _with_labels(SymbolArray(graph, ids, kind), values)


def _with_labels(result: Any, values: tuple[Any, ...]) -> Any:
    if any(hasattr(type(value), "iloc") for value in values):
        return HANDLERS["with labels"](result, values)
    return result


def _on_whole_numbers(operation: str, ids: Ids, kind: str, operands: list[Symbol], plain: bool) -> Any:
    """Return the ids and the kind of a result, by the rules in which whole numbers differ from floats."""
    graph, last = operands[0].graph, operands[-1].ids
    zero = graph.number(0.0)
    if operation == "POWER" and plain and (last >= 0 or graph.values(last) < 0):
        whole = graph.apply("LESS_EQUAL", zero, last)
        return ids, WholeIf(graph.apply("AND", kind.condition, whole) if isinstance(kind, WholeIf) else whole)
    if kind == "i" and operation in ("REMAINDER", "FLOOR_DIVIDE") and not plain:
        ids = graph.apply("WHERE", last, ids, zero)
    if kind == "i" and operation in ("MULTIPLY", "NEGATE", "REMAINDER", "FLOOR_DIVIDE"):
        ids = ids if graph.literal else graph.apply("ADD", ids, zero)  # They have no -0.0.
    return ids, kind


def by_operator(operation: str, ufunc: np.ufunc, *values: Any) -> Any:
    """Record what one of Python's operators does."""
    for value in values:
        if isinstance(value, Symbol) and value.known() is None:
            return operate(operation, *values, graph=value.graph, by_python=True)
    return call(ufunc.__name__, ufunc, values, {})


def call(name: str, function: Callable[..., Any], args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Record a call of one of NumPy's functions, with a symbol somewhere among its arguments."""
    return HANDLERS["()"](name, function, args, options)


def _define_operator(method: str, ufunc: np.ufunc, operation: str = "") -> None:
    if operation:
        OPERATORS[method] = _BY_UFUNC[ufunc] = Operator(operation, operation in COMPARISONS)

    def forward(self: Symbol, other: Any) -> Any:
        if operation:
            result = OPERATORS[method].apply(self, other)
            return by_operator(operation, ufunc, self, other) if result is None else result
        return call(ufunc.__name__, ufunc, (self, other), {})

    def backward(self: Symbol, other: Any) -> Any:
        return forward(other, self)

    def in_place(self: Symbol, other: Any) -> Any:
        return call(ufunc.__name__, ufunc, (self, other), {"out": (self,)})

    setattr(Symbol, f"__{method}__", forward)
    if operation not in COMPARISONS:
        setattr(Symbol, f"__r{method}__", backward)
        setattr(SymbolArray, f"__i{method}__", in_place)


declare(Symbol, SymbolArray)
for _definition in [
    ("add", np.add, "ADD"),
    ("sub", np.subtract, "SUBTRACT"),
    ("mul", np.multiply, "MULTIPLY"),
    ("truediv", np.divide, "DIVIDE"),
    ("floordiv", np.floor_divide, "FLOOR_DIVIDE"),
    ("mod", np.remainder, "REMAINDER"),
    ("pow", np.power, "POWER"),
    ("lt", np.less, "LESS"),
    ("le", np.less_equal, "LESS_EQUAL"),
    ("gt", np.greater, "GREATER"),
    ("ge", np.greater_equal, "GREATER_EQUAL"),
    ("eq", np.equal, "EQUAL"),
    ("ne", np.not_equal, "NOT_EQUAL"),
    ("and", np.bitwise_and),
    ("or", np.bitwise_or),
    ("xor", np.bitwise_xor),
    ("lshift", np.left_shift),
    ("rshift", np.right_shift),
    ("matmul", np.matmul),
]:
    _define_operator(*_definition)  # type: ignore[arg-type]
