"""`Program`: a simulation that is an executable."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from cpso._checks import whole_number
from cpso.evaluation.program.folders import Folders
from cpso.evaluation.program.launcher import Failed, Launcher
from cpso.evaluation.program.outputs import Wanted
from cpso.evaluation.program.recipe import Recipe
from cpso.problem.simulation import Simulation
from cpso.space import Space

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_Path: TypeAlias = str | os.PathLike[str]


class Program(Simulation):
    """A `Simulation` that runs an executable, with no shell, in a new folder for each call.

    command:       the executable and its arguments, in which `{name}` becomes that variable's value
    templates:     input files to write likewise, as in {"deck.inp": "deck.template"}
    files:         files and folders to copy in as they are
    stdin:         the one of those that the program reads as its standard input
    read:          where the outputs are, if they are not printed: a file's name, or a function of the folder
    keep:          a folder in which each call's folder stays. Without one they are removed
    timeout:       seconds after which a call is killed, with the processes that it started
    log:           a CSV file that gains a row as each call ends
    give_up_after: if the first so many calls all fail, the run ends and says why. None: it goes on

    The program prints one number, `name = value` lines or JSON. A call fails, and counts as NaN, if its exit
    code is not 0 or an output that the run needs is not a number. Relative paths begin in the current folder.

    >>> import sys
    >>> area = Program([sys.executable, "-c", "print('area =', {width} * {height})"])
    >>> area(width=2, height=3.5)
    {'area': 7.0}
    """

    def __init__(
        self,
        command: Sequence[_Path | float],
        *,
        templates: Mapping[str, _Path] | None = None,
        files: Sequence[_Path] | _Path = (),
        stdin: str | None = None,
        read: Callable[[Path], Any] | str | None = None,
        keep: _Path | bool | None = None,
        timeout: float | None = None,
        log: _Path | None = None,
        give_up_after: int | None = 15,
    ) -> None:
        """Check the arguments. The files are read when a run begins."""
        super().__init__(self._call, timeout=timeout, log=log)
        self._recipe = Recipe.checked(command, templates, files, stdin, read, keep)
        self.give_up_after = (
            None if give_up_after is None else whole_number("give_up_after", give_up_after, 1)
        )
        self._latest: tuple[Space, Wanted] | None = None  # the run that a direct call imitates
        self._listener: Callable[[Any], object] | None = None  # hears of each call of a run

    def _launcher(
        self, space: Space, wanted: Wanted, scratch: Path | None, seed: str | None = None
    ) -> Launcher:
        """Return the function that a run calls. `seed` names a field that holds a seed."""
        self._latest = space, wanted
        return Launcher(self._recipe, self.timeout, space, wanted, Folders(scratch, self._recipe.keep), seed)

    def _call(self, x: ArrayLike | Mapping[str, Any] | None = None, /, **params: Any) -> Any:
        """Make one call, at a point by name or an array. If it fails, raise RuntimeError."""
        if isinstance(x, Mapping):
            params = {**x, **params}
        elif x is not None and self._latest is not None:
            params = self._latest[0].params(np.asarray(x, np.float64))
        elif x is not None:
            params = {f"x{index}": value for index, value in enumerate(np.ravel(x).tolist())}
        params = {name: np.asarray(v) if isinstance(v, list) else v for name, v in params.items()}
        if self._latest is not None and params.keys() <= set(self._latest[0].variables):
            launcher = self._launcher(*self._latest, None)
        else:
            wanted = Wanted(None, frozenset(params), anything=True)
            launcher = Launcher(self._recipe, self.timeout, params, wanted, Folders(None, self._recipe.keep))
        if isinstance(outcome := launcher(**params), Failed):
            raise RuntimeError(str(outcome))
        return outcome

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the listener, which belongs to one process."""
        return vars(self) | {"_listener": None}

    def __repr__(self) -> str:
        """Return the start of the call that makes this program."""
        return f"Program({list(self._recipe.command)!r})"
