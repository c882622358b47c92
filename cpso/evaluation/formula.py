"""`formula`: a Python function that runs in the kernels."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Sequence
from types import MethodType
from typing import TYPE_CHECKING, Any, overload

from cpso._checks import flag, function
from cpso.evaluation.check import PLAINLY

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from cpso._core.support.machine import Machine


class Formula:
    """A function that is traced and compiled when a run starts. `cpso.formula` makes one."""

    fun: Callable[..., Any]
    changing = False  # What it reads changes during the run, so it is traced anew for each batch.
    check = True  # A run compares it with `fun`.
    # The variables of the latest run, if it took keywords, each with its options if those are not numbers.
    # A call from Python makes symbols of the same arguments, and so gets the same bits.
    variables: dict[str, Sequence[Any] | None] | None = None
    latest: tuple[Any, Machine] | None = None  # The graph of the latest trace, and its machine
    derived: tuple[Machine, Machine] | None = None  # Such a machine, and the one that adds its gradient

    def __init__(self, fun: Callable[..., Any], changing: bool = False, check: bool = True) -> None:
        """Trace nothing yet."""
        functools.update_wrapper(self, fun, updated=())
        self.fun, self.changing, self.check = fun, changing, check

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        """Return what the kernels compute, for the arguments of `fun` or for the rows of an (n, d) array.

        Each call traces `fun` again, since what it reads may have changed.
        """
        if PLAINLY.get() and self.check and not (args and getattr(args[0], "ndim", 0) == 2):
            return self.plain(*args, **named)
        from cpso.evaluation.compiling import call_formula

        return call_formula(self, args, named)

    @property
    def plain(self) -> Any:
        """The function for plain numbers. A `WeightedSum` has another one for symbols."""
        owner = getattr(self.fun, "__self__", None)
        return owner if getattr(owner, "_on_symbols", None) == self.fun else self.fun

    def jacobian(self, /, *args: Any, **named: Any) -> NDArray[np.float64]:
        """Return exact derivatives: of shape (d,) if the formula gives one number, and (m, d) if it gives m.

        The arguments are those of a call. The rows of an (n, d) array give n such results. Where the
        variables are separate arguments, the columns follow the order of those.

        >>> formula(lambda x: x[0] * x[1] ** 2).jacobian([3, 2])
        array([ 4., 12.])
        """
        from cpso.evaluation.compiling import jacobian_of

        return jacobian_of(self, args, named)

    def __get__(self, instance: object, owner: type | None = None) -> Formula:
        """Bind as a method does."""
        return self if instance is None else Formula(MethodType(self.fun, instance), check=self.check)

    def __repr__(self) -> str:
        """Return the call that makes this formula."""
        return f"formula({getattr(self, '__name__', self.fun)})"

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Pickle by name where that can be imported, as a function does, and otherwise by value."""
        name = getattr(self, "__qualname__", "")
        if self.__module__ != "__main__" and getattr(sys.modules.get(self.__module__), name, None) is self:
            return name
        import cloudpickle  # type: ignore[import-untyped]

        state = {"variables": self.variables, "check": self.check}
        return _unpickled, (cloudpickle.dumps(self.fun), self.changing), state


def _unpickled(fun: bytes, changing: bool) -> Formula:
    import pickle

    return Formula(pickle.loads(fun), changing)


@overload
def formula(fun: Callable[..., Any], *, check: bool = True) -> Formula: ...
@overload
def formula(*, check: bool = True) -> Callable[[Callable[..., Any]], Formula]: ...
def formula(fun: Any = ..., *, check: bool = True) -> Any:
    """Compile a function of one point, so that it runs in the vector kernels, on all threads.

    `fun` is run once, on symbols, when the variables are known. It takes a point, or the variables by name
    with `keywords=True`, and serves as an objective or in a `Constraint`. It may branch, loop, and use
    `math`, NumPy and parts of SciPy. Where it would raise, its value is NaN. Whatever cannot be traced, such
    as a random number, raises a TypeError that gives the line and what to write instead.

    A run compares the formula with `fun` at a few valid points before it begins, and at its result. With
    `check=False`, or as `@formula(check=False)`, it does not.

    >>> import numpy as np
    >>> @formula
    ... def bowl(x):
    ...     return np.sum((x - 1) ** 2)
    >>> bowl([1, 3])
    4.0
    """
    check = flag("check", check)
    if fun is ...:
        return functools.partial(formula, check=check)
    if isinstance(fun, str):
        raise TypeError(f"text is a formula as it is, so pass it without cpso.formula; got {fun!r}")
    function("a formula", fun)
    if isinstance(fun, Formula):
        return fun if check or not fun.check else Formula(fun.fun, check=False)
    return Formula(getattr(fun, "_on_symbols", fun), check=check)
