"""Values that differ from point to point in more than their numbers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any, NoReturn

import numpy as np

from cpso._checks import show
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import has_symbols

Cases = Sequence[tuple[int, Any]]  # The ids of truths that exclude each other, each with a value


class Unbound:
    """The value of a name, an attribute or a key that has none."""

    def __repr__(self) -> str:
        return "<unbound>"


UNBOUND = Unbound()


class _Opaque:
    """Only the interpreter can look into it. Any other code that tries gets a refusal."""

    __slots__ = ()

    def _refuse(self) -> NoReturn:
        refuse(
            "hands a value whose type or length depends on a variable to code that cannot be traced",
            f"Give it the same type and length in all branches, or {PLAIN}",
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in ("units", "iloc"):
            raise AttributeError(name)
        self._refuse()

    def __bool__(self, *args: Any, **options: Any) -> NoReturn:
        self._refuse()

    __array__ = __add__ = __radd__ = __mul__ = __rmul__ = __lt__ = __gt__ = __contains__ = __bool__
    __call__ = __getitem__ = __iter__ = __len__ = __str__ = __format__ = __float__ = __index__ = __bool__
    __eq__: Any = __bool__
    __ne__: Any = __bool__
    __hash__ = __bool__


class Union(_Opaque):
    """One of several objects. What is done with it is traced for each of them."""

    cases: Cases

    def __init__(self, cases: Cases) -> None:
        """Stand for the value of the case that holds."""
        self.cases = cases


class Option(Union):
    """A Choice whose options are not all numbers."""

    def __init__(self, name: str, index: Any, options: Sequence[Any]) -> None:
        """`index` is the position of the chosen option."""
        self._name, self.index, self.options = name, index, options

    @cached_property
    def cases(self) -> Cases:  # type: ignore[override]
        """A case for each option."""
        return [((self.index == k).ids, option) for k, option in enumerate(self.options)]

    def __eq__(self, other: object) -> Any:
        if has_symbols(other):
            self._refuse()
        matches = [k for k, option in enumerate(self.options) if np.all(option == other)]
        return reduce(lambda a, b: a | b, (self.index == k for k in matches or [-1]))

    def __ne__(self, other: object) -> Any:
        return (self == other) == 0

    __hash__ = _Opaque.__bool__

    def _refuse(self) -> NoReturn:
        refuse(
            f"hands the Choice {self._name!r} to code that cannot be traced",
            f"Test it yourself, as in `if {self._name} == {show(self.options[0])}`, or {PLAIN}",
        )


class Maybe(_Opaque):
    """An entry of a list that is there only where a truth holds."""

    __slots__ = ("truth", "value")

    def __init__(self, truth: int, value: Any) -> None:
        """`truth` is an id."""
        self.truth, self.value = truth, value


class Distinct(list[Any]):
    """A set of variables, as a ragged list. It can be counted, searched and gone through."""

    def _refuse(self, *args: Any) -> NoReturn:
        refuse("changes or compares a set of variables", f"Use a list, or {PLAIN}")

    def __getattr__(self, name: str) -> Any:
        if hasattr(set, name):
            self._refuse()
        raise AttributeError(name)

    __eq__ = __ne__ = __le__ = __lt__ = __ge__ = __gt__ = __and__ = __or__ = __xor__ = __sub__ = _refuse
    __rand__ = __ror__ = __rxor__ = __rsub__ = pop = remove = copy = _refuse


class Unwritten(str):
    """A text with a variable's value in it. It may serve as a message, but nothing may read it."""

    __slots__ = ()

    def refuse(self, *args: Any) -> NoReturn:
        """Refuse any use of the characters."""
        refuse("uses a variable's value as text", f"Compute with the number itself, or {PLAIN}")

    __eq__ = __ne__ = __lt__ = __gt__ = __hash__ = __float__ = __int__ = __len__ = refuse
    __getitem__ = __iter__ = __contains__ = refuse
