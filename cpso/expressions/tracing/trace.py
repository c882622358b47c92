"""One run of a function on symbols."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import takewhile
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from cpso._checks import show
from cpso._notes import add_note
from cpso.expressions.graph import Graph, Ids
from cpso.expressions.tracing.refusals import PLAIN, REFUSALS, is_library, refusal, refuse
from cpso.expressions.tracing.scope import Scope
from cpso.expressions.tracing.symbols import Symbol, graph_of, has_symbols, lift, lifted, widest

if TYPE_CHECKING:  # A function never pays for importing the parser.
    from cpso.expressions.compiler import Compiler

_COMPARE = "Write np.where({name} == {option}, a, b), and | to join such comparisons"


class Trace:
    """Hands out symbols for `variables` numbers, and runs a function on them."""

    def __init__(self, variables: int, literal: bool = False) -> None:
        """Start an empty graph."""
        self.graph = Graph(variables, literal)

    def symbol(self, ids: Ids, kind: str = "f") -> Symbol:
        """Return a variable as one of Python's numbers, or an array of variables."""
        if isinstance(ids, int):
            return Symbol(self.graph, ids, kind, plain=True)
        return lifted(self.graph, np.array(ids, np.int64), kind)

    def run(self, fun: Callable[..., Any], args: Sequence[Any], named: Mapping[str, Any]) -> Symbol:
        """Return what `fun` returns, as one symbol."""
        scope, refusals = Scope(self.graph), list[TypeError]()
        token = REFUSALS.set(refusals)
        try:
            args = [scope.substitute(arg) for arg in args]
            returned = scope.entry(fun)(*args, **{name: scope.substitute(arg) for name, arg in named.items()})
        except Exception as error:
            if refusals and error is not refusals[0]:
                raise refusals[0] from None
            if not refusals and (explained := _explained(error)):
                raise explained from error
            raise
        finally:
            REFUSALS.reset(token)
        if refusals:
            raise refusals[0]
        return self._as_symbol(returned, fun)

    def parse(self, compiler: Compiler, text: str, what: str) -> Symbol:
        """Return the value of a text, which may be an array. An error starts with `what`."""
        ids, truths = compiler.parse(text.strip(), what, self.graph)
        return lifted(self.graph, ids, "b" if truths else "f")

    def _as_symbol(self, returned: Any, fun: Callable[..., Any]) -> Symbol:
        if isinstance(returned, list | tuple) and returned:
            parts = [self._as_symbol(part, fun) for part in returned]
            join = (
                np.array if len({part.shape for part in parts}) == 1 else partial(np.concatenate, axis=None)
            )
            return lifted(self.graph, join([part.ids for part in parts]), widest(parts))
        numeric = has_symbols(returned) or np.asarray(returned).dtype.kind in "fiub"
        if isinstance(returned, Mapping) or not numeric:
            name = getattr(fun, "__name__", type(fun).__name__)
            advice = f". To return outputs by name, {PLAIN}" if isinstance(returned, Mapping) else ""
            raise TypeError(f"the formula {name} must return real numbers; got {show(returned)}{advice}")
        return lift(self.graph, returned)


def inlined(fun: Callable[..., Any], args: Sequence[Any], named: Mapping[str, Any]) -> Any:
    """Call a function as a part of the trace whose symbols are among its arguments."""
    given = [value.index if type(value) is Option else value for value in (*args, *named.values())]
    return Scope(graph_of(given)).entry(fun)(*args, **named)


def _explained(error: Exception) -> TypeError | None:
    """Return a refusal for an error that the symbols caused. The user's own errors just get a note."""
    frames = list(traceback.walk_tb(error.__traceback__))[::-1]
    inner = [frame.f_globals for frame, _ in takewhile(lambda at: is_library(at[0].f_globals), frames)]
    foreign = inner and not any(str(names["__name__"]).startswith("cpso.") for names in inner)
    if foreign or any(word in str(error) for word in ("Symbol", "'Option'", "dtype('O')", "read-only")):
        reason = str(error).strip().partition("\n")[0][:200]
        return refusal(
            iter(frames),
            f"gives a variable to code that needs plain numbers ({reason})",
            f"Write it with arithmetic and NumPy's common functions, or {PLAIN}",
        )
    if isinstance(error, IndexError) and "valid indices" in str(error):
        return refusal(iter(frames), "uses a variable as an index", "Write np.take(table, v) for table[v]")
    add_note(error, "cpso: the formula was being traced, with symbols for its variables")
    return None


class Option:
    """Stands for a Choice whose options are not all numbers. It can only be compared with them."""

    __slots__ = ("_name", "index", "options")

    def __init__(self, name: str, index: Any, options: Sequence[Any]) -> None:
        """`index` is the position of the chosen option."""
        self._name, self.index, self.options = name, index, options

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Option):
            pairs = ((self == option) & (other == option) for option in self.options)
            return reduce(lambda a, b: a | b, pairs)
        if has_symbols(other):
            self._refuse("compares a number that varies with")
        matches = [k for k, option in enumerate(self.options) if np.all(option == other)]
        return reduce(lambda a, b: a | b, (self.index == k for k in matches or [-1]))

    def __ne__(self, other: object) -> Any:
        return (self == other) == 0

    def _refuse(self, deed: str = "uses") -> NoReturn:
        advice = _COMPARE.format(name=self._name, option=show(self.options[0]))
        refuse(f"{deed} the Choice {self._name!r} other than to compare it with an option", advice)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        self._refuse()

    def __bool__(self, *args: Any, **options: Any) -> NoReturn:
        self._refuse()

    __array__ = __add__ = __radd__ = __mul__ = __rmul__ = __lt__ = __gt__ = __contains__ = __bool__
    __hash__ = __call__ = __getitem__ = __iter__ = __len__ = __str__ = __format__ = __bool__
