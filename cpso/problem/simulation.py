"""`Simulation`: a function whose calls are expensive and repeatable."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

from cpso._checks import function, real_number, show


class Hopeless(Exception):
    """Ends a run whose calls all fail. The run's `excuse` says why."""


class Simulation:
    """A function whose calls are expensive and repeatable, and may fail. No point is run twice.

    timeout: seconds after which a call is killed, with the processes that it started. Calls then run in a
             worker process, even with `workers=1`
    catch:   a class of exception, or several, that `fun` raises where it has no answer
    log:     a CSV file that gains a row as each call ends. `known=` reads it

    A call that is killed or caught counts as NaN, and in `Result.nfailed`.

    >>> import cpso
    >>> model = Simulation(lambda n: {"cost": (n - 3) ** 2})
    >>> result = cpso.minimize(model, {"n": cpso.Integer(0, 9)}, objective="cost", keywords=True)
    >>> result.params, result.nfev
    ({'n': 3}, 10)
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        *,
        timeout: float | None = None,
        catch: type[BaseException] | Sequence[type[BaseException]] = (),
        log: str | os.PathLike[str] | None = None,
    ) -> None:
        """Check the arguments, and touch no file yet."""
        function("a Simulation's fun", fun)
        if isinstance(fun, Simulation):
            raise TypeError("fun is a Simulation already: give timeout, catch and log to that one")
        if timeout is not None:
            timeout = timeout.total_seconds() if hasattr(timeout, "total_seconds") else timeout
            if real_number("timeout", timeout) <= 0:
                raise ValueError(f"timeout must be seconds above 0, or None for no limit; got {timeout!r}")
        caught = tuple(catch) if isinstance(catch, list | tuple | set) else () if catch is None else (catch,)
        if not all(isinstance(kind, type) and issubclass(kind, BaseException) for kind in caught):
            raise TypeError(
                f"catch must be a class of exception, such as ValueError, or several; got {show(catch)}"
            )
        if log is not None and not isinstance(log, str | os.PathLike):
            raise TypeError(f"log must be the path of a file, such as 'runs.csv'; got {show(log)}")
        self.fun, self.catch, self.log = fun, caught, log
        self.timeout = None if timeout is None else float(timeout)

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        """Call `fun` as it is: with no timeout, nothing caught and nothing logged."""
        return self.fun(*args, **named)

    def _is_yet_to_write(self, path: Any) -> bool:
        """Tell whether a path is the log, which no run has begun."""
        if self.log is None or not isinstance(path, str | os.PathLike):
            return False
        given, log = (os.path.realpath(os.path.expanduser(each)) for each in (path, self.log))
        return given == log and not os.path.exists(log)

    def __repr__(self) -> str:
        """Return the call that makes this simulation."""
        given = "".join(
            f", {name}={value!r}" for name, value in vars(self).items() if value and name != "fun"
        )
        return f"Simulation({getattr(self.fun, '__name__', self.fun)}{given})"
