"""One run of a function on symbols."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cpso._checks import show
from cpso._notes import add_note
from cpso.expressions.graph import Graph, Ids
from cpso.expressions.tracing.logic import Box, Logic
from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python.calls import call
from cpso.expressions.tracing.python.introspection import users_traceback
from cpso.expressions.tracing.python.results import definite, with_failures
from cpso.expressions.tracing.refusals import PLAIN, TRACING, refuse
from cpso.expressions.tracing.symbols import Symbol, alike, has_symbols, lift, lifted, widest
from cpso.expressions.tracing.unions import Union

if TYPE_CHECKING:  # A function never pays for importing the parser.
    from cpso.expressions.compiler import Compiler


class Trace:
    """Hands out symbols for `variables` numbers, and runs a function on them."""

    def __init__(self, variables: int, literal: bool = False, box: Box | None = None) -> None:
        """Start an empty graph. The box of the variables tells how many cases an index or a count has."""
        self.graph, self.box = Graph(variables, literal), box

    def symbol(self, ids: Ids, kind: str = "f") -> Symbol:
        """Return a variable as one of Python's numbers, or an array of variables."""
        if isinstance(ids, int):
            return Symbol(self.graph, ids, kind, plain=True)
        return lifted(self.graph, np.array(ids, np.int64), kind)

    def either(self, test: Symbol, a: Any, b: Any) -> Any:
        """Return `a if test else b` as an argument for `run`, whatever their types."""
        state = State(Logic(self.graph, self.box), call)
        return state.choose(test.ids, a, b)

    def run(self, fun: Callable[..., Any], args: Sequence[Any], named: Mapping[str, Any]) -> Symbol:
        """Return what `fun` returns, as one symbol."""
        state = State(Logic(self.graph, self.box), call)
        given = (*args, *named.values())
        state.values.irregular = any(isinstance(value, Union) for value in given)
        token = TRACING.set(state)
        try:
            with np.errstate(all="ignore"):  # A branch may compute with constants that it is never taken for.
                with state.managers:
                    returned = definite(state, call(state, fun, tuple(args), dict(named)))
                result = with_failures(state, self._as_symbol(returned, fun))
            if state.refusals:
                raise state.refusals[0]
        except BaseException as caught:
            state.memory.restore()
            if not isinstance(caught, Exception):
                raise
            error = state.refusals[0] if state.refusals else caught
            if error is not state.refusal:
                add_note(error, "cpso: the formula was being traced, with symbols for its variables")
        else:
            state.memory.clear_away()
            return result
        finally:
            TRACING.reset(token)
        raise error.with_traceback(users_traceback(state, error))

    def parse(self, compiler: Compiler, text: str, what: str) -> Symbol:
        """Return the value of a text, which may be an array. An error starts with `what`."""
        ids, truths = compiler.parse(text.strip(), what, self.graph)
        return lifted(self.graph, ids, "b" if truths else "f")

    def _as_symbol(self, returned: Any, fun: Callable[..., Any]) -> Symbol:
        if isinstance(returned, list | tuple) and returned:
            parts = alike([self._as_symbol(part, fun) for part in returned])
            join = (
                np.array if len({part.shape for part in parts}) == 1 else partial(np.concatenate, axis=None)
            )
            return lifted(self.graph, join([part.ids for part in parts]), widest(parts))
        numeric = has_symbols(returned) or np.asarray(returned).dtype.kind in "fiubc"
        if isinstance(returned, Mapping) or not numeric:
            name = getattr(fun, "__name__", type(fun).__name__)
            advice = f". To return outputs by name, {PLAIN}" if isinstance(returned, Mapping) else ""
            raise TypeError(f"the formula {name} must return real numbers; got {show(returned)}{advice}")
        result = lift(self.graph, returned)
        if result.kind == "c" and self.graph.literal:
            raise TypeError("a limit must be a real number; got a complex one")
        return result


def inlined(fun: Callable[..., Any], args: Sequence[Any], named: Mapping[str, Any]) -> Any:
    """Call a function as a part of the trace whose symbols are among its arguments."""
    if (state := TRACING.get()) is None:
        refuse("uses a variable that an earlier call stored", "Keep no state between calls")
    return call(state, fun, tuple(args), dict(named))
